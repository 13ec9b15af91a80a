// The edge example against a scripted store, for what a real one cannot be made to show.

import assert from "node:assert/strict";
import { EventEmitter, once } from "node:events";
import { request } from "node:http";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { BlobPath } from "blob-path";
import { listen } from "./support/http.js";
import { assertRefused } from "./support/refusals.js";
import { startExample } from "./support/workerd.js";

const path = BlobPath.s3("acme", "eu-west-1", "f");

test("the edge example, with a scripted store", async (t) => {
  const store = new EventEmitter();
  const edge = await startExample(t, {
    BUCKET: "acme",
    AWS_ENDPOINT_URL: await listen(t, (...exchange) => store.emit("request", ...exchange)),
    AWS_ACCESS_KEY_ID: "key",
    AWS_SECRET_ACCESS_KEY: "secret",
  });

  /** Sends half of a body, and waits until the store has it. */
  async function startUpload() {
    const headers = { "content-length": 10 };
    const upload = request(edge.url("/blob", path), { method: "PUT", headers });
    upload.write("first");
    const [received, reply] = await once(store, "request");
    await once(received, "readable");
    return { upload, received, reply };
  }

  await t.test("passes an upload on before it has all of it", async () => {
    const { upload, received, reply } = await startUpload();
    assert.equal(received.headers["content-length"], "10");
    assert.match(received.headers.authorization, /\/eu-west-1\/s3\//);
    upload.end("later");
    assert.equal(await text(received), "firstlater");
    reply.writeHead(200, { etag: '"e"' }).end();
    const [response] = await once(upload, "response");
    assert.deepEqual(JSON.parse(await text(response)), { size: 10, etag: "e" });
  });

  await t.test("never completes an upload that its client abandons", async () => {
    const { upload, received } = await startUpload();
    const hungUp = once(upload, "error");
    upload.destroy();
    await assert.rejects(text(received), { code: "ECONNRESET" });
    await hungUp;
  });

  await t.test("passes a download on before it has all of it, and fails if it breaks", async () => {
    const pending = edge.read(path);
    const [, reply] = await once(store, "request");
    reply.writeHead(200, { "content-length": 10 }).write("first");
    const body = (await pending).body.getReader();
    assert.equal(Buffer.from((await body.read()).value).toString(), "first");
    reply.destroy();
    await assert.rejects(body.read(), /terminated/);
  });

  await t.test("serves one request while another waits inside the component", async () => {
    const slow = edge.read(path.withKey("slow"));
    const [, slowReply] = await once(store, "request");
    const quick = edge.read(path.withKey("quick"));
    const [received, quickReply] = await once(store, "request");
    quickReply.end(received.url);
    assert.equal(await (await quick).text(), "/acme/quick");
    slowReply.end("at last");
    assert.equal(await (await slow).text(), "at last");
  });

  await t.test("takes no broken answer for an empty listing", async () => {
    const cutShort = "<ListBucketResult><IsTruncated>true</IsTruncated></ListBucketResult>";
    const answers = [
      (reply) => reply.writeHead(500).end(),
      (reply) => reply.end("<html></html>"),
      (reply) => reply.end("<ListBucketResult><Contents>"),
      (reply) => reply.end(cutShort),
      (reply) => reply.destroy(),
    ];
    for (const answer of answers) {
      // The runtime sends a GET again when a kept connection drops.
      store.removeAllListeners().on("request", (_, reply) => answer(reply));
      await assertRefused(edge.list(path), 503, "unavailable");
    }
  });
});
