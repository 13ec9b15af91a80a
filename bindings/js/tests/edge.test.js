import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { get } from "node:http";
import { buffer } from "node:stream/consumers";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { BlobPath } from "blob-path";
import { makeBucket } from "./support/bucket.js";
import { assertRefused } from "./support/refusals.js";
import { startExample } from "./support/workerd.js";

async function start(t, server) {
  const bucket = await makeBucket(server);
  return { bucket, at: bucket.at, edge: await startExample(t, bucket.variables) };
}

async function listedKeys(edge, folder, query = {}) {
  const keys = [];
  let cursor;
  do {
    const response = await edge.list(folder, cursor ? { ...query, cursor } : query);
    const page = await response.json();
    assert.equal(response.status, 200, JSON.stringify(page));
    keys.push(...page.entries.map(({ record }) => BlobPath.fromJSON(record).key));
    cursor = page.cursor;
  } while (cursor);
  return keys.sort();
}

async function assertKeptExactly({ bucket, at, edge }, keys) {
  for (const key of keys) {
    assert.equal((await edge.write(at(key), key)).status, 200, key);
    assert.equal(await bucket.text(key), key);
    assert.equal(await (await edge.read(at(key))).text(), key);
  }
  assert.deepEqual(await listedKeys(edge, at(""), { recursive: "" }), keys.toSorted());
}

test("the edge example reads and writes on SeaweedFS", async (t) => {
  const { bucket, at, edge } = await start(t);

  await t.test("with the content type that the component guesses", async () => {
    const written = await (await edge.write(at("d/a.json"), Buffer.from("{}"))).json();
    const stored = await bucket.direct("d/a.json");
    assert.equal(stored.headers.get("content-type"), "application/json");
    assert.deepEqual(written, { size: 2, etag: JSON.parse(stored.headers.get("etag")) });

    const read = await edge.read(at("d/a.json"));
    assert.equal(read.headers.get("content-type"), "application/json");
    assert.equal(read.headers.get("etag"), stored.headers.get("etag"));
    assert.equal(await read.text(), "{}");
  });

  await t.test("empty and large blobs", async () => {
    for (const bytes of [Buffer.alloc(0), randomBytes(24 << 20)]) {
      assert.equal((await edge.write(at("bytes"), bytes)).status, 200);
      assert.ok(bytes.equals(await buffer((await edge.read(at("bytes"))).body)));
    }
  });

  await t.test("a stream of unknown length, and a range of it", async () => {
    await edge.write(at("stream"), new Blob(["no length"]).stream());
    const response = await edge.read(at("stream"), {}, { range: "bytes=3-" });
    assert.deepEqual([response.status, response.headers.get("content-length")], [206, "6"]);
    assert.equal(await response.text(), "length");
    const head = await fetch(edge.url("/blob", at("stream")), { method: "HEAD" });
    assert.equal(head.headers.get("content-length"), "9");
    const fresh = { "if-none-match": head.headers.get("etag") };
    assert.equal((await edge.read(at("stream"), {}, fresh)).status, 304);
  });

  await t.test("a compressed blob as it is stored", async () => {
    const packed = gzipSync("text ".repeat(100), { level: 1 });
    await edge.write(at("packed.txt"), packed, { "content-encoding": "gzip" });
    const headers = { "accept-encoding": "gzip" };
    const [response] = await once(
      get(edge.url("/blob", at("packed.txt")), { headers }),
      "response",
    );
    assert.equal(response.headers["content-encoding"], "gzip");
    assert.deepEqual(await buffer(response), packed);
  });

  await t.test("under conditions that the store enforces", async () => {
    const [path, createOnly] = [at("once"), { "if-none-match": "*" }];
    const { etag } = await (await edge.write(path, "first", createOnly)).json();
    await assertRefused(edge.write(path, "second", createOnly), 412, "already-exists");
    const stale = { "if-match": '"0"' };
    await assertRefused(edge.write(path, "second", stale), 412, "precondition-failed");
    assert.equal((await edge.read(path, {}, stale)).status, 412);
    assert.equal(await bucket.text("once"), "first");
    await edge.write(path, "third", { "if-match": `"${etag}"` });
    assert.equal(await bucket.text("once"), "third");
  });

  await t.test("for many requests at once, failing ones among them", async () => {
    const roundTrip = async (_, index) => {
      const path = at(`many/${index}/f`);
      assert.equal((await edge.read(path)).status, 404);
      await edge.write(path, `blob ${index}`);
      assert.equal(await (await edge.read(path)).text(), `blob ${index}`);
      assert.deepEqual(await listedKeys(edge, path.parent), [path.key]);
    };
    await Promise.all(Array.from({ length: 40 }, roundTrip));
  });
});

