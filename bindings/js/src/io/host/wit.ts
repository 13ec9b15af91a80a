// The contract's types, as jco generates them, and conversions to and from them.

import type * as types from "../../../generated/io/interfaces/blob-path-core-types.js";
import { BlobPathError, reasonOf } from "../../error.js";
import { beside, type BlobPath } from "../../path.js";
import { checkSize } from "../errors.js";
import type { StoredBlob, StoredEntry, WriteRequest } from "../store.js";
import type { Entry, Stat, Written } from "../values.js";

export type * from "../../../generated/io/interfaces/blob-path-core-types.js";
export type {
  ListOptions,
  SyncOptions,
  TreeOptions,
} from "../../../generated/io/interfaces/blob-path-core-blobs.js";
export type {
  ReadOptions,
  WriteOptions,
} from "../../../generated/io/interfaces/blob-path-core-storage.js";
export type { Sort } from "../../../generated/io/interfaces/blob-path-internal-limits.js";
export type { Summary } from "../../../generated/io/interfaces/blob-path-internal-operations.js";
export type {
  PageRequest,
  Settings,
} from "../../../generated/io/interfaces/blob-path-internal-options.js";
export type { Guarantees } from "../../../generated/io/interfaces/blob-path-internal-rules.js";
export type {
  PlannedListing,
  Traits,
} from "../../../generated/io/interfaces/blob-path-internal-stores.js";
export type {
  Answer,
  Copied,
  Job,
  Outcome,
  Step,
  Terms,
} from "../../../generated/io/interfaces/blob-path-internal-transfers.js";
export type { Location, Page } from "../../../generated/io/interfaces/blob-path-internal-values.js";

const NANOSECONDS = 1_000_000n;
/** The furthest time from 1970, in milliseconds, whose nanoseconds fit 64 bits. */
const MAX_TIME = 9_223_372_036_854;

export function lowerError(error: BlobPathError): types.Error {
  const { kind, path, code, hint } = error;
  return { kind, message: reasonOf(error), path, code, hint };
}

/** An error of the component. One that began as `given` has lost its cause, and gets it back. */
export function liftError(
  { kind, message, ...details }: types.Error,
  given: BlobPathError | undefined,
): BlobPathError {
  const isEcho = given && given.path === details.path && reasonOf(given) === message;
  return new BlobPathError(kind, message, { ...details, cause: isEcho ? given.cause : undefined });
}

export function isFolderKey(key: string): boolean {
  return key === "" || key.endsWith("/");
}

export function lowerEntry({ key, size, lastModified, etag, md5 }: StoredEntry): types.Entry {
  const time = lastModified?.getTime() ?? NaN;
  return {
    key,
    isDir: isFolderKey(key),
    size: BigInt(checkSize(size)),
    modified: Math.abs(time) <= MAX_TIME ? BigInt(time) * NANOSECONDS : undefined,
    etag,
    md5,
    isLatest: true,
    isDeleteMarker: false,
  };
}

export function liftEntry(path: BlobPath, entry: types.Entry): Entry {
  const { key, isDir, size, modified, etag } = entry;
  const lastModified =
    modified === undefined ? undefined : new Date(Number(modified / NANOSECONDS));
  return { path: beside(path, key), isDir, size: Number(size), lastModified, etag };
}

type Attributes = Pick<WriteRequest, "headers" | "metadata">;

export function lowerAttributes(given: Partial<Attributes>): types.Attributes {
  const { headers = {}, metadata = {} } = given;
  return { headers: Object.entries(headers), metadata: Object.entries(metadata), tags: [] };
}

export function liftAttributes({ headers, metadata }: types.Attributes): Attributes {
  return { headers: Object.fromEntries(headers), metadata: Object.fromEntries(metadata) };
}

export function lowerInfo(blob: StoredBlob): types.Info {
  return { entry: lowerEntry(blob), ...lowerAttributes(blob) };
}

export function liftInfo(path: BlobPath, info: types.Info): Stat {
  const headers = Object.fromEntries(info.headers);
  return {
    ...liftEntry(path, info.entry),
    contentType: headers["content-type"],
    headers,
    metadata: Object.fromEntries(info.metadata),
  };
}

export function lowerWritten({ size, etag, dropped }: Written): types.Written {
  return { size: BigInt(size), etag, dropped };
}

/** The condition and attributes of a write. */
export type WriteTerms = Pick<
  WriteRequest,
  "headers" | "metadata" | "createOnly" | "ifMatch" | "settings"
>;

export function liftTerms(options: {
  condition: types.Condition;
  attributes: types.Attributes;
}): WriteTerms {
  const { condition, attributes } = options;
  return {
    ...liftAttributes(attributes),
    createOnly: condition.tag === "create-only",
    ifMatch: condition.tag === "if-match" ? condition.val : undefined,
  };
}
