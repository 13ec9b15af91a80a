// The contract's types, as jco generates them.

export type * from "../generated/interfaces/blob-path-core-types.js";
export type {
  Page,
  PageRequest,
  ReadOptions,
  WriteOptions,
} from "../generated/interfaces/blob-path-core-storage.js";
export type { Job, Outcome } from "../generated/interfaces/blob-path-core-transfers.js";
