import assert from "node:assert/strict";
import { test } from "node:test";
import { BlobPath, BlobPathError, columns, Kind, RelativePath } from "blob-path";
import { runModule } from "./support/places.js";

const path = BlobPath.parse("s3://acme/d/f.txt");

/** Every way in for a piece of text. */
const TAKERS = [
  (text) => BlobPath.parse(text),
  (text) => BlobPath.parse("s3://acme/f", { region: text }),
  (text) => BlobPath.s3("acme", "us-east-1", text),
  (text) => BlobPath.azure("acct", text, "f"),
  (text) => BlobPath.gcs("acme", text),
  (text) => BlobPath.local(text),
  (text) => BlobPath.fromFields(text, [], "f"),
  (text) => BlobPath.deserialise(text),
  (text) => new RelativePath(text),
  (text) => path.join("a", text),
  (text) => path.matches(text),
  (text) => path.attribute(text),
  (text) => path.withField(text, "a"),
  ...["Bucket", "Key", "Name", "Stem", "Suffix", "FolderName", "FolderPath"].map(
    (part) => (text) => path[`with${part}`](text),
  ),
  (text) => columns.get([text], "name"),
  (text) => columns.get(["a"], text),
  (text) => columns.edit(["a"], "join", text),
  (text) => columns.edit(["a"], "join", [text]),
  (text) => Kind.register({ name: text, scheme: "taken" }),
];

test("an error has a kind, the path and a hint, and reads as one line", () => {
  assert.throws(
    () => BlobPath.parse("ftp://acme/f"),
    (error) => {
      assert.ok(error instanceof BlobPathError);
      assert.deepEqual([error.kind, error.path], ["invalid-path", "ftp://acme/f"]);
      assert.match(error.hint, /s3:\/\//);
      assert.equal(error.message, `ftp://acme/f: unknown scheme "ftp"; ${error.hint}`);
      return true;
    },
  );
  const denied = new BlobPathError("permission-denied", "denied", { code: "AccessDenied" });
  assert.equal(String(denied), "BlobPathError: denied (AccessDenied)");
});

test("a lone surrogate is refused wherever text is taken", () => {
  for (const take of TAKERS) {
    assert.throws(() => take("a\ud83d"), { name: "BlobPathError", message: /lone surrogate/ });
  }
  const record = { kind: Kind.GCS, payload: { bucket: "acme", object_key: ["\udc00"] } };
  assert.throws(() => BlobPath.fromJSON(record), { kind: "invalid-path" });
});

test("a value of the wrong type is refused, not turned into text", () => {
  const wrong = { name: "BlobPathError", kind: "invalid-input" };
  for (const take of TAKERS) {
    for (const value of [7, null, path]) assert.throws(() => take(value), wrong);
  }
  assert.throws(() => new BlobPath("s3://acme/f"), wrong);
  assert.throws(() => BlobPath.fromJSON(path.serialise()), wrong);
  assert.throws(() => BlobPath.deserialiseAll(path.serialise()), wrong);
  assert.throws(() => BlobPath.compare(path, { ...path }), wrong);
  assert.throws(() => path.relativeTo("s3://acme/"), wrong);
  assert.throws(() => path.join(path.relativeTo(path.root)), wrong);
  assert.throws(() => path.joinRelative("f"), wrong);
});

test("a path that would be invalid is never made", () => {
  const circular = {};
  circular.payload = circular;
  const attempts = [
    () => BlobPath.s3("a/b", "us-east-1", "f"),
    () => BlobPath.fromFields(Kind.S3, ["acme"], "f"),
    () => BlobPath.local("d").join("../../f"),
    () => BlobPath.fromJSON(null),
    () => BlobPath.fromJSON(circular),
    () => path.withBucket("user@host"),
  ];
  for (const attempt of attempts) assert.throws(attempt, { kind: "invalid-path" });
  assert.throws(() => path.withKey("k".repeat(20_000)), { kind: "limit-exceeded" });
});

test("a trap becomes an error, and paths and registered kinds outlive it", async () => {
  // With its memory capped at 8 MiB, the component really runs out.
  const output = await runModule(
    `import { BlobPath, columns, Kind } from "blob-path";
    Kind.register({ name: "acme-vault", scheme: "vault", fields: [{ name: "shelf" }] });
    const path = BlobPath.parse("vault://top/d/f");
    for (const megabytes of [5, 20]) {
      try {
        columns.get(["f".repeat(megabytes << 20)], "name");
      } catch (error) {
        console.log(error.name, error.kind, error.cause.name);
      }
      console.log(String(path.parent));
    }`,
    ["--wasm-max-mem-pages=128"],
  );
  assert.equal(output, "BlobPathError other RuntimeError\nvault://top/d\n".repeat(2));
});
