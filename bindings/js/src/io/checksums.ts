// Holding bytes to a checksum, and trying again when they were damaged on the way.

import { beginHash } from "#hashes";
import { BlobPathError } from "../error.js";
import { isKind, unsupported } from "./errors.js";
import type { Hash } from "./hashes/types.js";
import { toHex } from "./headers.js";
import type { Checksum } from "./store.js";

const ALGORITHMS = ["md5", "sha1", "sha256", "crc32", "crc32c", "crc64nvme"];
/** How many times in all a transfer is made that arrives damaged. */
export const MAX_DAMAGED = 3;

export const ETAG_HINT =
  "if this server's ETags only look like MD5s, set AWS_RESPONSE_CHECKSUM_VALIDATION=when_required";

export async function md5Of(bytes: Uint8Array): Promise<Uint8Array> {
  const hash = await beginHash("md5");
  await hash.update(bytes);
  return hash.digest();
}

/** The error for an upload whose damage only its ETag has shown. */
export function keptOtherBytes(hint?: string): BlobPathError {
  const message = "the store has kept other bytes than were sent, as its ETag shows";
  return new BlobPathError("corrupt", message, { hint });
}

/** Holds the chunks of a whole blob to its checksum. */
export class Verifier {
  #hash: Promise<Hash> | undefined;

  constructor(private readonly checksum: Checksum) {}

  async add(chunk: Uint8Array): Promise<void> {
    await (await this.#begun()).update(chunk);
  }

  /** Throws `corrupt` unless the chunks were right. */
  async finish(): Promise<void> {
    const { algorithm, value, hint } = this.checksum;
    if (toHex(await (await this.#begun()).digest()) === value.toLowerCase()) return;
    const message = `the bytes that were read do not match the blob's ${algorithm.toUpperCase()}`;
    throw new BlobPathError("corrupt", message, { hint });
  }

  #begun(): Promise<Hash> {
    const { algorithm } = this.checksum;
    if (!ALGORITHMS.includes(algorithm)) throw unsupported(`checksums by ${algorithm}`);
    return (this.#hash ??= beginHash(algorithm));
  }
}

/** Repeats a transfer that fails as `corrupt`, a few times. */
export async function untilIntact<T>(transfer: () => Promise<T>): Promise<T> {
  for (let count = 1; ; count++) {
    try {
      return await transfer();
    } catch (error) {
      if (!isKind(error, "corrupt") || count >= MAX_DAMAGED) throw error;
    }
  }
}
