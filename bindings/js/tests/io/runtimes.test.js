// Runtimes that lack something.

import assert from "node:assert/strict";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { test } from "node:test";
import { runIn } from "../support/runtimes.js";
import { installTarball } from "../support/tarball.js";

const WITHOUT_RIGHTS = `import { BlobPath } from "blob-path";
import { Client, MemoryStore } from "blob-path/io";
import { DiskStore } from "blob-path/io/disk";

const client = Client.fromEnv(undefined, { stores: { gs: new MemoryStore(), local: new DiskStore("/none") } });
await client.write("gs://acme/f", "written");
const denied = await client.read("local://f").catch((error) => error.kind);
console.log(BlobPath.parse("s3://acme/f").region, await client.readText("gs://acme/f"), denied);`;

test("in Deno, a variable that may not be read counts as unset", async (t) => {
  const { cwd } = await installTarball(t);
  await writeFile(join(cwd, "main.js"), WITHOUT_RIGHTS);
  const env = { AWS_REGION: "eu-west-1" };
  const print = (...rights) => runIn("Deno", ["main.js"], { cwd, env, rights });
  assert.equal(await print(), "us-east-1 written permission-denied\n");
  assert.equal(await print("--allow-env=AWS_REGION"), "eu-west-1 written permission-denied\n");
});
