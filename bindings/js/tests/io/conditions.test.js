// Conditions on servers that ignore them, and the delete that ends a move.

import assert from "node:assert/strict";
import { test } from "node:test";
import { BlobPathError } from "blob-path";
import { Client, MemoryStore } from "blob-path/io";
import { DiskStore } from "blob-path/io/disk";
import { behindFront, withHeaders } from "../support/front.js";
import { fails, noise, pieces } from "../support/io.js";
import { inPackage, needs, scratchFolder } from "../support/places.js";
import { startWithR2 } from "../support/runtimes.js";
import { fakeS3 } from "../support/scripted.js";
import { ownStore, PLACES } from "../support/stores.js";

const methods = (seen) => seen.map(({ method }) => method);
const refusal = (status) => ({ status, headers: { "content-length": 0 } });
const withMemory = ({ variables }) =>
  Client.fromEnv(variables, { stores: { gs: new MemoryStore() } });

for (const server of ["Garage", "MinIO"]) {
  test(`on ${server}, a condition sees a write made during the upload`, needs(server), async () => {
    const { root, variables } = await PLACES[server]();
    const client = Client.fromEnv(variables);
    for (const size of [3, 9 << 20]) {
      const path = `${root}/${size}`;
      const during = (other) => pieces(noise(size), other);
      const creating = during(() => client.write(path, "first"));
      await fails(client.write(path, creating, { createOnly: true }), "already-exists");
      const ifMatch = (await client.stat(path)).etag;
      const replacing = during(() => client.write(path, "second"));
      await fails(client.write(path, replacing, { ifMatch }), "precondition-failed");
      assert.equal(await client.readText(path), "second");
      const deleting = during(() => client.delete(path));
      await fails(client.write(path, deleting, { ifMatch }), "precondition-failed");
      assert.equal(await client.exists(path), false);
    }
  });
}

test("a write that was throttled looks again", needs("Garage"), async (t) => {
  const place = await PLACES.Garage();
  const [other, path] = [Client.fromEnv(place.variables), `${place.root}/f`];
  const { variables } = await behindFront(t, place, async ({ method }, pass) => {
    if (method !== "PUT" || (await other.exists(path))) return pass();
    await other.write(path, "theirs");
    return refusal(503);
  });
  await fails(
    Client.fromEnv(variables).write(path, "ours", { createOnly: true }),
    "already-exists",
  );
  assert.equal(await other.readText(path), "theirs");
});

test("a role that may not look is left to the store's own condition", async (t) => {
  const { root, variables } = await behindFront(t, await PLACES.moto(), ({ method }, pass) =>
    method === "HEAD" ? refusal(403) : pass(),
  );
  const create = () => Client.fromEnv(variables).write(`${root}/f`, "x", { createOnly: true });
  await create();
  await fails(create, "already-exists");
});

test("AWS gets no request but the write itself", async (t) => {
  const { client, seen } = fakeS3(t, {}, () => new Response(null, { headers: { etag: '"e"' } }));
  await client.write("s3://acme/f", "x", { createOnly: true });
  await client.write("s3://acme/f", "y", { ifMatch: "e" });
  assert.deepEqual(methods(seen), ["PUT", "PUT"]);
});

test("a server that names itself AmazonS3 gets no look before a write or a delete", async (t) => {
  const place = await behindFront(t, await PLACES.moto(), withHeaders({ server: "AmazonS3" }));
  const [client, path] = [withMemory(place), `${place.root}/f`];
  const { etag } = await client.write(path, "x");
  await client.write(path, "y", { ifMatch: etag });
  await client.move(path, "gs://b/moved");
  assert.deepEqual(methods(place.seen), ["PUT", "PUT", "HEAD", "GET", "DELETE"]);
});

/** Moves `in/f` as a file and as a tree. Something else writes "new" there, and that must stay. */
async function checkKept(client, root) {
  const source = `${root}/in/f`.replace(":///", "://");
  await client.write(source, "old");
  const error = await fails(client.move(source, "gs://b/f"), "precondition-failed");
  assert.match(error.message, /kept at the source/);
  assert.equal(await client.readText(source), "new");

  await client.write(source, "old");
  await fails(client.moveTree(source.slice(0, -1), "gs://b/tree/"), "incomplete");
  assert.equal(await client.readText(source), "new");
}

