import assert from "node:assert/strict";
import { test } from "node:test";
import { BlobPath, Kind, RelativePath } from "blob-path";

const archive = BlobPath.s3("acme", "eu-west-1", "d/e/f.tar.gz");

function assertMembers(path, expected) {
  const actual = Object.keys(expected).map((name) => [name, path[name]]);
  assert.deepEqual(Object.fromEntries(actual), expected);
}

test("an S3 path tells its parts and addresses", () => {
  assertMembers(archive, {
    kind: Kind.S3,
    fields: ["acme", "eu-west-1"],
    key: "d/e/f.tar.gz",
    bucket: "acme",
    region: "eu-west-1",
    account: undefined,
    parts: ["d", "e", "f.tar.gz"],
    suffixes: [".tar", ".gz"],
    folderName: "e",
    folderPath: "/d/e/",
    isDir: false,
    isFile: true,
    isRoot: false,
    isGloballyUnique: true,
    arn: "arn:aws:s3:::acme/d/e/f.tar.gz",
    httpsUrl: "https://acme.s3.eu-west-1.amazonaws.com/d/e/f.tar.gz",
  });
  assert.deepEqual(BlobPath.parse(archive.consoleUrl), archive);
  assert.equal(archive.attribute("abspath"), "/d/e/f.tar.gz");
  assert.deepEqual(archive.inspect().record, archive.toJSON());
});

test("the other kinds have constructors and fields of their own", () => {
  assertMembers(BlobPath.azure("acct", "box", "d/"), {
    kind: Kind.AZURE,
    account: "acct",
    container: "box",
    bucket: undefined,
    isDir: true,
  });
  assertMembers(BlobPath.gcs("acme", ""), { kind: Kind.GCS, bucket: "acme", isRoot: true });
  assertMembers(BlobPath.local("d/f"), { kind: Kind.LOCAL, key: "d/f", isGloballyUnique: false });
});

test("each change gives a new path in the same region", () => {
  const changes = [
    [archive.parent, "d/e"],
    [archive.root, ""],
    [archive.toDir(), "d/e/f.tar.gz/"],
    [archive.toDir().toFile(), "d/e/f.tar.gz"],
    [archive.root.join("a/", "/b//c", "d"), "a/b//c/d"],
    [archive.join(), "d/e/f.tar.gz"],
    [archive.withKey("k"), "k"],
    [archive.withName("g.txt"), "d/e/g.txt"],
    [archive.withStem("g"), "d/e/g.gz"],
    [archive.withSuffix(""), "d/e/f.tar"],
    [archive.withFolderName("x"), "d/x/f.tar.gz"],
    [archive.withFolderPath("/x/y/"), "x/y/f.tar.gz"],
  ];
  for (const [path, key] of changes) assert.deepEqual(path, BlobPath.s3("acme", "eu-west-1", key));
  assert.deepEqual(archive.parents.map(String), ["s3://acme/d/e", "s3://acme/d", "s3://acme/"]);
  assert.deepEqual(archive.withBucket("b").withField("region", "r").fields, ["b", "r"]);
});

test("a relative path carries an odd key to another store exactly", () => {
  const relative = BlobPath.parse("s3://acme/d//x/f").relativeTo(archive.parent.parent);
  assertMembers(relative, { parts: ["", "x", "f"], isEmpty: false });
  assert.equal(JSON.stringify(relative), '"/x/f"');
  assert.equal(BlobPath.gcs("copy", "out").joinRelative(relative).key, "out//x/f");
  assert.deepEqual(archive.relativeTo(archive), new RelativePath(""));
  assert.throws(() => archive.relativeTo(archive.withKey("d2")), { kind: "invalid-path" });
});

test("a glob matches the whole key", () => {
  assert.equal(archive.matches("**/*.{gz,zip}"), true);
  assert.equal(archive.matches("*.gz"), false);
});

test("equality includes the region, for deep comparison too", () => {
  const elsewhere = archive.withField("region", "us-east-1");
  assert.equal(archive.equals(archive.withName("f.tar.gz")), true);
  for (const other of [elsewhere, String(archive), { ...archive }, null]) {
    assert.equal(archive.equals(other), false);
  }
  assert.notDeepEqual(archive, elsewhere);
});

test("paths sort by UTF-8 bytes, not by UTF-16 units", () => {
  const sorted = ["😀", "\uff5e", "a"].map((key) => archive.withKey(key)).sort(BlobPath.compare);
  assert.deepEqual(
    sorted.map((path) => path.key),
    ["a", "\uff5e", "😀"],
  );
});

test("a path cannot be changed, not through the array it was made from either", () => {
  const fields = ["acme"];
  const path = BlobPath.fromFields(Kind.GCS, fields, "f");
  fields[0] = "other";
  assert.throws(() => (path.key = "g"), TypeError);
  assert.throws(() => path.fields.push("x"), TypeError);
  assert.equal(String(path), "gs://acme/f");
});

test("a record survives JSON, alone and in a message", () => {
  const message = JSON.parse(JSON.stringify({ input: archive }));
  assert.deepEqual(BlobPath.fromJSON(message.input), archive);
  assert.deepEqual(BlobPath.deserialise(archive.serialise()), archive);
});

test("a file of records is read in UTF-8 and UTF-16", () => {
  const lines = `\ufeff${archive.serialise()}\n${archive.parent.serialise()}\n`;
  for (const encoding of ["utf8", "utf16le"]) {
    const paths = BlobPath.deserialiseAll(Buffer.from(lines, encoding));
    assert.deepEqual(paths, [archive, archive.parent]);
  }
});

test("a missing field comes from the caller, then from the environment", (t) => {
  const before = process.env;
  t.after(() => (process.env = before));
  const region = (defaults) => BlobPath.parse("s3://acme/f", defaults).region;

  process.env = { AWS_REGION: "eu-west-2", AZURE_STORAGE_ACCOUNT: "acct" };
  assert.equal(region(), "eu-west-2");
  assert.equal(BlobPath.parse("az://box/f").account, "acct");
  process.env.IMPLICIT_BLOB_PATH_GEN_S3_REGION = "eu-west-3";
  assert.equal(region({ region: undefined }), "eu-west-3");
  assert.equal(region({ region: "ap-south-1" }), "ap-south-1");
  assert.equal(BlobPath.parse(archive.httpsUrl, { region: "ap-south-1" }).region, "eu-west-1");
});