test("the edge example lists on SeaweedFS", async (t) => {
  const { bucket, at, edge } = await start(t);
  const below = ["d/a.csv", "d/b.txt", "d/e/c.csv"];
  for (const key of [...below, "d2/x.csv"]) await bucket.put(key, key);

  await t.test("one level, and never a sibling folder", async () => {
    assert.deepEqual(await listedKeys(edge, at("d")), ["d/a.csv", "d/b.txt", "d/e/"]);
  });

  await t.test("every level, page by page", async () => {
    const query = { recursive: "", "page-size": 1 };
    assert.equal((await (await edge.list(at("d/"), query)).json()).entries.length, 1);
    assert.deepEqual(await listedKeys(edge, at("d/"), query), below);
  });

  await t.test("by a glob or a filter, which the component applies", async () => {
    assert.deepEqual(await listedKeys(edge, at(""), { glob: "*/*.csv" }), ["d/a.csv", "d2/x.csv"]);
    const where = { recursive: "", where: "size > 8" };
    assert.deepEqual(await listedKeys(edge, at(""), where), ["d/e/c.csv"]);
  });

  await t.test("a blob as itself, with its size and time", async () => {
    const [entry] = (await (await edge.list(at("d/a.csv"))).json()).entries;
    const { headers } = await bucket.direct("d/a.csv");
    assert.deepEqual(entry, {
      record: at("d/a.csv").toJSON(),
      key: "d/a.csv",
      is_dir: false,
      size: 7,
      last_modified: new Date(headers.get("last-modified")).toISOString(),
      etag: JSON.parse(headers.get("etag")),
    });
  });
});

test("the edge example signs odd keys as SeaweedFS expects", async (t) => {
  const keys = [
    "r#1/f?x",
    "a%20b",
    "a b+c",
    "ü😀.png",
    "it's (1)*!",
    "<a>&amp;",
    "007",
    "%2e%2e/f",
  ];
  await assertKeptExactly(await start(t), keys);
});

test("the edge example keeps empty parts, on a store that does", async (t) => {
  await assertKeptExactly(await start(t, "MOTO"), ["d/f", "d//f", "a\\b", " f ", "a b+c"]);
});

test("the edge example refuses", async (t) => {
  const { bucket, at, edge } = await start(t);
  await bucket.put("d/f", "kept");

  await t.test("keys that fetch would send elsewhere", async () => {
    for (const key of ["x/../d/f", "d/./f", "../other/f", "d/f/.."]) {
      await assertRefused(edge.read(at(key)), 400, "invalid-path");
      await assertRefused(edge.write(at(key), "changed"), 400, "invalid-path");
    }
    assert.equal(await bucket.text("d/f"), "kept");
  });

  await t.test("what is missing, or is a folder", async () => {
    for (const key of ["d/g", "d"]) assert.equal((await edge.read(at(key))).status, 404);
    const { path } = await assertRefused(edge.list(at("e/")), 404, "does-not-exist");
    assert.equal(path, String(at("e/")));
    await assertRefused(edge.write(at("d/"), "x"), 409, "is-a-folder");
  });

  await t.test("wrong records and queries", async () => {
    await assertRefused(edge.read({ kind: "blob-path-aws" }), 400, "invalid-path");
    const notUtf8 = edge.url("/blob", at("KEY")).replace("KEY", "%FF");
    await assertRefused(fetch(notUtf8), 400, "invalid-path");
    await assertRefused(fetch(`${edge.origin}/blob`), 400, "invalid-input");
    await assertRefused(edge.list(at(""), { cursor: "x" }), 400, "invalid-input");
    await assertRefused(edge.list(at(""), { "page-size": "-1" }), 400, "invalid-input");
  });

  await t.test("another bucket", async () => {
    await assertRefused(edge.read(at("d/f").withBucket("other")), 403, "permission-denied");
    await assertRefused(edge.list(at("").withBucket("other")), 403, "permission-denied");
  });

  await t.test("requests that it does not implement", async () => {
    const requests = [
      edge.read(BlobPath.gcs(bucket.variables.BUCKET, "d/f")),
      edge.read(at("d/f"), { version: "1" }),
      edge.list(at("d/"), { versions: "" }),
      edge.write(at("d/f"), "changed", { "if-none-match": '"0"' }),
      fetch(edge.url("/blob", at("d/f")), { method: "DELETE" }),
    ];
    for (const request of requests) await assertRefused(request, 501, "unsupported");
    assert.equal(await bucket.text("d/f"), "kept");
  });

  await t.test("wrong credentials as denied, never as missing", async (t) => {
    const denied = await startExample(t, { ...bucket.variables, AWS_SECRET_ACCESS_KEY: "wrong" });
    await assertRefused(denied.read(at("d/g")), 403, "permission-denied");
    await assertRefused(denied.list(at("e/")), 403, "permission-denied");
  });

  await t.test("to work without a setting, which it names", async (t) => {
    const unset = await startExample(t, { ...bucket.variables, BUCKET: "" });
    const { message } = await assertRefused(unset.read(at("d/f")), 500, "missing-variable");
    assert.match(message, /BUCKET/);
  });
});
