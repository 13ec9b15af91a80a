// The jobs of a tree, a bounded number at once.

import { BlobPathError } from "../../error.js";
import { beside, type BlobPath } from "../../path.js";
import { about } from "../errors.js";
import { Semaphore } from "../signals.js";
import { MAX_UPLOAD_BUFFERS } from "../stores/parts.js";
import { makeDir } from "./blobs.js";
import type { Call } from "./call.js";
import { type Copied, copy, move } from "./copy.js";
import * as wit from "./wit.js";

/** How many bytes the files in flight may buffer. */
const MAX_BUFFERED = 64 << 20;
/** How many jobs may wait before the component must. */
const MAX_BACKLOG = 1000;
/** How many files in a row may find a store unavailable before the rest are not tried. */
const MAX_UNAVAILABLE = 8;

const NOTHING: Copied = { size: 0, etag: undefined, dropped: [] };

export class Queue {
  readonly #lanes: Semaphore;
  readonly #buffers = new Semaphore(MAX_BUFFERED);
  readonly #terms: wit.WriteTerms;
  #outcomes: wit.Outcome[] = [];
  #unfinished = 0;
  #unavailable = 0;
  #onFinish: (() => void) | undefined;

  constructor(
    private readonly call: Call,
    private readonly source: BlobPath,
    private readonly destination: BlobPath,
    private readonly options: wit.QueueOptions,
  ) {
    this.#lanes = new Semaphore(call.shared.concurrency);
    this.#terms = wit.liftTerms(options);
  }

  push(jobs: wit.Job[]): Promise<wit.Outcome[]> {
    this.#unfinished += jobs.length;
    for (const job of jobs) void this.#lanes.with(1, () => this.#run(job));
    return this.#waitUntil(MAX_BACKLOG);
  }

  drain(): Promise<wit.Outcome[]> {
    return this.#waitUntil(0);
  }

  async openFolder(sourceKey: string, destinationKey: string): Promise<void> {
    const { call } = this;
    const [from, to] = [beside(this.source, sourceKey), beside(this.destination, destinationKey)];
    if (this.options.dryRun || call.storeOf(from) !== call.storeOf(to)) return;
    await call.ask(to, ({ disk }) => disk?.openFolder(from, to));
  }

  /** No times or modes are preserved, so folders need nothing at the end. */
  closeFolders(): wit.Error[] {
    return [];
  }

  /** Files move one by one. */
  renameFolder(): boolean {
    return false;
  }

  async #waitUntil(unfinished: number): Promise<wit.Outcome[]> {
    while (this.#unfinished > unfinished) {
      await new Promise<void>((wake) => (this.#onFinish = wake));
    }
    const outcomes = this.#outcomes;
    this.#outcomes = [];
    return outcomes;
  }

  async #run(job: wit.Job): Promise<void> {
    const { id, operation } = job;
    const [source, size] = [beside(this.source, job.entry.key), Number(job.entry.size)];
    const target = beside(this.destination, job.destinationKey);
    let error: BlobPathError | undefined;
    try {
      const copied: Copied = this.options.dryRun
        ? { ...NOTHING, size }
        : await this.#try(job, source, target);
      const { etag, dropped } = copied;
      const val = { size: BigInt(copied.size), etag, dropped };
      this.#outcomes.push({ id, sourceEtag: copied.source?.etag, written: { tag: "ok", val } });
      this.#unavailable = 0;
    } catch (thrown) {
      this.call.lastError = error = about(source, thrown);
      this.#outcomes.push({ id, written: { tag: "err", val: wit.lowerError(error) } });
      this.#unavailable = error.kind === "unavailable" ? this.#unavailable + 1 : 0;
    }
    const path = operation === "make-dir" ? target : source;
    const destination = operation === "copy" || operation === "move" ? target : undefined;
    this.call.onProgress?.({ operation, path, destination, size, error });
    this.#unfinished--;
    this.#onFinish?.();
  }

  async #try(job: wit.Job, source: BlobPath, destination: BlobPath): Promise<Copied> {
    const { call } = this;
    const { operation, entry, fallbackType } = job;
    const isTransfer = operation === "copy" || operation === "move";
    const buffered = isTransfer ? Math.min(Number(entry.size), MAX_UPLOAD_BUFFERS) : 0;
    return this.#buffers.with(buffered, async () => {
      if (this.#unavailable >= MAX_UNAVAILABLE) {
        throw new BlobPathError("unavailable", "was not tried, as the store stays unavailable");
      }
      const transfer = { source, destination, terms: this.#terms, fallbackType };
      if (isTransfer) return (operation === "move" ? move : copy)(call, transfer);
      if (operation === "make-dir") await makeDir(call, destination);
      else await call.ask(source, (store) => store.delete(source, call.request));
      return NOTHING;
    });
  }
}
