import assert from "node:assert/strict";
import { test } from "node:test";
import { BlobPathError } from "blob-path";
import { Client, MemoryStore } from "blob-path/io";
import { fails } from "../support/io.js";

const store = new MemoryStore();
const client = new Client({ stores: { s3: store } });
const headers = { "cache-control": "max-age=9" };
const tag = `"${(await client.write("s3://b/f", "0123456789", { headers })).etag}"`;
const written = (await client.stat("s3://b/f")).lastModified.toUTCString();
const PAST = "Mon, 01 Jan 2001 00:00:00 GMT";
const WHOLE = [200, "0123456789"];

const ask = (init, path = "s3://b/f") =>
  client.respond(path, new Request("http://app.invalid/", init));

const ANSWERS = [
  [{ range: "bytes=2-4" }, 206, "234"],
  [{ range: "bytes=8-" }, 206, "89"],
  [{ range: "bytes=8-99999999999999999999" }, 206, "89"],
  [{ range: "bytes=-99" }, 206, "0123456789"],
  [{ range: "bytes=10-" }, 416, ""],
  [{ range: "bytes=-0" }, 416, ""],
  [{ range: "bytes=4-2" }, ...WHOLE],
  [{ range: "bytes=0-1,4-5" }, ...WHOLE],
  [{ range: "lines=1-2" }, ...WHOLE],
  [{ range: "bytes=0-0", "if-range": tag }, 206, "0"],
  [{ range: "bytes=0-0", "if-range": written }, 206, "0"],
  [{ range: "bytes=0-0", "if-range": `W/${tag}` }, ...WHOLE],
  [{ range: "bytes=0-0", "if-range": PAST }, ...WHOLE],
  [{ "if-none-match": `"other", W/${tag}` }, 304, ""],
  [{ "if-none-match": "*", range: "bytes=0-0" }, 304, ""],
  [{ "if-none-match": '"other"', "if-modified-since": written }, ...WHOLE],
  [{ "if-modified-since": written }, 304, ""],
  [{ "if-modified-since": PAST }, ...WHOLE],
  [{ "if-modified-since": "never" }, ...WHOLE],
  [{ "if-match": tag }, ...WHOLE],
  [{ "if-match": `W/${tag}` }, 412, ""],
  [{ "if-unmodified-since": PAST }, 412, ""],
];

test("ranges and conditions are answered as HTTP says", async () => {
  for (const [headers, ...expected] of ANSWERS) {
    const response = await ask({ headers });
    assert.deepEqual([response.status, await response.text()], expected, JSON.stringify(headers));
  }
});

test("each status has the headers that a cache needs", async () => {
  const fresh = await ask({ headers: { "if-none-match": tag } });
  assert.deepEqual(Object.fromEntries(fresh.headers), {
    ...headers,
    etag: tag,
    "last-modified": written,
  });
  const past = await ask({ headers: { range: "bytes=10-" } });
  assert.equal(past.headers.get("content-range"), "bytes */10");
  const refused = await ask({ method: "POST" });
  assert.deepEqual([refused.status, refused.headers.get("allow")], [405, "GET, HEAD"]);
});

test("a blob that is replaced meanwhile is served as one version", async (t) => {
  await client.write("s3://b/g", "old");
  const read = t.mock.method(store, "read");
  read.mock.mockImplementationOnce(async (...given) => {
    await client.write("s3://b/g", "longer");
    return MemoryStore.prototype.read.apply(store, given);
  });
  const response = await ask({ headers: { range: "bytes=1-" } }, "s3://b/g");
  assert.equal(response.headers.get("content-range"), "bytes 1-5/6");
  assert.equal(await response.text(), "onger");
});

test("a failure is thrown, and not served as 404", async (t) => {
  t.mock.method(store, "read", () => Promise.reject(new BlobPathError("unavailable", "is down")));
  await fails(ask({}), "unavailable");
});
