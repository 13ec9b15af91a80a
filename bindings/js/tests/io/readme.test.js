import assert from "node:assert/strict";
import { mkdir, readFile, symlink } from "node:fs/promises";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { makeBucket } from "../support/bucket.js";
import { inPackage, inRepository, required, run, scratchFolder } from "../support/places.js";
import { runIn } from "../support/runtimes.js";

test("the README's examples print what it shows", async (t) => {
  const [cwd, { variables }] = [await scratchFolder(t), await makeBucket()];
  await mkdir(join(cwd, "node_modules"));
  await symlink(inPackage(""), join(cwd, "node_modules/blob-path"));
  await symlink(required("BLOB_PATH_TEST_RESVG"), join(cwd, "resvg.wasm"));
  const PATH = `${dirname(required("BLOB_PATH_TEST_COMMAND"))}:${process.env.PATH}`;
  const options = { cwd, env: { ...process.env, ...variables, PATH } };
  const runners = {
    python: (code) => run(required("BLOB_PATH_TEST_BLOBPATH_PYTHON"), ["-c", code], options),
    console: (code) => run("bash", ["-euo", "pipefail", "-c", code], options),
    js: (code) => runIn("Node", ["--input-type=module", "--eval", code], options),
  };

  const page = await readFile(inRepository("README.md"), "utf8");
  const shown = /^```(python|console|js)\n([^`]*)```\n\n```text\n([^`]*)\n```/gm;
  const examples = [...page.replaceAll("acme", variables.BUCKET).matchAll(shown)];
  assert.equal(examples.length, 4);
  for (const [, language, code, output] of examples) {
    assert.equal((await runners[language](code)).trimEnd(), output);
  }
});
