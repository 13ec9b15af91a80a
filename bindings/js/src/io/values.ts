// What a client gives back.

import type { BlobPathError } from "../error.js";
import type { BlobPath } from "../path.js";

/** A blob or a folder, as it was listed. */
export interface Entry {
  /** A folder's is spelled with a trailing slash. */
  path: BlobPath;
  isDir: boolean;
  size: number;
  lastModified: Date | undefined;
  /** Without quotes. It changes whenever the content does. */
  etag: string | undefined;
}

export interface Stat extends Entry {
  contentType: string | undefined;
  /** The content headers by lower-case name, `content-type` among them. */
  headers: Record<string, string>;
  metadata: Record<string, string>;
}

/** One step of a listing. */
export interface Page {
  entries: Entry[];
  /** What could not be listed, such as an unreadable folder. The listing goes on. */
  failures: BlobPathError[];
  /** Pass it back with the same path and options until there is none, past empty pages too. */
  cursor: string | undefined;
}

/** The blob that a write or a copy made. */
export interface Written {
  size: number;
  etag: string | undefined;
  /** What a copy left behind, such as `metadata` or `tags`. */
  dropped: string[];
}

/** What a tree operation did or, in a dry run, would do. */
export interface Report {
  /** Files copied or moved. */
  copied: number;
  bytes: number;
  deleted: number;
  unchanged: number;
  /** Files and links that an option left alone. */
  skipped: number;
  dropped: string[];
  /** What deserves a look and is no failure, such as names that only look alike. */
  warnings?: string[];
}

/** One file of a tree that is done, has failed or, in a dry run, would be done. */
export interface Progress {
  operation: "copy" | "move" | "delete" | "make-dir";
  path: BlobPath;
  destination: BlobPath | undefined;
  size: number;
  error: BlobPathError | undefined;
}
