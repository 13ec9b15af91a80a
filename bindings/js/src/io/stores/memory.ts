import type { BlobPath } from "../../path.js";
import { concat } from "../chunks.js";
import { checkCondition } from "../conditions.js";
import { missing, refused } from "../errors.js";
import { compareKeys } from "../order.js";
import type * as store from "../store.js";

const PAGE_SIZE = 1000;

interface Held {
  blob: store.StoredBlob;
  bytes: Uint8Array;
}

class Bucket {
  readonly blobs = new Map<string, Held>();
  /** The keys in order. Undefined once one has come or gone. */
  sorted: string[] | undefined;

  /** The keys from the first that is not before `start`. */
  *keysFrom(start: string): Generator<string> {
    const keys = (this.sorted ??= [...this.blobs.keys()].sort(compareKeys));
    let [low, high] = [0, keys.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (compareKeys(keys[middle] ?? "", start) < 0) low = middle + 1;
      else high = middle;
    }
    for (let key; (key = keys[low++]) !== undefined;) yield key;
  }
}

/** Blobs in memory, for tests. It serves any kind of path and any key, and every bucket exists. */
export class MemoryStore implements store.Store {
  /** @internal */
  readonly listsFromKey = true;
  readonly #buckets = new Map<string, Bucket>();

  stat(path: BlobPath): Promise<store.StoredBlob | undefined> {
    const blob = path.isRoot ? { key: "", size: 0 } : this.#bucket(path).blobs.get(path.key)?.blob;
    return Promise.resolve(blob);
  }

  list(prefix: BlobPath, request: store.ListRequest): Promise<store.StoredPage> {
    const { oneLevel, size = PAGE_SIZE, token, startAfter } = request;
    const bucket = this.#bucket(prefix);
    const after = token ?? startAfter ?? "";
    const entries: store.StoredEntry[] = [];
    let last = token;
    for (const key of bucket.keysFrom(compareKeys(after, prefix.key) > 0 ? after : prefix.key)) {
      if (!key.startsWith(prefix.key)) break;
      const slash = oneLevel ? key.indexOf("/", prefix.key.length) : -1;
      const name = slash < 0 ? key : key.slice(0, slash + 1);
      if (name === last || key === after) continue;
      if (entries.length >= size) return Promise.resolve({ entries, next: last });
      entries.push((slash < 0 && bucket.blobs.get(key)?.blob) || { key: name, size: 0 });
      last = name;
    }
    return Promise.resolve({ entries });
  }

  read(path: BlobPath, request: store.ReadRequest): Promise<store.StoredBytes> {
    const { offset, length = Infinity, ifMatch } = request;
    const held = this.#bucket(path).blobs.get(path.key);
    if (!held) return Promise.reject(missing());
    if (ifMatch !== undefined && ifMatch !== held.blob.etag) return Promise.reject(refused(false));
    return Promise.resolve({ blob: held.blob, body: held.bytes.slice(offset, offset + length) });
  }

  async write(
    path: BlobPath,
    body: AsyncIterable<Uint8Array>,
    { headers, metadata, createOnly, ifMatch }: store.WriteRequest,
  ): Promise<store.Receipt> {
    const chunks: Uint8Array[] = [];
    // A source may reuse its buffer for the next chunk.
    for await (const chunk of body) chunks.push(concat([chunk]));
    const [bucket, { key }] = [this.#bucket(path), path];
    const old = bucket.blobs.get(key);
    checkCondition(old?.blob, { createOnly, ifMatch });
    const [bytes, etag] = [concat(chunks), crypto.randomUUID()];
    const blob = { key, size: bytes.length, lastModified: new Date(), etag, headers, metadata };
    bucket.blobs.set(key, { blob, bytes });
    if (!old) bucket.sorted = undefined;
    return { etag };
  }

  delete(path: BlobPath, request?: store.DeleteRequest): Promise<void> {
    return new Promise((resolve) => {
      const bucket = this.#bucket(path);
      const held = bucket.blobs.get(path.key);
      if (held) checkCondition(held.blob, request ?? {});
      if (bucket.blobs.delete(path.key)) bucket.sorted = undefined;
      resolve();
    });
  }

  #bucket(path: BlobPath): Bucket {
    const name = path.root.toString();
    const bucket = this.#buckets.get(name) ?? new Bucket();
    this.#buckets.set(name, bucket);
    return bucket;
  }
}
