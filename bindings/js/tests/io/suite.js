// The cases that every store must pass, in every runtime. Each gets a folder of its own.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { gzipSync } from "node:zlib";
import { fails, noise, pieces } from "../support/io.js";
import { DAMAGE } from "./damage-suite.js";

/** More than two parts of an upload. */
const LARGE = (17 << 20) + 5;

const TREE = { "a.csv": "1", "b.txt": "22", "e/c.csv": "333", "e/f/d.json": "4444" };

const files = {
  async "what is written is read, and stat describes it"({ client, at }) {
    const written = await client.write(at("d/a.json"), '{"ü": 1}');
    assert.equal(await client.readText(at("d/a.json")), '{"ü": 1}');
    const { path, isDir, size, etag, lastModified } = await client.stat(at("d/a.json").toString());
    assert.deepEqual([path.key, isDir, size, etag], [at("d/a.json").key, false, 9, written.etag]);
    assert.deepEqual([written.size, typeof etag], [9, "string"]);
    assert.ok(Math.abs(lastModified - Date.now()) < 600_000);
  },

  async "every sort of data is written"({ client, at }) {
    const bytes = new TextEncoder().encode("..abc..");
    const view = bytes.subarray(2, 5);
    const stream = new Blob([view]).stream();
    const sorts = [view, view.slice().buffer, new Blob(["a", "bc"]), stream, pieces("a", "", "bc")];
    for (const data of [...sorts, new DataView(bytes.buffer, 2, 3)]) {
      await client.write(at("f"), data);
      assert.equal(await client.readText(at("f")), "abc");
      await client.write(at("f"), "");
      assert.equal((await client.read(at("f"))).length, 0);
    }
  },

  async "a folder exists while it holds something, and is no blob"({ client, at }) {
    await client.write(at("d/f"), "x");
    const answers = ["d", "d/", "d/f", "d/f/", "e", "d/g"].map((key) => client.exists(at(key)));
    assert.deepEqual(await Promise.all(answers), [true, true, true, false, false, false]);
    assert.equal((await client.stat(at("d"))).isDir, true);
    assert.equal(await client.exists(at("").root), true);
    await fails(client.read(at("d")), "is-a-folder");
    await fails(client.write(at("d/"), "x"), "is-a-folder");
    const { path } = await fails(client.read(at("d/g")), "does-not-exist");
    assert.equal(path, at("d/g").toString());
    await fails(client.stat(at("d/g")), "does-not-exist");
  },

  async "a range is cut to the blob"({ client, at }) {
    await client.write(at("f"), "0123456789");
    await client.write(at("empty"), "");
    const ranges = [
      [{ offset: 3 }, "3456789"],
      [{ length: 2 }, "01"],
      [{ offset: 3, length: 2 }, "34"],
      [{ offset: 8, length: 99 }, "89"],
      [{ offset: 9, length: Number.MAX_SAFE_INTEGER }, "9"],
      [{ offset: 4, length: 0 }, ""],
      [{ offset: 10 }, ""],
      [{ offset: 99, length: 1 }, ""],
    ];
    for (const [range, text] of ranges) {
      assert.equal(await client.readText(at("f"), range), text, JSON.stringify(range));
      assert.equal(await client.readText(at("empty"), range), "", JSON.stringify(range));
    }
  },

  async "odd keys are kept exactly"({ client, at, keys }) {
    const odd = ["r#1/f?x", "a%20b", "a b+c", "ü😀.png", "it's (1)*!", "<a>&amp;", "%2e%2e/f"];
    for (const key of odd) await client.write(at(key), key);
    for (const key of odd) assert.equal(await client.readText(at(key)), key);
    assert.deepEqual(await keys("", { recursive: true }), odd.toSorted());
    await client.copyTree(at("r#1/"), at("%41 +/"));
    assert.equal(await client.readText(at("%41 +/f?x")), "r#1/f?x");
  },

  async "a key that a store would fold is kept exactly or refused"({ client, at, can }) {
    await client.write(at("d/f"), "kept");
    for (const key of ["d/./f", "x/../d/f", "d/f/.."]) {
      if (can.dotParts) await client.write(at(key), "changed");
      else await fails(() => client.write(at(key), "changed"), "invalid-path");
    }
    assert.equal(await client.readText(at("d/f")), "kept");
  },

  async "conditions are enforced"({ client, at }) {
    const { etag } = await client.write(at("f"), "first", { createOnly: true });
    await fails(client.write(at("f"), "second", { createOnly: true }), "already-exists");
    await fails(client.write(at("f"), "second", { ifMatch: "0" }), "precondition-failed");
    await fails(client.write(at("g"), "second", { ifMatch: etag }), "precondition-failed");
    await fails(client.read(at("f"), { ifMatch: "0" }), "precondition-failed");
    assert.equal(await client.readText(at("f"), { ifMatch: etag }), "first");
    await client.write(at("f"), "third", { ifMatch: `"${etag}"` });
    await fails(client.write(at("f"), "fourth", { ifMatch: etag }), "precondition-failed");
    assert.equal(await client.readText(at("f")), "third");
    assert.equal(await client.exists(at("g")), false);
  },

  async "of many writers that create one blob, one wins"({ client, at }) {
    const write = (_, n) => client.write(at("f"), `${n}`, { createOnly: true }).then(() => n);
    const ends = await Promise.allSettled(Array.from({ length: 8 }, write));
    const winners = ends.filter(({ status }) => status === "fulfilled");
    assert.deepEqual(
      winners.map(({ value }) => `${value}`),
      [await client.readText(at("f"))],
    );
  },

  async "headers and metadata are kept, or refused"({ client, at, can }) {
    const headers = { "cache-control": "max-age=60" };
    const metadata = { owner: " Zoë  =?" };
    const writing = client.write(at("a.csv"), "x", { headers, metadata });
    if (!can.attributes) return fails(writing, "unsupported");
    await writing;
    await client.copy(at("a.csv"), at("b"), { metadata: { more: "1" } });
    const stat = await client.stat(at("b"));
    assert.deepEqual(stat.headers, { ...headers, "content-type": "text/csv" });
    assert.deepEqual(stat.metadata, { ...metadata, more: "1" });
  },

  async "a compressed blob is read as it is stored"({ client, at, can }) {
    const packed = gzipSync("text ".repeat(1000), { level: 1 });
    const headers = can.attributes ? { "content-encoding": "gzip" } : {};
    await client.write(at("a.txt"), packed, { headers });
    assert.equal((await client.stat(at("a.txt"))).size, packed.length);
    assert.deepEqual(Buffer.from(await client.read(at("a.txt"))), packed);
    const part = await client.read(at("a.txt"), { offset: 2, length: 9 });
    assert.deepEqual(Buffer.from(part), packed.subarray(2, 11));
  },

  async "text that a front would compress keeps its bytes, size and ETag"(given) {
    const { client, at, contents } = given;
    const text = "city,total\n".repeat(500);
    const { etag } = await client.write(at("in/a.csv"), text);
    const stat = await client.stat(at("in/a.csv"));
    assert.deepEqual([stat.size, stat.etag], [text.length, etag]);
    assert.equal(stat.headers["content-encoding"], undefined);
    assert.equal(await client.readText(stat.path, { ifMatch: etag }), text);
    assert.equal(await client.readText(stat.path, { offset: 5, length: 5 }), "total");
    const response = await client.respond(stat.path, new Request("http://app.invalid/"));
    assert.equal(response.headers.get("content-encoding"), null);
    assert.equal(await response.text(), text);

    await client.sync(at("in"), at("out"));
    assert.equal((await client.sync(at("in"), at("out"))).unchanged, 1);
    assert.equal((await client.copy(stat.path, at("out/b.csv"))).size, text.length);
    await client.move(stat.path, at("out/c.csv"), { createOnly: true });
    assert.deepEqual(await contents("out/"), { "a.csv": text, "b.csv": text, "c.csv": text });
    assert.deepEqual((await client.stat(at("out/c.csv"))).headers, stat.headers);
  },

  async "delete tells whether the blob was there, and spares a full folder"({ client, at }) {
    await client.write(at("d/f"), "x");
    await fails(client.delete(at("d")), "is-a-folder");
    assert.deepEqual(
      [await client.delete(at("d/f")), await client.delete(at("d/f"))],
      [true, false],
    );
  },

  async "mkdir makes an empty folder, and delete removes it"({ client, at, keys }) {
    await client.mkdir(at("d"));
    await client.mkdir(at("d/"));
    assert.deepEqual([await keys(""), await keys("d")], [["d/"], []]);
    assert.equal(await client.delete(at("d/")), true);
    assert.equal(await client.exists(at("d")), false);
  },

  async "copy and move"({ client, at, keys }) {
    await client.write(at("a"), "A");
    assert.equal((await client.copy(at("a"), at("d/"))).size, 1);
    await fails(client.copy(at("a"), at("d/a"), { createOnly: true }), "already-exists");
    await fails(client.move(at("a"), at("d/a"), { createOnly: true }), "already-exists");
    await fails(client.move(at("a"), at("a")), "invalid-path");
    await fails(client.copy(at("none"), at("b")), "does-not-exist");
    await client.move(at("a"), at("b"));
    assert.deepEqual(await keys("", { recursive: true }), ["b", "d/a"]);
    assert.equal(await client.readText(at("b")), "A");
  },

  async "presigned URLs work without credentials"({ client, at, can }) {
    const path = at("a b#.txt");
    if (!can.presign) return fails(client.presign(path, { method: "PUT" }), "unsupported");
    await fails(client.presign(path), "does-not-exist");
    const init = { method: "PUT", body: "sent", headers: { "x-ms-blob-type": "BlockBlob" } };
    const put = await fetch(await client.presign(path, { method: "PUT" }), init);
    assert.ok(put.ok, await put.text());
    assert.equal(await (await fetch(await client.presign(path, { seconds: 60 }))).text(), "sent");
  },

  async "many calls run at once, failing ones among them"({ client, at }) {
    const roundTrip = async (_, index) => {
      await fails(client.read(at(`${index}/f`)), "does-not-exist");
      await client.write(at(`${index}/f`), `blob ${index}`);
      assert.equal(await client.readText(at(`${index}/f`)), `blob ${index}`);
    };
    await Promise.all(Array.from({ length: 40 }, roundTrip));
  },
};

