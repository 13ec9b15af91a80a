import assert from "node:assert/strict";
import { copyFile, cp, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { test } from "node:test";
import { bundle } from "../../../../examples/edge/scripts/bundle.js";
import { makeBucket } from "../support/bucket.js";
import { inPackage, required, run } from "../support/places.js";
import { runIn, RUNTIMES, startWithR2 } from "../support/runtimes.js";
import { installTarball } from "../support/tarball.js";

const READ_IN_PYTHON = `import sys
from blobpath import BlobPath
print(BlobPath.deserialise(sys.argv[1]).read_text(), end="")`;

const R2_WORKER = `import { Client, R2Store } from "blob-path/io";
export default {
  async fetch(request, env) {
    const client = new Client({ stores: { "s3://acme": new R2Store(env.R2) } });
    await client.write("s3://acme/f", "from R2");
    return client.respond("s3://acme/f", request);
  },
};`;

test("the tarball, installed in an empty folder", async (t) => {
  const { cwd } = await installTarball(t);
  const { variables } = await makeBucket();
  await copyFile(inPackage("tests/consumer/job.js"), join(cwd, "job.js"));
  const main = `import { job } from "./job.js";
    console.log(JSON.stringify(await job(process.env, process.argv[2])));`;
  await writeFile(join(cwd, "main.js"), main);
  const runJob = (runtime) => runIn(runtime, ["main.js", runtime], { cwd, env: variables });

  await t.test("names an optional peer that is missing", async () => {
    for (const runtime of RUNTIMES) await assert.rejects(runJob(runtime), /npm install aws4fetch/);
  });

  await cp(inPackage("node_modules/aws4fetch"), join(cwd, "node_modules/aws4fetch"), {
    recursive: true,
  });

  async function checkRelay(runtime, { record, text }) {
    assert.equal(text, `made in ${runtime}`);
    const [json, options] = [JSON.stringify(record), { env: { ...process.env, ...variables } }];
    assert.equal(await run(required("BLOB_PATH_TEST_COMMAND"), ["cat", json], options), text);
    const python = required("BLOB_PATH_TEST_BLOBPATH_PYTHON");
    assert.equal(await run(python, ["-c", READ_IN_PYTHON, json], options), text);
  }

  for (const runtime of RUNTIMES) {
    await t.test(`writes a blob in ${runtime} that Rust and Python read`, async () => {
      await checkRelay(runtime, JSON.parse(await runJob(runtime)));
    });
  }

  await t.test("writes a blob in workerd that Rust and Python read", async (t) => {
    const origin = await startWithR2(t, join(cwd, "job.js"), { bindings: variables });
    await checkRelay("workerd", await (await fetch(origin)).json());
  });

  await t.test("gives a Worker on R2 no signer, no SDK and no module of Node", async (t) => {
    await writeFile(join(cwd, "r2.js"), R2_WORKER);
    await bundle(join(cwd, "r2.js"), join(cwd, "bundle"));
    const code = await readFile(join(cwd, "bundle/worker.js"), "utf8");
    assert.equal(/AWS4-HMAC|aws4fetch|@aws-sdk|@azure|"node:/.exec(code)?.[0], undefined);
    const origin = await startWithR2(t, join(cwd, "r2.js"));
    assert.equal(await (await fetch(origin)).text(), "from R2");
  });
});
