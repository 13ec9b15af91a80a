// `#hashes` outside workerd: the runtime's own where it has them, and otherwise those of hash-wasm.

import * as library from "../../../generated/io/hashes.js";
import { builtinCrypto } from "../runtime.js";
import type { Algorithm, Hash } from "./types.js";

/** The CRCs are named by their reversed polynomials. */
const IN_LIBRARY: Record<Algorithm, () => ReturnType<typeof library.createMD5>> = {
  md5: library.createMD5,
  sha1: library.createSHA1,
  sha256: library.createSHA256,
  crc32: () => library.createCRC32(0xedb88320),
  crc32c: () => library.createCRC32(0x82f63b78),
  crc64nvme: () => library.createCRC64("9a6c9329ac4bc9b5"),
};

export async function beginHash(algorithm: Algorithm): Promise<Hash> {
  try {
    if (builtinCrypto && !algorithm.startsWith("crc")) return builtinCrypto.createHash(algorithm);
  } catch {
    // Node has no MD5 in FIPS mode.
  }
  const hash = await IN_LIBRARY[algorithm]();
  return { update: (chunk) => hash.update(chunk), digest: () => hash.digest("binary") };
}
