// Wrong arguments and settings, each of which must be a BlobPathError that changes nothing.

import assert from "node:assert/strict";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { test } from "node:test";
import { Client, MemoryStore, R2Store } from "blob-path/io";
import { AzureStore } from "blob-path/io/azure";
import { DiskStore } from "blob-path/io/disk";
import { S3Store } from "blob-path/io/s3";
import { fails, pieces } from "../support/io.js";
import { scratchFolder } from "../support/places.js";
import { runIn } from "../support/runtimes.js";
import { answer, KEYS, scripted } from "../support/scripted.js";

const FILE = "s3://b/f";

test("wrong arguments leave the blob as it was", async () => {
  const client = new Client({ stores: { s3: new MemoryStore() } });
  await client.write(FILE, "old");
  const locked = new Blob(["x"]).stream();
  locked.getReader();
  const write = (options) => () => client.write(FILE, "new", options);
  const calls = [
    ...[undefined, null, 7, {}, new URL(FILE)].map((path) => () => client.read(path)),
    ...[undefined, null, 7, {}, ["x"], locked, "\ud800", pieces("x", 7)].map(
      (data) => () => client.write(FILE, data),
    ),
    ...[-1, 1.5, NaN, "1", 1n, 2 ** 53].map((offset) => () => client.read(FILE, { offset })),
    ...[null, "utf8", AbortSignal.abort(), { ifmatch: "e" }, { signal: {} }].map(write),
    ...[{ ifMatch: "" }, { ifMatch: "*" }, { ifMatch: "e", createOnly: true }].map(write),
    ...[{ metadata: new Map() }, { metadata: { a: 1 } }, { createOnly: "no" }].map(write),
    ...[{ headers: { "x-amz-acl": "public-read" } }, { contentType: "a\r\nb: c" }].map(write),
    () => client.writeStream(FILE, { ifmatch: "e" }),
    () => client.copy(FILE),
    () => client.presign(FILE, { method: "DELETE" }),
    () => client.list("s3://b/", { glob: 7 }).next(),
    () => client.deleteTree("s3://b/", { wholeRoot: true, include: "*.tmp" }),
    () => client.deleteTree("s3://b/", { wholeRoot: true, dryrun: true }),
    () => client.respond(FILE, "GET"),
  ];
  for (const call of calls) await fails(call, "invalid-input");
  await client.write("s3://b/bytes", Uint8Array.of(0xff));
  await fails(client.readText("s3://b/bytes"), "invalid-input");
  await fails(client.read("/etc/hosts"), "invalid-path");
  assert.equal(await client.readText(FILE), "old");
});

test("wrong settings are refused, without showing a secret", async () => {
  const makers = [
    () => new Client({ stores: { s3: {} } }),
    () => new Client({ stores: { s4: new MemoryStore() } }),
    () => new Client({ stores: { "s3://b/folder": new MemoryStore() } }),
    () => new Client({ stores: { s3: new DiskStore(".") } }),
    () => new Client({ concurrency: 0 }),
    () => Client.fromEnv("hush"),
    () => new R2Store(undefined),
    () => new DiskStore(""),
    () => new S3Store(),
    () => new S3Store({}),
    () => new S3Store({ credentials: { secretAccessKey: "hush" } }),
    () => new S3Store({ credentials: KEYS, endpoint: "http://key:hush@127.0.0.1" }),
    () => new AzureStore({ connectionString: "AccountKey=hush" }),
    () => new AzureStore({ key: "hush" }),
  ];
  for (const make of makers)
    assert.doesNotMatch((await fails(make, "invalid-input")).message, /hush/);
});

test("a client reaches only the stores and buckets that it was given", async () => {
  const client = new Client({ stores: { "s3://b": new MemoryStore() } });
  await fails(client.exists("s3://other/f"), "permission-denied");
  await fails(client.exists("gs://b/f"), "unsupported");
  await fails(client.copy(FILE, "s3://other/f"), "permission-denied");
});

test("fromEnv names what is missing, and reaches no cloud in place of a stand-in", async (t) => {
  const { endpoint, seen } = await scripted(t, [answer(200)]);
  const half = { AWS_ENDPOINT_URL: endpoint, AWS_ACCESS_KEY_ID: "key" };
  const missing = await fails(Client.fromEnv(half).read(FILE), "missing-variable");
  assert.match(missing.message, /AWS_SECRET_ACCESS_KEY/);
  await fails(Client.fromEnv({}).read("local://f"), "missing-variable");
  const standIn = { ...half, AWS_SECRET_ACCESS_KEY: "hush", BLOB_PATH_STAND_IN: "folder" };
  await fails(Client.fromEnv(standIn).read(FILE), "unsupported");
  assert.deepEqual(seen, []);
});

test("fromEnv signs in with an AWS profile", async (t) => {
  const { endpoint, seen } = await scripted(t, [answer(200, "read")]);
  const file = join(await scratchFolder(t), "credentials");
  await writeFile(file, "[work]\naws_access_key_id = worker\naws_secret_access_key = hush\n");
  const env = {
    AWS_ACCESS_KEY_ID: "",
    AWS_SECRET_ACCESS_KEY: "",
    AWS_PROFILE: "work",
    AWS_SHARED_CREDENTIALS_FILE: file,
    AWS_ENDPOINT_URL: endpoint,
  };
  const code = `import { Client } from "blob-path/io";
    console.log(await Client.fromEnv().readText("${FILE}"));`;
  assert.equal(await runIn("Node", ["--input-type=module", "-e", code], { env }), "read\n");
  assert.match(seen[0].headers.authorization, /Credential=worker\//);
});

test("an Azure SAS goes to its own account only, and stays out of errors", async (t) => {
  const denied = answer(403, "", { "x-ms-error-code": "AuthorizationPermissionMismatch" });
  const { endpoint, seen } = await scripted(t, [denied]);
  const store = new AzureStore({ account: "acme", sas: "?sig=hush", endpoint: `${endpoint}/acme` });
  const client = new Client({ stores: { az: store } });
  const error = await fails(client.stat("az://box@acme/f"), "permission-denied");
  assert.deepEqual([error.code, error.cause], ["AuthorizationPermissionMismatch", undefined]);
  assert.doesNotMatch(error.message, /hush/);
  const count = seen.length;
  assert.match(seen[0].url, /sig=hush/);
  assert.equal(
    (await fails(client.stat("az://box@other/f"), "permission-denied")).code,
    "NoCredentials",
  );
  assert.equal(seen.length, count);
});