for (const server of ["SeaweedFS", "moto", "Azurite"]) {
  test(`on ${server}, a write just before a move's delete is kept`, async (t) => {
    const place = await PLACES[server]();
    const front = await behindFront(t, place, async ({ method }, pass) => {
      if (method === "DELETE") await withMemory(place).write(`${place.root}/in/f`, "new");
      return pass();
    });
    await checkKept(withMemory(front), place.root);
  });

  test(`on ${server}, a move succeeds whose delete must be sent twice`, async (t) => {
    let deletes = 0;
    const front = await behindFront(t, await PLACES[server](), async ({ method }, pass) => {
      const reply = await pass();
      reply.headers.server = "AmazonS3";
      return method === "DELETE" && deletes++ === 0 ? refusal(500) : reply;
    });
    const client = withMemory(front);
    await client.write(`${front.root}/f`, "x");
    assert.equal((await client.move(`${front.root}/f`, "gs://b/f")).size, 1);
  });
}

test("in memory and on a disk, a write just before a move's delete is kept", async (t) => {
  for (const store of [new MemoryStore(), new DiskStore(await scratchFolder(t))]) {
    const client = new Client({ stores: { local: store, gs: new MemoryStore() } });
    const remove = store.delete.bind(store);
    store.delete = async (path, request) => {
      if (path.isFile) await client.write(path, "new");
      return remove(path, request);
    };
    await checkKept(client, "local://");
  }
});

/** A client whose `gs` store has "new" written at the root's `in/f` after each of its own writes. */
function overwriting(root, stores) {
  const memory = new MemoryStore();
  const write = memory.write.bind(memory);
  const client = Client.fromEnv({}, { stores: { ...stores, gs: memory } });
  memory.write = (...given) => write(...given).finally(() => client.write(`${root}/in/f`, "new"));
  return client;
}

test("on a store of one's own without ETags, a write after a move's copy is kept", async () => {
  const memory = new MemoryStore();
  let time = 0;
  const plain = (blob) => blob && { ...blob, etag: undefined, lastModified: new Date(time) };
  const store = ownStore(async (name, ...given) => {
    time += name === "write";
    const answer = await memory[name](...given);
    if (name === "read") return { ...answer, blob: plain(answer.blob) };
    return name === "stat" ? plain(answer) : answer;
  });
  await checkKept(overwriting("s3://b", { s3: store }), "s3://b");
});

test("a move works on a server that refuses a condition on a delete", async (t) => {
  const front = await behindFront(t, await PLACES.moto(), ({ method, headers }, pass) =>
    method === "DELETE" && headers["if-match"] ? refusal(501) : pass(),
  );
  const client = withMemory(front);
  await client.write(`${front.root}/f`, "x");
  await client.move(`${front.root}/f`, "gs://b/f");
  assert.equal(await client.exists(`${front.root}/f`), false);
});

test("a write whose reply was lost is not called refused by its own look", async (t) => {
  let puts = 0;
  const { root, variables } = await behindFront(t, await PLACES.moto(), async (it, pass) => {
    const reply = await pass();
    return it.method === "PUT" && puts++ === 0 ? refusal(500) : reply;
  });
  const writing = Client.fromEnv(variables).write(`${root}/f`, "x", { createOnly: true });
  assert.match((await fails(writing, "unavailable")).message, /may have been written/);
});

test("a copy whose source is replaced begins again, and is not called refused", async () => {
  const { root, variables } = await PLACES.moto();
  let reads = 0;
  const replaced = () => Promise.reject(new BlobPathError("precondition-failed", "has changed"));
  const broken = { blob: { key: "f", size: 1 }, body: pieces(replaced) };
  const gs = ownStore((name) => (name === "read" && reads++ === 0 ? broken : undefined));
  const client = Client.fromEnv(variables, { stores: { gs } });
  await client.write("gs://b/f", "x");
  await client.copy("gs://b/f", `${root}/f`, { createOnly: true });
  assert.equal(await client.readText(`${root}/f`), "x");
});

test("on R2, a write before a move's delete is sent again is kept", async (t) => {
  const origin = await startWithR2(t, inPackage("tests/workers/moving-r2.js"));
  assert.deepEqual(await (await fetch(origin)).json(), ["precondition-failed", "new"]);
});
