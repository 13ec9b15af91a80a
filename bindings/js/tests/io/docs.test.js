import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { makeBucket } from "../support/bucket.js";
import { inRepository } from "../support/places.js";
import { runIn } from "../support/runtimes.js";
import { startExample } from "../support/workerd.js";

const EDGE = "http://127.0.0.1:8787";

/** Turns each `expression; // => value` into an assertion. */
function withAssertions(code) {
  const checked = code.replace(/^(.+); \/\/ => (.+)$/gm, "assert.deepEqual($1, $2);");
  assert.notEqual(checked, code, "the example shows no result");
  return `import assert from "node:assert/strict";\n${checked}`;
}

/** Runs the code with the bucket `acme` and the edge example's address on the test servers. */
async function runExample(t, code) {
  const { variables } = await makeBucket();
  if (code.includes("Client.fromEnv"))
    code = code.replaceAll("s3://acme", `s3://${variables.BUCKET}`);
  if (code.includes(EDGE)) {
    const { origin } = await startExample(t, variables);
    code = code.replace(EDGE, origin).replace('"acme"', `"${variables.BUCKET}"`);
  }
  await runIn("Node", ["--input-type=module", "--eval", withAssertions(code)], { env: variables });
}

const PAGES = [
  "docs/javascript.md",
  "docs/javascript-io.md",
  "bindings/js/README.md",
  "examples/edge/README.md",
];

for (const page of PAGES) {
  test(`the code in ${page} gives the results that it shows`, async (t) => {
    const blocks = [...readFileSync(inRepository(page), "utf8").matchAll(/^```js\n(.*?)^```/gms)];
    assert.ok(blocks.length > 0);
    for (const [, code] of blocks) await runExample(t, code);
  });
}
