import assert from "node:assert/strict";
import { test } from "node:test";
import { BlobPath, Kind } from "blob-path";

const vault = {
  name: "acme-vault",
  scheme: "vault",
  fields: [{ name: "shelf" }, { name: "site" }, { name: "zone", identifies: false, default: "z1" }],
};

test("the four kinds are there from the start", () => {
  const names = Kind.all().map((kind) => kind.name);
  assert.deepEqual(names.slice(0, 4).sort(), [Kind.S3, Kind.AZURE, Kind.GCS, Kind.LOCAL]);
});

test("a registered kind parses, prints and travels as a record", () => {
  const record = {
    kind: "acme-vault",
    payload: { shelf: "top", site: "north", zone: "z1", key: ["d", "f"] },
  };
  assert.throws(() => BlobPath.fromJSON(record), { kind: "invalid-path" });
  Kind.register(vault);
  assert.deepEqual(BlobPath.parse("vault://top@north/d/f").toJSON(), record);
  assert.equal(String(BlobPath.fromJSON(record).parent), "vault://top@north/d");
});

test("a rooted kind keeps its paths under the root", () => {
  const options = { keyField: "names", rooted: true, globallyUnique: false };
  Kind.register({ name: "acme-scratch", scheme: "scratch", ...options });
  const path = BlobPath.parse("scratch://d");
  assert.deepEqual(path.toJSON().payload, { names: ["d"] });
  assert.equal(path.isGloballyUnique, false);
  assert.throws(() => path.join(".."), { kind: "invalid-path" });
});

test("a kind may be registered again, but its name and scheme are taken", () => {
  Kind.register(vault);
  Kind.register(Kind.all().find((kind) => kind.name === vault.name));
  assert.throws(() => Kind.register({ ...vault, rooted: true }), { kind: "already-exists" });
  assert.throws(() => Kind.register({ name: "mine", scheme: "s3" }), { kind: "already-exists" });
});

test("a wrong definition is refused", () => {
  for (const wrong of [{ scheme: "https" }, { fields: ["shelf"] }, { fields: 3 }, { rooted: 1 }]) {
    const definition = { name: "mine", scheme: "mine", ...wrong };
    assert.throws(() => Kind.register(definition), { kind: "invalid-input" });
  }
});