const streams = {
  async "a large blob goes in and out as web streams"({ client, at }) {
    const bytes = noise(LARGE);
    await new Blob([bytes]).stream().pipeTo(client.writeStream(at("a")));
    await (await client.readStream(at("a"))).pipeTo(client.writeStream(at("b")));
    assert.ok(bytes.equals(await client.read(at("b"))));
    const tail = await client.readStream(at("b"), { offset: LARGE - 7 });
    assert.ok(bytes.subarray(-7).equals(Buffer.from(await new Response(tail).arrayBuffer())));
  },

  async "a large blob is read whole after a copy within its store"({ client, at }) {
    const bytes = noise(9 << 20);
    await client.write(at("a"), bytes);
    await client.copy(at("a"), at("b"));
    assert.ok(bytes.equals(await client.read(at("b"))));
  },

  async "a writer may use its buffer again"({ client, at }) {
    const [writer, buffer] = [client.writeStream(at("f")).getWriter(), new Uint8Array(2)];
    for (const letter of "abc") await writer.write(buffer.fill(letter.charCodeAt(0)));
    assert.equal(await client.exists(at("f")), false);
    await writer.close();
    assert.equal(await client.readText(at("f")), "aabbcc");
  },

  async "a condition holds for a large blob"({ client, at, can }) {
    await client.write(at("f"), "old");
    const writing = client.write(at("f"), noise(LARGE), { createOnly: true });
    await fails(writing, can.largeConditions ? "already-exists" : "unsupported");
    assert.equal(await client.readText(at("f")), "old");
  },

  async "a write that is aborted, or whose source fails, leaves the old blob"(given) {
    const { client, at, keys } = given;
    await client.write(at("f"), "old");
    for (const size of [3, LARGE]) {
      const controller = new AbortController();
      const stalling = pieces(noise(size), () => new Promise(() => controller.abort()));
      await fails(client.write(at("f"), stalling, { signal: controller.signal }), "cancelled");

      const cause = new Error("the source broke");
      const broken = pieces(noise(size), () => Promise.reject(cause));
      assert.equal((await fails(client.write(at("f"), broken), "other")).cause, cause);

      const writer = client.writeStream(at("f")).getWriter();
      await writer.write(noise(size));
      await writer.abort();
    }
    assert.equal(await client.readText(at("f")), "old");
    assert.deepEqual(await keys(""), ["f"]);
  },

  async "a signal ends a read, and a stream can be cancelled"({ client, at }) {
    await client.write(at("f"), noise(1 << 20));
    await fails(client.read(at("f"), { signal: AbortSignal.abort() }), "cancelled");
    const controller = new AbortController();
    const stream = await client.readStream(at("f"), { signal: controller.signal });
    controller.abort();
    await fails(stream.getReader().read(), "cancelled");
    await (await client.readStream(at("f"))).cancel();
  },
};

