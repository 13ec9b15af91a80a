import assert from "node:assert/strict";
import { test } from "node:test";
import { BlobPath } from "blob-path";
import { Client } from "blob-path/io";

// Node 20 has no JSPI. A later one is made to lack it.
delete WebAssembly.Suspending;

test("without JSPI a client names the runtimes that work, and paths still do", () => {
  const message = /needs JSPI.*Node 24.*Deno 2.*Bun 1.*workerd/;
  assert.throws(() => Client.fromEnv(), { name: "BlobPathError", kind: "unsupported", message });
  assert.equal(BlobPath.parse("s3://acme/d/f").parent.toString(), "s3://acme/d");
});
