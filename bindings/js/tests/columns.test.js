import assert from "node:assert/strict";
import { test } from "node:test";
import { BlobPath, columns } from "blob-path";

test("a column answers as single paths do, whatever the width of the characters", () => {
  const pieces = ["a", "é", "日", "😀", "\ufeff", ".x", "/"];
  const rows = pieces.flatMap((first) => pieces.map((second) => `s3://acme/${first}${second}`));
  const paths = rows.map((row) => BlobPath.parse(row));
  for (const attribute of ["key", "name", "suffix", "parts", "suffixes"]) {
    const singly = paths.map((path) => path[attribute]);
    assert.deepEqual(columns.get(rows, attribute), singly);
  }
  const joined = paths.map((path, index) => String(path.join(paths[index].name)));
  assert.deepEqual(columns.edit(rows, "join", columns.get(rows, "name")), joined);
});

test("plain paths are read in either style", () => {
  assert.deepEqual(columns.get(["d/f.csv", "C:\\d\\f.csv"], "name"), ["f.csv", "C:\\d\\f.csv"]);
  assert.deepEqual(columns.get(["C:\\d\\f.csv"], "name", { style: "windows" }), ["f.csv"]);
});

test("one value goes with every row, and one row with every value", () => {
  assert.deepEqual(columns.edit(["a.csv", "b"], "suffix", ".txt"), ["a.txt", "b.txt"]);
  assert.deepEqual(columns.edit(["gs://b/d"], "join", ["x", "y"]), ["gs://b/d/x", "gs://b/d/y"]);
  assert.deepEqual(columns.edit([], "join", "x"), []);
});

test("defaults fill what rows lack", () => {
  const defaults = { region: "eu-west-1" };
  assert.deepEqual(columns.get(["s3://b/f", "gs://b/f"], "region", { defaults }), [
    "eu-west-1",
    "",
  ]);
});

test("a wrong row or argument fails the whole call", () => {
  const wrong = { kind: "invalid-input" };
  assert.throws(() => columns.get(["a", "ftp://b/f"], "name"), { path: "ftp://b/f" });
  assert.throws(() => columns.get(["a"], "colour"), wrong);
  assert.throws(() => columns.get("a", "name"), wrong);
  assert.throws(() => columns.get(["a"], "name", { style: "dos" }), wrong);
  assert.throws(() => columns.edit(["a", "b"], "join", ["x", "y", "z"]), wrong);
  const tooMuch = Array(129).fill("f".repeat(1 << 20));
  assert.throws(() => columns.get(tooMuch, "name"), { kind: "limit-exceeded" });
});

test("packing rows together changes none of them", () => {
  assert.throws(
    () => columns.get(["a\ud83d", "\ude00b"], "name"),
    /rows\[0\] has a lone surrogate/,
  );
  assert.throws(() => columns.get(["s3://acme/a\0b"], "parts"), { kind: "invalid-input" });
});
