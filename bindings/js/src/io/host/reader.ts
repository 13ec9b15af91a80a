// Reading one version of a blob, through connections that break and stall.

import { BlobPathError } from "../../error.js";
import type { BlobPath } from "../../path.js";
import { Verifier } from "../checksums.js";
import { Chunks } from "../chunks.js";
import { about, cancelled, checkNotCancelled, checkSize, refused, rootCause } from "../errors.js";
import { onAbort, sleep } from "../signals.js";
import type { ReadRequest, StoredBlob, StoredBytes } from "../store.js";
import type { Call } from "./call.js";

/** How many times in a row a body may break without giving a byte. */
const MAX_RESUMES = 3;

export type Range = Pick<ReadRequest, "offset" | "length" | "ifMatch">;

/** An open download. The component only hands it on, so the bytes never enter its memory. */
export class Reader {
  readonly blob: StoredBlob;
  /** How many bytes it gives in all. */
  readonly length: number;
  readonly #end: number;
  readonly #isWhole: boolean;
  readonly #detach: () => void;
  #position: number;
  #chunks: Chunks;
  #verifier: Verifier | undefined;

  private constructor(
    private readonly call: Call,
    private readonly path: BlobPath,
    { offset, length = Infinity }: Range,
    { blob, body, checksum }: StoredBytes,
  ) {
    this.blob = blob;
    this.length = Math.max(0, Math.min(length, blob.size - offset));
    this.#position = offset;
    this.#end = offset + this.length;
    this.#isWhole = offset === 0 && this.length === blob.size;
    if (checksum && this.#isWhole) this.#verifier = new Verifier(checksum);
    this.#chunks = new Chunks(body);
    this.#detach = onAbort(call.request.signal, () => {
      this.#chunks.stop(cancelled(call.request.signal));
    });
  }

  static open(call: Call, path: BlobPath, range: Range): Promise<Reader> {
    return call.ask(path, async (store) => {
      // HTTP has no empty range.
      const length = range.length === 0 ? 1 : range.length;
      const bytes = await store.read(path, { ...call.request, ...range, length });
      const reader = new Reader(call, path, range, bytes);
      try {
        checkSize(bytes.blob.size);
        if (range.ifMatch !== undefined && range.ifMatch !== bytes.blob.etag) throw refused(false);
        return reader;
      } catch (error) {
        reader.close();
        throw error;
      }
    });
  }

  /** The next chunk, or undefined at the end. A failure closes the reader. */
  async next(): Promise<Uint8Array | undefined> {
    try {
      const chunk = await this.#takeResuming();
      if (chunk) await this.#verifier?.add(chunk);
      // The last chunk is held back until all are known to be right.
      if (this.#position === this.#end) {
        await this.#verifier?.finish();
        this.#verifier = undefined;
      }
      return chunk;
    } catch (error) {
      this.close();
      throw about(this.path, error);
    }
  }

  close(): void {
    this.#detach();
    this.#chunks.stop();
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Uint8Array> {
    for (let chunk; (chunk = await this.next());) yield chunk;
  }

  async readAll(): Promise<Uint8Array<ArrayBuffer>> {
    let whole: Uint8Array<ArrayBuffer>;
    try {
      whole = new Uint8Array(this.length);
    } catch (cause) {
      this.close();
      const details = { path: this.path.toString(), hint: "use readStream", cause };
      throw new BlobPathError("limit-exceeded", "is too large to hold in memory", details);
    }
    for (let chunk, at = 0; (chunk = await this.next()); at += chunk.length) whole.set(chunk, at);
    return whole;
  }

  async #takeResuming(): Promise<Uint8Array | undefined> {
    for (let resumes = 0; ; resumes++) {
      checkNotCancelled(this.call.request.signal);
      try {
        return await this.#take();
      } catch (error) {
        await this.#resume(error, resumes);
      }
    }
  }

  async #take(): Promise<Uint8Array | undefined> {
    // A blob that is said to be empty is read too, in case it is not.
    if (this.length === 0 && !this.#isWhole) {
      this.close();
      return undefined;
    }
    const timer = setTimeout(() => {
      this.#chunks.stop(new Error("the store has gone silent"));
    }, this.call.request.timeout);
    const chunk = await this.#chunks.next().finally(() => {
      clearTimeout(timer);
    });
    if (!chunk && this.#position < this.#end) throw new Error("the body ended early");
    if (!chunk) this.#detach();
    this.#position += chunk?.length ?? 0;
    if (this.#position <= this.#end) return chunk;
    throw new BlobPathError("corrupt", "the store sent more bytes than it announced");
  }

  /** Asks again for the rest of the same version, or throws. */
  async #resume(cause: unknown, resumes: number): Promise<void> {
    const { call, path, blob } = this;
    checkNotCancelled(call.request.signal);
    if (cause instanceof BlobPathError && cause.kind !== "unavailable") throw cause;
    if (resumes >= MAX_RESUMES || blob.etag === undefined) {
      throw new BlobPathError("unavailable", `the download broke: ${rootCause(cause)}`, { cause });
    }
    this.#chunks.stop();
    const [offset, length] = [this.#position, this.#end - this.#position];
    if (length === 0) {
      this.#chunks = new Chunks("");
      return;
    }
    await sleep(100 * resumes, call.request.signal);
    const request = { ...call.request, offset, length, ifMatch: blob.etag };
    const rest = await call.storeOf(path).read(path, request);
    this.#chunks = new Chunks(rest.body);
    if (rest.blob.etag !== blob.etag) throw refused(false);
  }
}
