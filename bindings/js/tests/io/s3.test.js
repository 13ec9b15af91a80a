// The S3 store against a scripted server, for what a real one cannot be made to show.

import assert from "node:assert/strict";
import { once } from "node:events";
import { describe, test } from "node:test";
import { inspect } from "node:util";
import { Client } from "blob-path/io";
import { fails, noise } from "../support/io.js";
import { answer, hangUp, KEYS, refusal, scriptedS3, silence } from "../support/scripted.js";
import { PLACES } from "../support/stores.js";

const FILE = "s3://acme/f";
const TAG = { etag: '"e"' };
const BEGUN = answer(
  200,
  "<InitiateMultipartUploadResult><UploadId>u</UploadId></InitiateMultipartUploadResult>",
);

/** Announces ten bytes, sends five, and then does something else. */
const half = (then) => (reply) => {
  reply.writeHead(200, { "content-length": 10, ...TAG }).write("first", () => {
    setTimeout(then, 50, reply);
  });
};

describe("an S3 store", { concurrency: true }, () => {
  test("outlasts throttling, errors and dropped connections", async (t) => {
    const throttled = Array(3).fill(refusal(503, "SlowDown"));
    const script = [...throttled, answer(500), hangUp, answer(200, "at last")];
    const { client, seen } = await scriptedS3(t, script);
    assert.equal(await client.readText(FILE), "at last");
    assert.equal(seen.length, 6);
  });

  test("takes up a broken or stalled download at the same version", async (t) => {
    const rest = answer(206, "later", { "content-range": "bytes 5-9/10", ...TAG });
    for (const failure of [hangUp, silence]) {
      const { client, seen } = await scriptedS3(t, [half(failure), rest], { timeout: 2000 });
      assert.equal(await client.readText(FILE), "firstlater");
      assert.deepEqual([seen[1].headers.range, seen[1].headers["if-match"]], ["bytes=5-9", '"e"']);
    }
  });

  test("never joins two versions, even if the server ignores the condition", async (t) => {
    const other = answer(206, "other", { "content-range": "bytes 5-9/10", etag: '"new"' });
    for (const step of [refusal(412, "PreconditionFailed"), other]) {
      const { client } = await scriptedS3(t, [half(hangUp), step]);
      await fails(client.read(FILE), "precondition-failed");
    }
  });

  test("refuses another range than it asked for", async (t) => {
    const { client } = await scriptedS3(t, [answer(200, "0123456789", TAG)]);
    await fails(client.read(FILE, { offset: 2 }), "corrupt");
  });

  test("frees the connection of a stream that is cancelled or aborted", async (t) => {
    for (const how of ["cancel", "abort"]) {
      const closed = Promise.withResolvers();
      const { client } = await scriptedS3(t, [
        (reply) => {
          half(silence)(reply);
          closed.resolve(once(reply, "close"));
        },
      ]);
      const controller = new AbortController();
      const reader = (await client.readStream(FILE, { signal: controller.signal })).getReader();
      assert.equal((await reader.read()).value.length, 5);
      await (how === "cancel" ? reader.cancel() : controller.abort());
      await closed.promise;
    }
  });

  test("gives up on a silent server, and sooner for a signal", async (t) => {
    const { client } = await scriptedS3(t, [silence], { timeout: 200 });
    assert.match((await fails(client.exists(FILE), "unavailable")).message, /timed out/);
    const patient = await scriptedS3(t, [silence]);
    await fails(patient.client.stat(FILE, { signal: AbortSignal.timeout(50) }), "cancelled");
  });

  test("takes no broken answer for an empty listing", async (t) => {
    const broken = [
      "<html></html>",
      "<ListBucketResult><Contents>",
      "<ListBucketResult><IsTruncated>true</IsTruncated></ListBucketResult>",
      "<ListBucketResult><Contents><Key>d/a</Key></Contents></ListBucketResult>",
      "<Error><Code>InternalError</Code></Error>",
    ];
    const check = async (body) => {
      const { client } = await scriptedS3(t, [answer(200, body)]);
      await fails(Array.fromAsync(client.list("s3://acme/d/")), "unavailable");
    };
    await Promise.all(broken.map(check));
  });

  test("reports a denial with its reason, never as absence, and shows no secret", async (t) => {
    const { client } = await scriptedS3(t, [refusal(403, "AccessDenied")]);
    await fails(client.exists(FILE), "permission-denied");
    const error = await fails(client.read(FILE), "permission-denied");
    assert.equal(error.message, "s3://acme/f: access denied: Because. (AccessDenied)");
    assert.doesNotMatch(inspect([error, client], { depth: 9, showHidden: true }), /hush/);
  });

  test("deletes for a role that may not read", async (t) => {
    const { client, seen } = await scriptedS3(t, [answer(403), answer(204)]);
    assert.equal(await client.delete(FILE), true);
    assert.equal(seen[1].method, "DELETE");
  });

  test("does not call a write refused when its own lost attempt may have landed", async (t) => {
    const [absent, refused] = [answer(404), refusal(412, "PreconditionFailed")];
    const { client } = await scriptedS3(t, [absent, hangUp, absent, refused]);
    const error = await fails(client.write(FILE, "x", { createOnly: true }), "unavailable");
    assert.match(error.message, /may have been written/);
  });

  test("aborts an upload whose part is refused, or whose completion fails in a 200", async (t) => {
    for (const failing of ["PUT", "POST"]) {
      const step = (reply, { method }) =>
        (method === failing
          ? refusal(method === "POST" ? 200 : 403, "AccessDenied")
          : answer(200, "", TAG))(reply);
      const { client, seen } = await scriptedS3(t, [BEGUN, step]);
      await fails(client.write(FILE, noise(9 << 20)), "permission-denied");
      assert.ok(seen.some(({ method, url }) => `${method} ${url}` === "DELETE /acme/f?uploadId=u"));
    }
  });

  test("follows a bucket to its region, and the server's clock", async (t) => {
    const moved = refusal(301, "PermanentRedirect", { "x-amz-bucket-region": "eu-north-1" });
    const skewed = refusal(403, "RequestTimeTooSkewed", { date: "Mon, 01 Jan 2035 00:00:00 GMT" });
    const { client, seen } = await scriptedS3(t, [moved, skewed, answer(200, "x")]);
    assert.equal(await client.readText(FILE), "x");
    assert.match(seen[2].headers.authorization, /20350101\/eu-north-1\//);
  });

  test("follows no redirect to another address", async (t) => {
    const { client, seen } = await scriptedS3(t, [answer(307, "", { location: "/elsewhere" })]);
    await fails(client.read(FILE), "other");
    assert.equal(seen.length, 1);
  });

  test("asks once for credentials, and again when they are refused as expired", async (t) => {
    let count = 0;
    const credentials = async () => ({ ...KEYS, sessionToken: `token-${++count}` });
    const fine = answer(200, "x");
    const script = [fine, fine, refusal(400, "ExpiredToken"), fine];
    const { client, seen } = await scriptedS3(t, script, { credentials });
    await Promise.all([client.read(FILE), client.read(FILE)]);
    await client.read(FILE);
    const tokens = seen.map(({ headers }) => headers["x-amz-security-token"]);
    assert.deepEqual(tokens, ["token-1", "token-1", "token-1", "token-2"]);
  });

  test("sends nothing when credentials fail, and none when anonymous", async (t) => {
    const credentials = () => Promise.reject(new Error("no session"));
    const failing = await scriptedS3(t, [answer(200)], { credentials });
    assert.equal(
      (await fails(failing.client.read(FILE), "permission-denied")).code,
      "NoCredentials",
    );
    assert.deepEqual(failing.seen, []);

    const open = await scriptedS3(t, [answer(200)], { credentials: undefined, anonymous: true });
    await open.client.read(FILE);
    assert.equal(open.seen[0].headers.authorization, undefined);
  });

  test("keeps empty parts and spaces in keys, on a server that does", async () => {
    const { root, variables } = await PLACES.moto();
    const client = Client.fromEnv(variables);
    const keys = [" f ", "a\\b", "d//f", "d/f", "x+y"];
    for (const key of keys) await client.write(`${root}/${key}`, key);
    const entries = await Array.fromAsync(client.list(root, { recursive: true }));
    assert.deepEqual(await Promise.all(entries.map(({ path }) => client.readText(path))), keys);
  });
});
