// What a store must do. It moves the bytes of exact keys, and the component gives them their meaning.

import type { BlobPath } from "../path.js";

/**
 * Blobs by exact key. A key that ends in `/` is a folder's marker, and the empty key is the bucket.
 *
 * A method fails by throwing a `BlobPathError`, whose path the client fills in. Anything else that it
 * throws becomes the `cause` of an error of kind `other`.
 */
export interface Store {
  /** The blob at this key, or undefined. For the empty key, whether the bucket exists. */
  stat(path: BlobPath, request: StoreRequest): Promise<StoredBlob | undefined>;
  /** One page of the keys that begin with the path's key, which need not end at a slash. */
  list(prefix: BlobPath, request: ListRequest): Promise<StoredPage>;
  /** The stored bytes of one version. A missing blob is `does-not-exist`. */
  read(path: BlobPath, request: ReadRequest): Promise<StoredBytes>;
  /** Takes effect only once the body has ended. If the body throws, the old blob must stay. */
  write(path: BlobPath, body: AsyncIterable<Uint8Array>, request: WriteRequest): Promise<Receipt>;
  /** A missing blob is no error. */
  delete(path: BlobPath, request: DeleteRequest): Promise<void>;
  /** Copies within the store. Without this method, or if it gives undefined, the bytes are streamed. */
  copy?(from: BlobPath, to: BlobPath, request: CopyRequest): Promise<Receipt | undefined>;
  /** A URL that allows one request without credentials. */
  presign?(path: BlobPath, request: PresignRequest): Promise<string>;
  /** Throws unless the store can keep this metadata. A copy then goes without it, and says so. */
  checkMetadata?(metadata: Record<string, string>): void;
  /** @internal What only a disk can answer. */
  readonly disk?: Disk;
  /** @internal Whether it pays no heed to a path's bucket, and so must be given one. */
  readonly isOneBucket?: boolean;
  /** @internal Whether a page that begins at a key is known to leave nothing out. */
  readonly listsFromKey?: boolean;
  /** @internal Whether it is known to heed a delete's `ifMatch`, so that a move need not look first. */
  readonly guardsDeletes?: boolean;
}

export interface StoreRequest {
  /** Aborts when the caller cancels, or no longer needs the answer. */
  signal: AbortSignal;
  /** How many milliseconds a server may be silent. */
  timeout: number;
  /** @internal False if a server's ETags only look like MD5s. */
  trustsEtags?: boolean;
}

export interface ListRequest extends StoreRequest {
  /** Folds deeper keys into one entry for each folder, whose key ends in `/`. */
  oneLevel: boolean;
  /** The most entries to give. Otherwise the store's usual page. */
  size?: number | undefined;
  /** The `next` of the page before. */
  token?: string | undefined;
  /** Asks for the keys after this one, if `BLOB_PATH_SPLIT_LISTINGS` is true. A store may ignore it. */
  startAfter?: string | undefined;
}

export interface ReadRequest extends StoreRequest {
  /** The first byte. Past the end, the body is empty. */
  offset: number;
  /** The most bytes to give, never 0. Otherwise the rest of the blob. */
  length?: number | undefined;
  /** Fails with `precondition-failed` unless the blob has this ETag. */
  ifMatch?: string | undefined;
}

export interface WriteRequest extends StoreRequest {
  /** The body's length, where it is known beforehand. */
  size?: number | undefined;
  /** Content headers, by lower-case name. */
  headers: Record<string, string>;
  metadata: Record<string, string>;
  /** Fails with `already-exists` if there is a blob. */
  createOnly: boolean;
  /** Fails with `precondition-failed` unless there is a blob with this ETag. */
  ifMatch?: string | undefined;
  /** @internal The `settings` of the blob in this store whose place it takes. */
  settings?: Record<string, string> | undefined;
}

export interface DeleteRequest extends StoreRequest {
  /** Fails with `precondition-failed` if the blob has another ETag. A move gives it. */
  ifMatch?: string | undefined;
}

export interface CopyRequest extends WriteRequest {
  /** What `stat` gave. The copy fails with `precondition-failed` if that has changed. */
  source: StoredBlob;
  /** Whether the copy takes the source's place, and so should keep its class and encryption. */
  isMove: boolean;
}

export interface PresignRequest extends StoreRequest {
  method: "GET" | "PUT";
  seconds: number;
}

export interface StoredEntry {
  key: string;
  size: number;
  lastModified?: Date | undefined;
  /** Without quotes. It must change whenever the content does. */
  etag?: string | undefined;
  /** Lower-case hex that may be the content's MD5. A sync takes a match for equal content. */
  md5?: string | undefined;
}

export interface StoredBlob extends StoredEntry {
  headers?: Record<string, string>;
  metadata?: Record<string, string>;
  /** What else the blob has, such as `tags`, which a streamed copy names as dropped. */
  extras?: string[];
  /** @internal What keeps all of those but the tags in a move within the store. */
  settings?: Record<string, string>;
}

export interface StoredPage {
  entries: StoredEntry[];
  /** A token for the next page. The listing is complete only when there is none. */
  next?: string | undefined;
}

export interface StoredBytes {
  /** The whole blob, whatever range was asked for. */
  blob: StoredBlob;
  body: ReadableStream<Uint8Array> | AsyncIterable<Uint8Array> | Uint8Array;
  /** Of the whole blob. A read of all its bytes fails with `corrupt` unless they match. */
  checksum?: Checksum | undefined;
}

export interface Checksum {
  algorithm: "md5" | "sha1" | "sha256" | "crc32" | "crc32c" | "crc64nvme";
  /** In hex. */
  value: string;
  /** @internal What to try if the bytes do not match. */
  hint?: string;
}

export interface Receipt {
  /** The new blob's ETag, as `stat` would give it. */
  etag?: string | undefined;
}

/** @internal What a name on a disk is. */
export type FileType =
  "file" | "folder" | "link-to-file" | "link-to-folder" | "other-link" | "special";

/** @internal A page of a disk, with what could not be listed and the types of odd files. */
export interface DiskPage extends StoredPage {
  failures?: Error[];
  types?: [string, FileType][];
}

/** @internal The part of the `stores` and `transfers` interfaces that concerns disks. */
export interface Disk {
  /** The absolute OS path, with links resolved. A folder's slash is kept. */
  realName(path: BlobPath): Promise<string>;
  fileType(path: BlobPath): Promise<FileType | undefined>;
  walk(prefix: BlobPath, request: ListRequest, followsLinks: boolean): Promise<DiskPage>;
  /** The file's MD5 or, given a size of part, the ETag that S3 gives an upload in such parts. */
  digest(path: BlobPath, request: StoreRequest, partSize?: number): Promise<string>;
  /** Makes a missing folder, no more open than the source. */
  openFolder(source: BlobPath, folder: BlobPath): Promise<void>;
  /** Moves a plain file in one step. Undefined where that cannot be done. */
  rename(from: BlobPath, to: BlobPath): Promise<StoredEntry | undefined>;
}
