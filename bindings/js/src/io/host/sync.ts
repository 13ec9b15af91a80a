// What a sync needs beside a queue: the record of earlier runs, and proof that files are equal.

import type { BlobPath } from "../../path.js";
import { concat } from "../chunks.js";
import { Semaphore } from "../signals.js";
import { partSizeFor } from "../stores/parts.js";
import { stat } from "./blobs.js";
import type { Call } from "./call.js";

/** How many pairs of folders a client remembers. */
const MAX_JOURNALS = 64;

/** What earlier syncs of one source to one destination recorded. It lasts as long as the client. */
export class Journal {
  readonly #name: string;

  constructor(
    private readonly journals: Map<string, Uint8Array>,
    ends: BlobPath[],
    private readonly isReadOnly: boolean,
  ) {
    this.#name = JSON.stringify(ends.map(String));
  }

  load(): Uint8Array {
    return this.journals.get(this.#name) ?? new Uint8Array();
  }

  /** The process that would lose a run loses this too, so only `finish` keeps anything. */
  append(): void {
    return;
  }

  finish(bytes: Uint8Array): void {
    if (this.isReadOnly) return;
    const { journals } = this;
    journals.delete(this.#name);
    journals.set(this.#name, concat([bytes]));
    const [oldest] = journals.keys();
    if (oldest !== undefined && journals.size > MAX_JOURNALS) journals.delete(oldest);
  }
}

/** Whether the ETag of an upload in parts proves two files equal. The component compares plain MD5s. */
async function isSame(call: Call, ends: BlobPath[]): Promise<boolean> {
  const files = ends.filter((path) => call.storeOf(path).disk);
  const blobs = await Promise.all(
    ends.filter((path) => !files.includes(path)).map((path) => stat(call, path)),
  );
  const [[file], [blob, other]] = [files, blobs];
  if (!blob?.etag || !/^[0-9a-f]{32}-\d+$/.test(blob.etag)) return false;
  if (!file) return blob.etag === other?.etag;
  const partSize = partSizeFor(blob.size);
  return (
    blob.etag === (await call.ask(file, ({ disk }) => disk?.digest(file, call.request, partSize)))
  );
}

/** For each pair, whether it is proved equal. A look that fails proves nothing. */
export function sameContent(call: Call, pairs: BlobPath[][]): Promise<boolean[]> {
  const lanes = new Semaphore(call.shared.concurrency);
  return Promise.all(
    pairs.map((ends) => lanes.with(1, () => isSame(call, ends).catch(() => false))),
  );
}
