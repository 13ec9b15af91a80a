import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { build } from "esbuild";
import { answers } from "./support/answers.js";
import { openPage } from "./support/chromium.js";
import { listen } from "./support/http.js";
import { inPackage, inRepository } from "./support/places.js";
import { startWorker } from "./support/workerd.js";

function rowsOf(name) {
  const lines = readFileSync(inRepository(`tests/vectors/${name}`), "utf8")
    .trimEnd()
    .split("\n");
  return lines.map((line) => JSON.parse(line));
}

const vectors = { paths: rowsOf("paths.jsonl"), python: rowsOf("python-blob-path.jsonl") };
const expected = {
  ...vectors,
  beyond: {
    registered: '{"kind":"acme-vault","payload":{"shelf":"top","key":["a.txt"]}}',
    stems: ["é", "😀"],
    loneSurrogate: { error: "invalid-path" },
  },
};

test("the vectors pass in Node", () => {
  assert.deepEqual(answers(vectors), expected);
});

test("the vectors pass in workerd", async (t) => {
  const origin = await startWorker(t, "vectors.js");
  const response = await fetch(origin, { method: "POST", body: JSON.stringify(vectors) });
  assert.deepEqual(await response.json(), expected);
});

test("the vectors pass in Chromium", async (t) => {
  const { outputFiles } = await build({
    entryPoints: [inPackage("tests/support/answers.js")],
    platform: "browser",
    bundle: true,
    globalName: "bundled",
    write: false,
  });
  const origin = await listen(t, (request, response) => {
    const isScript = request.url === "/bundle.js";
    response.writeHead(200, {
      "content-type": isScript ? "text/javascript" : "text/html",
      "content-security-policy": "script-src 'self' 'wasm-unsafe-eval'",
    });
    response.end(isScript ? outputFiles[0].text : '<script src="/bundle.js"></script>');
  });
  const page = await openPage(t, origin);
  const given = await page.evaluate((rows) => globalThis.bundled.answers(rows), vectors);
  assert.deepEqual(given, expected);
});
