// The jobs of a tree, and the steps of its moves, a bounded number at once.

import { BlobPathError } from "../../error.js";
import { beside, type BlobPath } from "../../path.js";
import { about } from "../errors.js";
import { Semaphore } from "../signals.js";
import { MAX_UPLOAD_BUFFERS } from "../stores/parts.js";
import type { Progress } from "../values.js";
import { makeDir, stat } from "./blobs.js";
import type { Call } from "./call.js";
import { type Copied, copy, rename, type Transfer } from "./copy.js";
import * as wit from "./wit.js";

/** How many bytes the files in flight may buffer. */
const MAX_BUFFERED = 64 << 20;
/** How many files in a row may find a store unavailable before the rest are not tried. */
const MAX_UNAVAILABLE = 8;

const NOTHING: Copied = { size: 0, etag: undefined, dropped: [] };

interface Task extends Transfer {
  job: wit.Job;
  size: number;
  /** Why its last step failed. */
  error?: BlobPathError | undefined;
}

function lowerCopied(tag: "done" | "copied", copied: Copied): wit.Answer {
  const source = wit.lowerEntry(copied.source ?? { key: "", size: 0 });
  return { tag, val: { source, written: wit.lowerWritten(copied) } };
}

export class Queue {
  readonly #lanes: Semaphore;
  readonly #buffers = new Semaphore(MAX_BUFFERED);
  readonly #terms: wit.WriteTerms;
  /** The moves that have not ended. */
  readonly #moves = new Map<bigint, Task>();
  readonly #outcomes: wit.Outcome[] = [];
  #unavailable = 0;
  #onOutcome: (() => void) | undefined;

  constructor(
    private readonly call: Call,
    private readonly source: BlobPath,
    private readonly destination: BlobPath,
    private readonly options: wit.Terms,
  ) {
    this.#lanes = new Semaphore(call.shared.concurrency);
    this.#terms = wit.liftTerms(options);
  }

  push(jobs: wit.Job[]): void {
    for (const job of jobs) {
      const task = {
        job,
        size: Number(job.entry.size),
        source: beside(this.source, job.entry.key),
        destination: beside(this.destination, job.destinationKey),
        terms: this.#terms,
        fallbackType: job.fallbackType,
      };
      if (job.operation === "move" && !this.options.dryRun) this.#moves.set(job.id, task);
      else void this.#lanes.with(1, () => this.#answer(task));
    }
  }

  advance(steps: [bigint, wit.Step][]): void {
    for (const [id, step] of steps) {
      const task = this.#moves.get(id);
      if (!task) continue;
      if (step.tag === "end") {
        this.#moves.delete(id);
        this.#report(task, step.val && wit.liftError(step.val, task.error));
        continue;
      }
      const isUrgent = step.tag === "look" || step.tag === "delete";
      void this.#lanes.with(1, () => this.#answer(task, step), isUrgent);
    }
  }

  async wait(count: number): Promise<wit.Outcome[]> {
    while (this.#outcomes.length < count) {
      await new Promise<void>((wake) => (this.#onOutcome = wake));
    }
    return this.#outcomes.splice(0);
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

  /** Does a job, or one step of a move, and leaves its outcome for the component. */
  async #answer(task: Task, step?: wit.Step): Promise<void> {
    const { id } = task.job;
    task.error = undefined;
    try {
      if (this.#unavailable >= MAX_UNAVAILABLE) {
        throw new BlobPathError("unavailable", "was not tried, as the store stays unavailable");
      }
      const val = step ? await this.#step(task, step) : lowerCopied("done", await this.#run(task));
      this.#outcomes.push({ id, answer: { tag: "ok", val } });
    } catch (thrown) {
      this.call.lastError = task.error = about(task.source, thrown);
      this.#outcomes.push({ id, answer: { tag: "err", val: wit.lowerError(task.error) } });
    }
    this.#unavailable = task.error?.kind === "unavailable" ? this.#unavailable + 1 : 0;
    if (!step) this.#report(task, task.error);
    this.#onOutcome?.();
  }

  #report({ job, size, source, destination: target }: Task, error?: BlobPathError): void {
    const operation = job.operation as Progress["operation"];
    const path = operation === "make-dir" ? target : source;
    const destination = operation === "copy" || operation === "move" ? target : undefined;
    this.call.onProgress?.({ operation, path, destination, size, error });
  }

  async #run(task: Task): Promise<Copied> {
    const { call } = this;
    const { job, size, source, destination } = task;
    if (this.options.dryRun) return { ...NOTHING, size };
    if (job.operation === "copy") return this.#copy(task, false);
    if (job.operation === "make-dir") await makeDir(call, destination);
    else await call.ask(source, (store) => store.delete(source, call.request));
    return NOTHING;
  }

  #copy(task: Task, isMove: boolean): Promise<Copied> {
    const buffered = Math.min(task.size, MAX_UPLOAD_BUFFERS);
    return this.#buffers.with(buffered, () => copy(this.call, task, isMove));
  }

  async #step(task: Task, step: wit.Step): Promise<wit.Answer> {
    const { call } = this;
    const { source, destination } = task;
    if (step.tag === "take") {
      const renamed = await rename(call, task);
      if (renamed) return lowerCopied("done", renamed);
      return lowerCopied("copied", await this.#copy(task, true));
    }
    if (step.tag === "delete") {
      const request = { ...call.request, ifMatch: step.val };
      await call.ask(source, (store) => store.delete(source, request));
      return { tag: "deleted" };
    }
    const ends = step.tag === "compare" ? [source, destination] : [source];
    const [ours, theirs] = await Promise.all(ends.map((end) => stat(call, end)));
    return { tag: "seen", val: [ours && wit.lowerEntry(ours), theirs && wit.lowerEntry(theirs)] };
  }
}
