export { Client } from "./client.js";
export { IncompleteError } from "./errors.js";
export type {
  Attributes,
  CallOptions,
  ClientOptions,
  CopyTreeOptions,
  Data,
  DeleteTreeOptions,
  ListOptions,
  PageOptions,
  PathLike,
  PresignOptions,
  ReadOptions,
  SyncOptions,
  WriteOptions,
} from "./options.js";
export type {
  CopyRequest,
  DeleteRequest,
  ListRequest,
  PresignRequest,
  ReadRequest,
  Receipt,
  Store,
  StoredBlob,
  StoredBytes,
  StoredEntry,
  StoredPage,
  StoreRequest,
  WriteRequest,
} from "./store.js";
export { MemoryStore } from "./stores/memory.js";
export { R2Store } from "./stores/r2.js";
export type { Entry, Page, Progress, Report, Stat, Written } from "./values.js";
