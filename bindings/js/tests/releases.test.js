// Holds the built package to every release that is pinned in tests/releases/.

import assert from "node:assert/strict";
import { copyFile, mkdir, readdir, readFile, stat, symlink } from "node:fs/promises";
import { join } from "node:path";
import { test } from "node:test";
import { BlobPath } from "blob-path";
import { inPackage, inRepository, run, scratchFolder } from "./support/places.js";

const names = await readdir(inRepository("tests/releases"));
const releases = names.filter((name) => /^[0-9a-f]+$/.test(name));
assert.notEqual(releases.length, 0);

for (const release of releases) {
  const pinned = (name) => inRepository(`tests/releases/${release}/${name}`);
  const { exports, values } = JSON.parse(await readFile(pinned("javascript.json"), "utf8"));

  test(`a program that uses all of ${release} still has types that check`, async (t) => {
    const cwd = await scratchFolder(t);
    await mkdir(join(cwd, "node_modules"));
    await symlink(inPackage(""), join(cwd, "node_modules/blob-path"));
    await copyFile(pinned("api.ts"), join(cwd, "api.mts"));
    const flags = ["--strict", "--noEmit", "--target", "es2022", "--module", "nodenext"];
    assert.equal(await run(inPackage("node_modules/.bin/tsc"), [...flags, "api.mts"], { cwd }), "");
  });

  test(`the values that ${release} exported are there at run time`, async () => {
    for (const [specifier, paths] of Object.entries(values)) {
      const module = await import(specifier);
      for (const path of paths) {
        const value = path.split(".").reduce((owner, name) => owner?.[name], module);
        assert.notEqual(value, undefined, `${specifier} lacks ${path}`);
      }
    }
  });

  test(`the subpaths and conditions that ${release} exported lead to files`, async () => {
    const check = async (released, current, place) => {
      assert.ok(current, `exports lacks ${place}`);
      if (typeof released === "string") {
        assert.ok((await stat(inPackage(current.default ?? current))).isFile(), place);
        return;
      }
      for (const [key, target] of Object.entries(released)) {
        await check(target, current[key], `${place}[${key}]`);
      }
    };
    const manifest = JSON.parse(await readFile(inPackage("package.json"), "utf8"));
    await check(exports, manifest.exports, "");
  });

  test(`the records of ${release} name the same files`, async () => {
    const lines = (await readFile(pinned("records.jsonl"), "utf8")).trimEnd().split("\n");
    for (const { record, ...expected } of lines.map((line) => JSON.parse(line))) {
      const path = BlobPath.deserialise(record);
      const { kind, fields, key } = path;
      assert.deepEqual({ kind, fields, key, uri: path.toString() }, expected);
      assert.deepEqual(path.toJSON(), JSON.parse(record));
    }
  });
}