const listings = {
  async "one level, every level, and never a sibling"({ put, keys }) {
    await put({ "d/a": "", "d/e/b": "", "d.txt": "", "d2/x": "" });
    assert.deepEqual(await keys(""), ["d.txt", "d/", "d2/"]);
    assert.deepEqual(await keys("d"), ["d/a", "d/e/"]);
    assert.deepEqual(await keys("d", { recursive: true }), ["d/a", "d/e/b"]);
    assert.deepEqual(await keys("d.txt"), ["d.txt"]);
    await fails(keys("none/"), "does-not-exist");
  },

  async "by glob, filter and limit"({ put, keys }) {
    await put(TREE);
    assert.deepEqual(await keys("", { glob: "**/*.csv" }), ["a.csv", "e/c.csv"]);
    assert.deepEqual(await keys("", { glob: "*/*/d.*" }), ["e/f/d.json"]);
    const filter = 'size > 1 and suffix != ".json"';
    assert.deepEqual(await keys("", { recursive: true, filter }), ["b.txt", "e/c.csv"]);
    assert.equal((await keys("", { recursive: true, limit: 3 })).length, 3);
    await fails(keys("", { filter: "size >" }), "invalid-input");
  },

  async "page by page, with a cursor"({ client, at, put, keys }) {
    await put(TREE);
    const names = [];
    let cursor;
    do {
      const page = await client.listPage(at(""), { recursive: true, pageSize: 1, cursor });
      assert.ok(page.entries.length <= 1);
      names.push(...page.entries.map(({ path, size }) => `${path.name} ${size}`));
      cursor = page.cursor;
    } while (cursor);
    assert.deepEqual(names.toSorted(), ["a.csv 1", "b.txt 2", "c.csv 3", "d.json 4"]);
    assert.deepEqual(await keys("", { pageSize: 1 }), ["a.csv", "b.txt", "e/"]);
    await fails(client.listPage(at(""), { cursor: "x" }), "invalid-input");
  },
};

