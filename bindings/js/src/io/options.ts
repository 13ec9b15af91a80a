// What a client's methods take.

import type { Defaults } from "../defaults.js";
import type { BlobPath } from "../path.js";
import type { Store } from "./store.js";
import type { Progress } from "./values.js";

/** A path, or any text that `BlobPath.parse` reads: a URI or a record. */
export type PathLike = BlobPath | string;

/** What can be written. Text is written as UTF-8. */
export type Data =
  | string
  | ArrayBuffer
  | ArrayBufferView
  | Blob
  | ReadableStream<Uint8Array>
  | AsyncIterable<Uint8Array | string>;

export interface ClientOptions {
  /** Stores by scheme, such as `s3`, or by bucket, such as `s3://acme`. A bucket's own comes first. */
  stores?: Record<string, Store> | undefined;
  /** For paths that are given as text, as in `BlobPath.parse`. */
  defaults?: Defaults | undefined;
  /** The most files of a tree, or pages of a listing, in flight. 32 unless given. */
  concurrency?: number | undefined;
  /** How many milliseconds a server may be silent. 12,000 unless given. */
  timeout?: number | undefined;
}

export interface CallOptions {
  /** Ends the call with an error of kind `cancelled`. */
  signal?: AbortSignal | undefined;
}

export interface ReadOptions extends CallOptions {
  /** The first byte. Past the end, the read is empty. */
  offset?: number | undefined;
  /** The most bytes to read. */
  length?: number | undefined;
  /** Fails with `precondition-failed` unless the blob has this ETag. */
  ifMatch?: string | undefined;
}

/** What a new blob holds beside its bytes. On a copy, these are laid over the source's. */
export interface Attributes {
  /** Guessed from the suffix unless given. */
  contentType?: string | undefined;
  /** `content-encoding`, `content-language`, `content-disposition` and `cache-control`. */
  headers?: Record<string, string> | undefined;
  metadata?: Record<string, string> | undefined;
}

export interface WriteOptions extends CallOptions, Attributes {
  /** Fails with `already-exists` if there is a blob. */
  createOnly?: boolean | undefined;
  /** Fails with `precondition-failed` unless there is a blob with this ETag. */
  ifMatch?: string | undefined;
}

export interface PresignOptions extends CallOptions {
  /** `GET` unless given. */
  method?: "GET" | "PUT" | undefined;
  /** How long the URL lasts. An hour unless given. */
  seconds?: number | undefined;
}

/** Which entries below a folder are taken. */
export interface Selection {
  /** Relative to the folder, such as `2026/*.csv`. It finds its own depth. */
  glob?: string | undefined;
  /** Such as `size >= 1KiB and suffix == ".json"`. */
  filter?: string | undefined;
}

export interface ListOptions extends CallOptions, Selection {
  /** Gives the files at any depth, and no folders. */
  recursive?: boolean | undefined;
  /** Stops after this many entries. */
  limit?: number | undefined;
  /** Entries for each request. With this, no request is made ahead of need. */
  pageSize?: number | undefined;
}

export interface PageOptions extends ListOptions {
  /** The cursor of the page before. */
  cursor?: string | undefined;
}

/** What every tree operation takes. */
export interface TreeOptions extends CallOptions {
  /** Patterns. With any, only the files that match one take part. */
  include?: readonly string[] | undefined;
  /** Patterns that win over `include`. */
  exclude?: readonly string[] | undefined;
  /** What to do at a symbolic link on a disk. */
  links?: "follow" | "skip" | undefined;
  /** Confirms an operation that would empty a whole bucket or root. */
  wholeRoot?: boolean | undefined;
  dryRun?: boolean | undefined;
  /** Called for each file. If it throws, the operation stops with that error. */
  onProgress?: ((progress: Progress) => void) | undefined;
}

export interface DeleteTreeOptions extends TreeOptions, Selection {}

export interface CopyTreeOptions extends TreeOptions, Selection, Attributes {
  /** Leaves a file alone if the destination has one of its name. */
  skipExisting?: boolean | undefined;
}

export interface SyncOptions extends TreeOptions, Attributes {
  /** Deletes the files that the source lacks, once everything else has succeeded. */
  delete?: boolean | undefined;
  /** A sync that would delete more files than this deletes none. */
  maxDelete?: number | undefined;
  /** Takes files of one size for unchanged. */
  sizeOnly?: boolean | undefined;
}
