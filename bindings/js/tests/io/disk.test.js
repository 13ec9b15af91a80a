// The disk store among links, pipes and modes.

import assert from "node:assert/strict";
import * as fs from "node:fs/promises";
import { join } from "node:path";
import { test } from "node:test";
import { Client, MemoryStore } from "blob-path/io";
import { DiskStore } from "blob-path/io/disk";
import { fails, noise } from "../support/io.js";
import { required, run, scratchFolder } from "../support/places.js";

/** A root that has the file `d/f`, beside a folder `outside` that has the file `secret`. */
async function makeRoot(t) {
  const top = await scratchFolder(t);
  const at = (name) => join(top, "root", name);
  for (const file of ["d/f", "../outside/secret"]) {
    await fs.mkdir(join(at(file), ".."), { recursive: true });
    await fs.writeFile(at(file), file);
  }
  const client = new Client({ stores: { local: new DiskStore(at("")), s3: new MemoryStore() } });
  const keys = async (path) =>
    (await Array.fromAsync(client.list(path, { recursive: true }))).map((it) => it.path.key);
  return { client, at, keys };
}

test("no link leads out of the root", async (t) => {
  const { client, at } = await makeRoot(t);
  await fs.symlink("../outside", at("folder"));
  await fs.symlink("../outside/secret", at("file"));
  await fs.symlink("../outside/new", at("dangling"));
  await fails(client.read("local://file"), "invalid-path");
  await fails(client.read("local://folder/secret"), "invalid-path");
  await fails(client.write("local://folder/new", "x"), "invalid-path");
  await fails(client.delete("local://folder/secret"), "invalid-path");
  await fails(client.write("local://dangling/x", "x"), "not-a-folder");
  await client.write("local://dangling", "x");
  await client.deleteTree("local://", { wholeRoot: true });
  assert.deepEqual(await fs.readdir(at("")), []);
  assert.deepEqual(await fs.readdir(at("../outside")), ["secret"]);
});

test("a tree goes on past a broken link and a pipe, and names them", async (t) => {
  const { client, at, keys } = await makeRoot(t);
  await fs.symlink("nothing", at("d/broken"));
  await run("mkfifo", [at("d/pipe")]);
  await fails(client.read("local://d/pipe"), "unsupported");
  const { failures, report } = await fails(client.copyTree("local://d", "s3://b/"), "incomplete");
  assert.ok(failures.some(({ path }) => path === "local://d/broken"));
  assert.equal(failures.length + report.skipped, 2);
  assert.deepEqual(await keys("s3://b/"), ["f"]);
});

test("links in a tree are followed or skipped on request, and a loop ends", async (t) => {
  const { client, at, keys } = await makeRoot(t);
  await fs.mkdir(at("in"));
  await fs.symlink("../d", at("in/folder"));
  await fs.symlink("../d/f", at("in/file"));
  await client.copyTree("local://in", "s3://b/", { links: "follow" });
  assert.deepEqual(await keys("s3://b/"), ["file", "folder/f"]);
  assert.equal((await client.copyTree("local://in", "s3://c/", { links: "skip" })).skipped, 2);
  await fs.symlink(".", at("in/loop"));
  await fails(client.copyTree("local://in", "s3://e/", { links: "follow" }), "incomplete");
  assert.deepEqual(await keys("s3://e/"), ["file", "folder/f"]);
});

test("a move onto another name of the same file loses nothing", async (t) => {
  const { client, at } = await makeRoot(t);
  await fs.symlink("d", at("alias"));
  await fs.symlink("d/f", at("link"));
  await fails(client.move("local://d/f", "local://alias/f"), "invalid-path");
  await fails(client.moveTree("local://d", "local://alias"), "invalid-path");
  await fails(client.move("local://link", "local://d/f"), "invalid-path");
  assert.equal(await fs.readFile(at("d/f"), "utf8"), "d/f");
});

test("a key that a disk cannot hold fails alone", async (t) => {
  const { client, at, keys } = await makeRoot(t);
  for (const key of ["../up", "a//b", "x".repeat(300), "fine"]) {
    await client.write(client.parse("s3://b/").withKey(`in/${key}`), "x");
  }
  const { failures } = await fails(client.copyTree("s3://b/in", "local://out"), "incomplete");
  assert.equal(failures.length, 3);
  assert.deepEqual(await keys("local://"), ["d/f", "out/fine"]);
  await fails(client.write("local://d/f/below", "x"), "not-a-folder");
  assert.deepEqual(await fs.readdir(at("..")), ["outside", "root"]);
});

test("a private file stays private when it is replaced or copied", async (t) => {
  const { client, at } = await makeRoot(t);
  await fs.chmod(at("d/f"), 0o600);
  await client.write("local://d/f", "new");
  await client.copy("local://d/f", "local://g");
  for (const name of ["d/f", "g"]) assert.equal((await fs.stat(at(name))).mode & 0o777, 0o600);
});

test("a file that changes while it is read fails the read", async (t) => {
  const { client, at } = await makeRoot(t);
  await client.write("local://f", noise(1 << 20));
  const stream = await client.readStream("local://f");
  await fs.appendFile(at("f"), "more");
  await fails(stream.pipeTo(new WritableStream()), "precondition-failed");
});

test("a long folder is listed whole and in order", async (t) => {
  const { at, keys } = await makeRoot(t);
  const names = Array.from({ length: 2100 }, (_, n) => `d/${n}`);
  for (const name of names) await fs.writeFile(at(name), "");
  assert.deepEqual(await keys("local://d"), [...names, "d/f"].sort());
});

test("a file has the ETag that the command gives it", async (t) => {
  const { client, at } = await makeRoot(t);
  const { etag } = await client.write("local://f", "x");
  const env = { ...process.env, IMPLICIT_BLOB_PATH_LOCAL_RELATIVE_BASE_DIR: at("") };
  const args = ["stat", "--json", "local://f"];
  assert.equal(JSON.parse(await run(required("BLOB_PATH_TEST_COMMAND"), args, { env })).etag, etag);
});