const trees = {
  async "a tree is copied, moved and deleted"({ client, at, put, contents }) {
    await put(TREE, "in/");
    const seen = [];
    const onProgress = ({ operation, destination }) =>
      seen.push(`${operation} ${destination.name}`);
    const report = await client.copyTree(at("in"), at("out"), { onProgress });
    assert.deepEqual([report.copied, report.bytes], [4, 10]);
    assert.deepEqual(seen.toSorted(), ["copy a.csv", "copy b.txt", "copy c.csv", "copy d.json"]);
    await client.moveTree(at("out"), at("moved"));
    assert.deepEqual(await contents("moved/"), TREE);
    assert.equal(await client.exists(at("out/a.csv")), false);
    assert.equal((await client.deleteTree(at("moved"), { glob: "**/*.csv" })).deleted, 2);
    assert.equal((await client.deleteTree(at("moved"))).deleted, 2);
    assert.deepEqual(await contents("in/"), TREE);
  },

  async "options choose a tree's files, and a dry run changes nothing"(given) {
    const { client, at, put, contents } = given;
    await put(TREE, "in/");
    await put({ "a.csv": "mine" }, "out/");
    assert.equal((await client.moveTree(at("in"), at("out"), { dryRun: true })).copied, 4);
    const options = { include: ["*.csv", "*.txt"], exclude: ["b.*"], skipExisting: true };
    const { copied, skipped } = await client.copyTree(at("in"), at("out"), options);
    assert.deepEqual([copied, skipped], [1, 1]);
    assert.deepEqual(await contents("out/"), { "a.csv": "mine", "e/c.csv": "333" });
    assert.deepEqual(await contents("in/"), TREE);
  },

  async "a tree does not go into itself, and a root is not emptied unasked"({ client, at, put }) {
    await put(TREE, "in/");
    await fails(client.moveTree(at("in"), at("in/e")), "invalid-path");
    await fails(client.deleteTree(at("").root), "invalid-input");
  },

  async "a sync copies what differs, and deletes on request"({ client, at, put, contents }) {
    await put(TREE, "in/");
    const sync = async (options) => {
      const { copied, unchanged, deleted } = await client.sync(at("in"), at("out"), options);
      return [copied, unchanged, deleted];
    };
    assert.deepEqual(await sync(), [4, 0, 0]);
    assert.deepEqual(await sync(), [0, 4, 0]);
    await put({ "in/a.csv": "9", "out/extra": "", "out/more": "" });
    assert.deepEqual(await sync(), [1, 3, 0]);
    await assert.rejects(sync({ delete: true, maxDelete: 1 }), /max/);
    assert.deepEqual(await sync({ delete: true }), [0, 4, 2]);
    assert.deepEqual(await contents("out/"), { ...TREE, "a.csv": "9" });
  },
};

