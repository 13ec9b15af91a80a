import type { Checksum } from "../store.js";

export type Algorithm = Checksum["algorithm"];

/** A hash that is fed a chunk at a time. */
export interface Hash {
  /** The chunk may be overwritten once this has settled. */
  update(chunk: Uint8Array): unknown;
  digest(): Uint8Array | Promise<Uint8Array>;
}
