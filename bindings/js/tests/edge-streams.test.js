// The edge example against a scripted store, for what a real one cannot be made to show.

import assert from "node:assert/strict";
import { EventEmitter, once } from "node:events";
import { request } from "node:http";
import { buffer } from "node:stream/consumers";
import { test } from "node:test";
import { BlobPath } from "blob-path";
import { listen } from "./support/http.js";
import { startExample } from "./support/workerd.js";

const path = BlobPath.s3("acme", "eu-west-1", "f");

test("the edge example ends no damaged blob well, unless it is told to ignore ETags", async (t) => {
  const headers = { "content-length": 4, etag: `"${"0".repeat(32)}"` };
  const variables = {
    BUCKET: "acme",
    AWS_ENDPOINT_URL: await listen(t, (_, reply) => reply.writeHead(200, headers).end("text")),
    AWS_ACCESS_KEY_ID: "key",
    AWS_SECRET_ACCESS_KEY: "secret",
  };
  const read = async (more) => {
    const edge = await startExample(t, { ...variables, ...more });
    return (await edge.read(path)).text();
  };
  await assert.rejects(read({}), /terminated|fetch failed/);
  assert.equal(await read({ AWS_RESPONSE_CHECKSUM_VALIDATION: "when_required" }), "text");
});

test("the edge example, with a scripted store", async (t) => {
  const store = new EventEmitter();
  const edge = await startExample(t, {
    BUCKET: "acme",
    AWS_ENDPOINT_URL: await listen(t, (...exchange) => store.emit("request", ...exchange)),
    AWS_ACCESS_KEY_ID: "key",
    AWS_SECRET_ACCESS_KEY: "secret",
  });

  await t.test("never completes an upload that its client abandons", async () => {
    const headers = { "content-length": 20 << 20 };
    const upload = request(edge.url("/blob", path), { method: "PUT", headers });
    const hungUp = once(upload, "error");
    upload.write(Buffer.alloc(9 << 20));
    const [, begun] = await once(store, "request");
    begun.end(
      "<InitiateMultipartUploadResult><UploadId>u</UploadId></InitiateMultipartUploadResult>",
    );
    const [part, taken] = await once(store, "request");
    assert.match(part.headers.authorization, /\/eu-west-1\/s3\//);
    assert.equal((await buffer(part)).length, 8 << 20);
    taken.writeHead(200, { etag: '"e"' }).end();
    const next = once(store, "request");
    upload.destroy();
    await hungUp;
    const [last, reply] = await next;
    assert.equal(`${last.method} ${last.url}`, "DELETE /acme/f?uploadId=u");
    reply.writeHead(204).end();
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
});