const responses = {
  async "a response has the blob, its ranges and its validators"({ client, at }) {
    const { etag } = await client.write(at("a.txt"), "0123456789");
    const ask = async (headers, key = "a.txt", method = "GET") => {
      const request = new Request("http://app.invalid/", { headers, method });
      const response = await client.respond(at(key), request);
      return [response.status, await response.text(), response.headers];
    };
    const [status, text, headers] = await ask({});
    assert.deepEqual([status, text, headers.get("etag")], [200, "0123456789", `"${etag}"`]);
    assert.match(headers.get("content-type"), /^text\/plain/);
    const [, part, partHeaders] = await ask({ range: "bytes=-3" });
    assert.deepEqual([part, partHeaders.get("content-range")], ["789", "bytes 7-9/10"]);
    assert.equal((await ask({ "if-none-match": `"${etag}"` }))[0], 304);
    assert.equal((await ask({}, "a.txt", "HEAD"))[2].get("content-length"), "10");
    await client.mkdir(at("d"));
    for (const key of ["none", "", "a.txt/", "d", "d/"])
      assert.equal((await ask({}, key))[0], 404, key);
  },
};

export const CASES = { ...files, ...streams, ...listings, ...trees, ...responses };

/** Runs a case in a new folder below `root`. `can` says what the store is documented to do. */
export function runCase(name, client, root, can) {
  const top = `${crypto.randomUUID()}/`;
  const at = (key) => root.withKey(top + key);
  const keys = async (folder, options) => {
    const entries = await Array.fromAsync(client.list(at(folder), options));
    return entries.map(({ path }) => path.key.slice(top.length)).sort();
  };
  const put = (texts, folder = "") =>
    Promise.all(Object.entries(texts).map(([key, text]) => client.write(at(folder + key), text)));
  const contents = async (folder) => {
    const read = async (key) => [key.slice(folder.length), await client.readText(at(key))];
    const names = await keys(folder, { recursive: true });
    return Object.fromEntries(await Promise.all(names.map(read)));
  };
  return (CASES[name] ?? DAMAGE[name])({ client, can, at, keys, put, contents });
}

/** Runs a case, and gives its failure as text, for a runtime that reports to the test runner. */
export async function outcomeOf(...given) {
  try {
    await runCase(...given);
    return "passed";
  } catch (error) {
    return error.stack.includes(error.message) ? error.stack : `${error}\n${error.stack}`;
  }
}
