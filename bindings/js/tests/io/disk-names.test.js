// Keys that a disk would take for others.

import assert from "node:assert/strict";
import * as fs from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { Client, MemoryStore } from "blob-path/io";
import { DiskStore } from "blob-path/io/disk";
import { rules } from "../../dist/io/rules.js";
import { fails } from "../support/io.js";
import { inRepository, run, scratchFolder } from "../support/places.js";

const ON_EXFAT = { skip: process.env.BLOB_PATH_TEST_NO_EXFAT && "needs exFAT" };

const TWINS = Array.from({ length: 20 }, (_, n) => [`a${n}`, `A${n}`, `d${n}/f`, `D${n}/f`])
  .flat()
  .concat("é", "É");

async function mountExfat(t) {
  const folder = await fs.mkdtemp(join(tmpdir(), "blob-path-exfat-"));
  await run(inRepository("tests/servers/exfat"), ["mount", folder]);
  t.after(() => run("umount", ["--lazy", folder]).then(() => fs.rmdir(folder)));
  return folder;
}

/** A client on the folder, with blobs that each hold their own key. */
async function clientOn(folder, root, keys) {
  const client = new Client({ stores: { local: new DiskStore(folder), s3: new MemoryStore() } });
  for (const key of keys) await client.write(root + key, key);
  return client;
}

/** The sorted keys under a root, each of which must still hold itself. */
async function originals(client, root) {
  const entries = await Array.fromAsync(client.list(root, { recursive: true }));
  for (const { path } of entries) assert.equal(await client.readText(path), path.key);
  return entries.map(({ path }) => path.key).sort();
}

test("a key in another case is refused by every operation", ON_EXFAT, async (t) => {
  const kept = ["Dir/f", "Read.me", "other", "Écrit"];
  const client = await clientOn(await mountExfat(t), "local://", kept);
  for (const key of ["read.me", "READ.ME", "dir/f", "Dir/F", "dir/new", "écrit"]) {
    const path = `local://${key}`;
    await fails(client.write(path, "x"), "invalid-path");
    await fails(client.read(path), "invalid-path");
    await fails(client.stat(path), "invalid-path");
    await fails(client.delete(path), "invalid-path");
    await fails(client.copy("local://other", path), "invalid-path");
    await fails(client.move("local://other", path), "invalid-path");
    await fails(client.move(path, "local://moved"), "invalid-path");
  }
  await fails(client.deleteTree("local://dir"), "invalid-path");
  assert.deepEqual(await originals(client, "local://"), kept);
});

test("of two keys that differ in case, a move takes one and leaves one", ON_EXFAT, async (t) => {
  const client = await clientOn(await mountExfat(t), "s3://b/", TWINS);
  const moving = client.moveTree("s3://b/", "local://", { wholeRoot: true });
  const { failures } = await fails(moving, "incomplete");
  const [moved, left] = [await originals(client, "local://"), await originals(client, "s3://b/")];
  assert.deepEqual([moved.length, failures.length], [41, 41]);
  assert.deepEqual([...moved, ...left].sort(), TWINS.toSorted());
});

test("a deleted name is free for another spelling at once", ON_EXFAT, async (t) => {
  const client = await clientOn(await mountExfat(t), "local://", ["A", "D/f"]);
  await originals(client, "local://");
  await client.deleteTree("local://", { wholeRoot: true });
  for (const key of ["a", "d/f"]) await client.write(`local://${key}`, key);
  for (const key of ["A", "D/f"]) await fails(client.write(`local://${key}`, key), "invalid-path");
  assert.deepEqual(await originals(client, "local://"), ["a", "d/f"]);
});

test("a sync that deletes follows a change of case", ON_EXFAT, async (t) => {
  const client = await clientOn(await mountExfat(t), "local://", ["Docs/a", "Notes"]);
  for (const key of ["docs/a", "notes"]) await client.write(`s3://b/${key}`, key);
  await client.sync("s3://b/", "local://", { delete: true });
  assert.deepEqual(await originals(client, "local://"), ["docs/a", "notes"]);
});

test("create-only holds on a disk that has no hard links", ON_EXFAT, async (t) => {
  const client = await clientOn(await mountExfat(t), "local://", []);
  const write = (text) => client.write("local://f", text, { createOnly: true }).then(() => text);
  const ends = await Promise.allSettled(["1", "2", "3", "4"].map(write));
  const winners = ends.flatMap(({ value }) => value ?? []);
  assert.deepEqual(winners, [await client.readText("local://f")]);
  await fails(write("5"), "already-exists");
});

test("a refusal tells of no name outside the root", ON_EXFAT, async (t) => {
  const [root, outside] = [await scratchFolder(t), await mountExfat(t)];
  await fs.symlink(outside, join(root, "out"));
  await fs.writeFile(join(outside, "Secret"), "");
  const client = await clientOn(root, "local://", []);
  const { message } = await fails(client.read("local://out/secret"), "invalid-path");
  assert.doesNotMatch(message, /Secret/);
});

test("an ordinary disk holds both spellings", async (t) => {
  const client = await clientOn(await scratchFolder(t), "s3://b/", TWINS);
  await client.copyTree("s3://b/", "local://");
  assert.deepEqual(await originals(client, "local://"), TWINS.toSorted());
});

test("the names that Windows would take for others are known", () => {
  const { windowsRefusal } = rules();
  const unfit = ["CON", "nul.txt", "Com1", "LPT² .x", "a:b", "f.", "f ", "d\\f", "a?", "a*", "a\n"];
  assert.deepEqual(unfit.filter(windowsRefusal), unfit);
  assert.deepEqual(["console", "COM10", "COM0", ".a", "a b", "😀"].filter(windowsRefusal), []);
});
