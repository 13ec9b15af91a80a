// Helpers for the I/O tests that run in every runtime.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { BlobPathError } from "blob-path";

/** Checks that a promise or a function fails with this kind, and gives the error. */
export async function fails(work, kind) {
  try {
    await (typeof work === "function" ? work() : work);
  } catch (error) {
    assert.ok(error instanceof BlobPathError, error?.stack);
    assert.equal(error.kind, kind, error.message);
    return error;
  }
  assert.fail(`it did not fail with ${kind}`);
}

/** Bytes in which no part of an upload equals another. */
export function noise(size) {
  const words = new Uint32Array(Math.ceil(size / 4));
  for (let at = 0; at < words.length; at++) words[at] = Math.imul(at + 1, 2654435761);
  return Buffer.from(words.buffer, 0, size);
}

/** A source of these chunks. A function among them is called and awaited in its turn. */
export async function* pieces(...steps) {
  for (const step of steps) {
    if (typeof step === "function") await step();
    else yield step;
  }
}
