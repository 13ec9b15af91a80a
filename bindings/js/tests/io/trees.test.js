// Trees and long listings, across stores and on a store of the user's own.

import assert from "node:assert/strict";
import { test } from "node:test";
import { BlobPath, Kind } from "blob-path";
import { Client, IncompleteError } from "blob-path/io";
import { fails, noise } from "../support/io.js";
import { ownStore, PLACES } from "../support/stores.js";
import { CASES, runCase } from "./suite.js";

const keysOf = async (listing) => (await Array.fromAsync(listing)).map(({ path }) => path.key);

async function filled(count, before, variables = {}) {
  const client = Client.fromEnv(variables, { stores: { s3: ownStore(before) }, concurrency: 4 });
  const keys = Array.from({ length: count }, (_, n) => `in/${String(n).padStart(5, "0")}`);
  for (const key of keys) await client.write(`s3://b/${key}`, key);
  return { client, keys };
}

test("a store of one's own, for a kind of one's own, passes the suite", async () => {
  Kind.register({ name: "acme-vault", scheme: "vault", fields: [{ name: "shelf" }] });
  const client = new Client({ stores: { vault: ownStore() } });
  const can = { attributes: true, dotParts: true, largeConditions: true };
  for (const name of Object.keys(CASES)) {
    await runCase(name, client, BlobPath.parse("vault://top"), can);
  }
});

test("a tree goes from disk through S3 and Azure back to disk", async (t) => {
  const [disk, s3, azure] = [
    await PLACES.disk(t),
    await PLACES.SeaweedFS(),
    await PLACES.Azurite(),
  ];
  const variables = { ...disk.variables, ...s3.variables, ...azure.variables };
  const client = Client.fromEnv(variables);
  const large = noise(9 << 20);
  await client.write("local://in/e/large", large);
  await client.write("local://in/a.json", "{}");
  await client.sync("local://in", s3.root);
  await client.copyTree(s3.root, `${azure.root}/d`);
  assert.equal((await client.stat(`${azure.root}/d/a.json`)).contentType, "application/json");

  for (const target of [s3.root, `${azure.root}/d`]) {
    const { copied, unchanged } = await Client.fromEnv(variables).sync("local://in", target);
    assert.deepEqual([copied, unchanged], [0, 2], "a new client sends nothing again");
  }
  await client.write(`${azure.root}/d/a.json`, "{}", { metadata: { owner: "ops" } });
  const { dropped } = await client.moveTree(`${azure.root}/d`, "local://out");
  assert.deepEqual(dropped, ["metadata"]);
  assert.ok(large.equals(await client.read("local://out/e/large")));
  assert.equal(await client.exists(`${azure.root}/d`), false);
});

test("a tree goes on past a failed file, and a move keeps that source", async () => {
  const cause = new Error("the shelf is stuck");
  const { client, keys } = await filled(20, (name, path) => {
    if (name === "write" && path.key === "out/00007") throw cause;
  });
  const error = await fails(client.moveTree("s3://b/in", "s3://b/out"), "incomplete");
  assert.ok(error instanceof IncompleteError);
  assert.deepEqual([error.failures.length, error.report.copied], [1, 19]);
  assert.equal(error.failures[0].cause, cause);
  assert.deepEqual(await keysOf(client.list("s3://b/in")), [keys[7]]);
});

test("a tree keeps to its concurrency, and ends for a signal or a callback's error", async () => {
  let [inFlight, most] = [0, 0];
  const { client } = await filled(200, async (name) => {
    if (name !== "read") return;
    most = Math.max(most, ++inFlight);
    await new Promise(setImmediate);
    inFlight--;
  });
  const controller = new AbortController();
  const options = { signal: controller.signal, onProgress: () => controller.abort() };
  await fails(client.copyTree("s3://b/in", "s3://b/one", options), "cancelled");
  const onProgress = () => assert.fail("enough");
  await assert.rejects(client.copyTree("s3://b/in", "s3://b/two", { onProgress }), /enough/);
  for (const folder of ["one", "two"]) {
    assert.ok((await keysOf(client.list(`s3://b/${folder}`))).length <= 8);
  }
  assert.equal(most, 4);
});

test("a long listing is whole and in order, also where a start key is ignored", async () => {
  for (const ignoresStart of [false, true]) {
    let splits = 0;
    const count = (name, _, request) => {
      if (name !== "list" || request.startAfter === undefined) return;
      splits++;
      if (ignoresStart) request.startAfter = undefined;
    };
    const { client, keys } = await filled(12_000, count, { BLOB_PATH_SPLIT_LISTINGS: "true" });
    assert.deepEqual(await keysOf(client.list("s3://b/in/", { recursive: true })), keys);
    assert.ok(splits > 0);
    assert.equal((await client.deleteTree("s3://b/in")).deleted, keys.length);
  }
});

test("a listing that is left early asks for no more", async () => {
  let pages = 0;
  const { client } = await filled(30, (name) => void (pages += name === "list"));
  for await (const { path } of client.list("s3://b/in/", { pageSize: 10 })) {
    if (path.name === "00003") break;
  }
  assert.equal(pages, 1);
});

test("a store that breaks its contract is an error, and the client goes on", async () => {
  const wrong = {
    write: () => ({}),
    stat: () => ({ key: 7, size: "large" }),
    list: () => ({ entries: [], next: "again" }),
    read: () => ({ blob: { key: "f", size: 1 }, body: new Uint8Array(2) }),
  };
  const store = ownStore((name, path) => (path.bucket === "wrong" ? wrong[name]() : undefined));
  const client = new Client({ stores: { s3: store } });
  await fails(client.write("s3://wrong/f", "x"), "corrupt");
  await fails(client.stat("s3://wrong/f"), "other");
  await fails(client.read("s3://wrong/f"), "corrupt");
  await fails(keysOf(client.list("s3://wrong/")), "other");
  assert.equal((await client.write("s3://b/f", "x")).size, 1);
});

test("a move between two names of one bucket keeps the blob", async () => {
  const { root, variables } = await PLACES.SeaweedFS();
  const { S3Store } = await import("blob-path/io/s3");
  const { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey } = variables;
  const credentials = { accessKeyId, secretAccessKey };
  const store = new S3Store({ endpoint: variables.AWS_ENDPOINT_URL, credentials });
  const client = new Client({ stores: { s3: store } });
  const path = client.parse(`${root}/f`);
  await client.write(path, "only");
  await fails(client.move(path, path.withField("region", "eu-west-1")), "invalid-path");
  assert.equal(await client.readText(path), "only");
});
