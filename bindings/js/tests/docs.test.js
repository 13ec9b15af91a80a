import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { makeBucket } from "./support/bucket.js";
import { inRepository, runModule } from "./support/places.js";
import { startExample } from "./support/workerd.js";

const EDGE = "http://127.0.0.1:8787";

/** Turns each `expression; // => value` into an assertion. */
function withAssertions(code) {
  const checked = code.replace(/^(.+); \/\/ => (.+)$/gm, "assert.deepEqual($1, $2);");
  assert.notEqual(checked, code, "the example shows no result");
  return `import assert from "node:assert/strict";\n${checked}`;
}

async function pointedAtTestServers(t, code) {
  if (!code.includes(EDGE)) return code;
  const { variables } = await makeBucket();
  const { origin } = await startExample(t, variables);
  return code.replace(EDGE, origin).replace('"acme"', `"${variables.BUCKET}"`);
}

for (const page of ["docs/javascript.md", "bindings/js/README.md"]) {
  test(`the code in ${page} gives the results that it shows`, async (t) => {
    const blocks = [...readFileSync(inRepository(page), "utf8").matchAll(/^```js\n(.*?)^```/gms)];
    assert.ok(blocks.length > 0);
    for (const [, code] of blocks) {
      await runModule(withAssertions(await pointedAtTestServers(t, code)));
    }
  });
}
