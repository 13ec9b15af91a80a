// Bytes from any kind of source, a chunk at a time.

import { checkInput, wrongType } from "../arguments.js";
import { BlobPathError } from "../error.js";
import { hasMethods } from "./checks.js";
import { cancelled, checkNotCancelled, rootCause } from "./errors.js";
import type { Data } from "./options.js";
import { onAbort } from "./signals.js";

function toBytes(value: unknown): Uint8Array | undefined {
  if (typeof value === "string") return new TextEncoder().encode(checkInput(value, "the text"));
  if (ArrayBuffer.isView(value)) {
    return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  }
  const isBuffer = Object.prototype.toString.call(value) === "[object ArrayBuffer]";
  return isBuffer ? new Uint8Array(value as ArrayBuffer) : undefined;
}

function isBlob(data: Data): data is Blob {
  return hasMethods(data, "stream", "slice");
}

/** The content type that the data names itself. */
export function typeOf(data: Data): string | undefined {
  return (isBlob(data) && data.type) || undefined;
}

interface Step {
  done?: boolean | undefined;
  value?: unknown;
}

/** A source of chunks that can be stopped while it waits, which an async iterator cannot. */
export class Chunks {
  /** How many bytes there will be, where that is known. */
  readonly size: number | undefined;
  readonly #pull: () => Promise<Step>;
  readonly #close: (reason: unknown) => Promise<unknown> | undefined;
  #interrupt: ((reason: unknown) => void) | undefined;

  constructor(data: Data) {
    let bytes = toBytes(data);
    if (bytes) {
      this.size = bytes.length;
      this.#pull = () => {
        const step = { done: !bytes, value: bytes };
        bytes = undefined;
        return Promise.resolve(step);
      };
      this.#close = () => undefined;
      return;
    }
    if (isBlob(data)) {
      this.size = data.size;
      data = data.stream();
    }
    if (hasMethods(data, "getReader")) {
      if ((data as ReadableStream).locked) {
        throw new BlobPathError("invalid-input", "the stream is locked to another reader");
      }
      const reader = (data as ReadableStream).getReader();
      this.#pull = () => reader.read();
      this.#close = (reason) => reader.cancel(reason);
    } else if (hasMethods(data, Symbol.asyncIterator)) {
      const iterator = (data as AsyncIterable<unknown>)[Symbol.asyncIterator]();
      this.#pull = () => iterator.next();
      this.#close = () => {
        // A Node stream's iterator would first wait for its next chunk.
        if (hasMethods(data, "destroy")) (data as unknown as { destroy(): void }).destroy();
        return iterator.return?.();
      };
    } else {
      throw wrongType("the data", "text, bytes, a Blob or a stream", data);
    }
  }

  /** The next chunk, or undefined at the end. */
  async next(): Promise<Uint8Array | undefined> {
    const { done, value } = await new Promise<Step>((resolve, reject) => {
      this.#interrupt = reject;
      this.#pull().then(resolve, reject);
    });
    if (done) return undefined;
    const bytes = toBytes(value);
    if (!bytes) throw wrongType("each chunk", "bytes or text", value);
    return bytes;
  }

  /** Fails a `next` that is waiting, and tells the source that no more is wanted. */
  stop(reason?: unknown): void {
    this.#interrupt?.(reason);
    Promise.resolve(this.#close(reason)).catch(() => undefined);
  }

  /** The chunks, as the body of a write. It throws where it would otherwise end early. */
  async *toBody(signal: AbortSignal): AsyncGenerator<Uint8Array> {
    const detach = onAbort(signal, () => {
      this.stop(cancelled(signal));
    });
    try {
      for (let chunk; ;) {
        checkNotCancelled(signal);
        chunk = await this.next();
        checkNotCancelled(signal);
        if (!chunk) return;
        yield chunk;
      }
    } catch (cause) {
      checkNotCancelled(signal);
      if (cause instanceof BlobPathError) throw cause;
      throw new BlobPathError("other", `the data's source failed: ${rootCause(cause)}`, { cause });
    } finally {
      detach();
    }
  }
}

/** Joins chunks into new memory. */
export function concat(chunks: Uint8Array[]): Uint8Array<ArrayBuffer> {
  const whole = new Uint8Array(chunks.reduce((size, chunk) => size + chunk.length, 0));
  let at = 0;
  for (const chunk of chunks) {
    whole.set(chunk, at);
    at += chunk.length;
  }
  return whole;
}
