import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { test } from "node:test";
import { BlobPath } from "blob-path";
import { makeBucket } from "./support/bucket.js";
import { inPackage, required, run } from "./support/places.js";
import { startExample } from "./support/workerd.js";

test("a record goes from Python through Node and the command to workerd", async (t) => {
  const python = required("BLOB_PATH_TEST_BLOBPATH_PYTHON");
  assert.ok(existsSync(python), `${python} is missing: run scripts/test python first`);
  const bucket = await makeBucket();
  const options = { env: { ...process.env, ...bucket.variables } };
  const [folder, content] = ["run #1/ü%20", `made in Python ${randomUUID()} ✓`];

  const blob = [bucket.variables.BUCKET, "eu-west-1", `${folder}/first.txt`, content];
  const record = await run(python, [inPackage("tests/relay.py"), ...blob], options);

  const copy = BlobPath.deserialise(record).parent.join("copy?.txt");
  assert.equal(copy.region, "eu-west-1");

  await run(required("BLOB_PATH_TEST_COMMAND"), ["cp", record, JSON.stringify(copy)], options);

  const edge = await startExample(t, bucket.variables);
  assert.equal(await (await edge.read(copy)).text(), content);
  assert.equal(await bucket.text(`${folder}/copy?.txt`), content);
});
