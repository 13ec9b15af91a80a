import assert from "node:assert/strict";
import { copyFile, readFile } from "node:fs/promises";
import { join } from "node:path";
import { test } from "node:test";
import { inPackage, inRepository, run } from "./support/places.js";
import { installTarball } from "./support/tarball.js";

test("the tarball, installed in an empty folder", async (t) => {
  const { cwd, files } = await installTarball(t);
  await copyFile(inPackage("tests/consumer/main.ts"), join(cwd, "main.ts"));
  const tsc = (...flags) =>
    run(
      inPackage("node_modules/.bin/tsc"),
      ["--strict", "--target", "es2022", ...flags, "main.ts"],
      { cwd },
    );

  await t.test("has types that check, and runs", async () => {
    await tsc("--module", "esnext", "--moduleResolution", "bundler", "--noEmit");
    await tsc("--module", "nodenext");
    assert.deepEqual(JSON.parse(await run(process.execPath, ["main.js"], { cwd })), {
      payload: { bucket: "acme", region: "eu-west-1", object_key: ["reports", "q2.csv"] },
      parts: [["reports", "q1.csv"]],
      refusal: "invalid-input",
    });
  });

  await t.test("has types for I/O that need no other package", async () => {
    await copyFile(inPackage("tests/consumer/io.ts"), join(cwd, "io.ts"));
    await tsc("--module", "nodenext", "--noEmit", "io.ts");
  });

  await t.test("gives workerd its entry point and module", async () => {
    const resolve = ["--input-type=module", "-e", "console.log(import.meta.resolve('blob-path'))"];
    const entry = await run(process.execPath, ["--conditions=workerd", ...resolve], { cwd });
    assert.match(entry, /dist\/entry\/workerd\.js\n$/);
    assert.ok(files.some(({ path }) => path === "generated/paths.core.wasm"));
  });

  await t.test("holds its licences, and no path of the machine that built it", async () => {
    const names = files.map(({ path }) => path);
    for (const name of ["README.md", "LICENSE-MIT", "LICENSE-APACHE"]) {
      assert.ok(names.includes(name), name);
    }
    for (const name of names) {
      const content = await readFile(join(cwd, "node_modules/blob-path", name));
      assert.ok(!content.includes(inRepository("bindings")), name);
    }
  });
});
