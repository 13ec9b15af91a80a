// Uploading a body of any length: in one request if it is small, else in parts, several at once.

import { BlobPathError } from "../../error.js";
import { checkNotCancelled } from "../errors.js";
import { Scope } from "../signals.js";
import type { Receipt, StoreRequest, WriteRequest } from "../store.js";

const PART_SIZE = 8 << 20;
const MAX_PARTS = 10_000;
/** How many parts are held at once, the one being filled among them. */
const MAX_HELD = 4;
const FIRST_CAPACITY = 64 << 10;

/** The most that one upload buffers, unless its parts have grown. */
export const MAX_UPLOAD_BUFFERS = MAX_HELD * PART_SIZE;

export type Part = Uint8Array<ArrayBuffer>;

export interface Uploader<Sent> {
  /** Writes a blob that fits one part. */
  put(whole: Part): Promise<Receipt>;
  begin(): Promise<MultipartUpload<Sent>>;
}

export interface MultipartUpload<Sent> {
  /** Parts are numbered from 1. The bytes are overwritten once this has settled. */
  send(number: number, part: Part, request: StoreRequest): Promise<Sent>;
  complete(parts: Sent[]): Promise<Receipt>;
  abort(): Promise<unknown>;
}

/** The size of each part but the last. R2 demands that they are equal. */
export function partSizeFor(size = 0): number {
  return Math.max(PART_SIZE, Math.ceil(size / MAX_PARTS / 2 ** 20) * 2 ** 20);
}

/** Cuts a body into parts. */
class Cutter {
  /** Whether the body has no more bytes. */
  isDone = false;
  #rest: Uint8Array = new Uint8Array();

  constructor(
    private readonly chunks: AsyncIterator<Uint8Array>,
    private readonly partSize: number,
  ) {}

  /** The next part, in this buffer or a larger one. It looks ahead, so that `isDone` is known. */
  async fill(buffer: Part): Promise<Part> {
    for (let filled = 0; ;) {
      while (this.#rest.length === 0 && !this.isDone) {
        const step = await this.chunks.next();
        if (step.done) this.isDone = true;
        else this.#rest = step.value;
      }
      if (this.isDone || filled === this.partSize) return buffer.subarray(0, filled);
      const count = Math.min(this.#rest.length, this.partSize - filled);
      if (filled + count > buffer.length) {
        const larger = new Uint8Array(Math.min(this.partSize, 4 * (filled + count)));
        larger.set(buffer.subarray(0, filled));
        buffer = larger;
      }
      buffer.set(this.#rest.subarray(0, count), filled);
      this.#rest = this.#rest.subarray(count);
      filled += count;
    }
  }
}

async function sendParts<Sent>(
  upload: MultipartUpload<Sent>,
  cutter: Cutter,
  first: Part,
  { signal, timeout }: StoreRequest,
): Promise<Sent[]> {
  const scope = new Scope(signal);
  const sent: Sent[] = [];
  const inFlight = new Set<Promise<void>>();
  const spare: Part[] = [];
  const failures: unknown[] = [];
  let wake: ((failure: undefined) => void) | undefined;
  const fail = (error: unknown): void => {
    failures.push(error);
    scope.abort();
    wake?.(undefined);
  };
  const start = (number: number, part: Part): void => {
    const sending: Promise<void> = upload
      .send(number, part, { signal: scope.signal, timeout })
      .then((receipt) => {
        sent[number - 1] = receipt;
        spare.push(new Uint8Array(part.buffer));
      }, fail)
      .finally(() => inFlight.delete(sending));
    inFlight.add(sending);
  };

  start(1, first);
  for (let number = 2; !cutter.isDone && failures.length === 0; number++) {
    if (number > MAX_PARTS) {
      const hint = "write it from a Blob or a file, whose size is known";
      fail(new BlobPathError("limit-exceeded", "a stream can hold at most 78 GiB", { hint }));
      break;
    }
    if (inFlight.size >= MAX_HELD) await Promise.race(inFlight);
    // A part that fails does not wait for a slow source.
    const part = await new Promise<Part | undefined>((resolve) => {
      wake = resolve;
      if (failures.length > 0) resolve(undefined);
      else cutter.fill(spare.pop() ?? new Uint8Array(first.length)).then(resolve, fail);
    });
    if (part) start(number, part);
  }
  await Promise.all(inFlight);
  scope.detach();
  if (failures.length > 0) throw failures[0];
  return sent;
}

export async function upload<Sent>(
  body: AsyncIterable<Uint8Array>,
  request: WriteRequest,
  uploader: Uploader<Sent>,
): Promise<Receipt> {
  const partSize = partSizeFor(request.size);
  const cutter = new Cutter(body[Symbol.asyncIterator](), partSize);
  const first = await cutter.fill(
    new Uint8Array(Math.min(partSize, request.size ?? FIRST_CAPACITY)),
  );
  checkNotCancelled(request.signal);
  if (cutter.isDone) return uploader.put(first);

  const multipart = await uploader.begin();
  try {
    const sent = await sendParts(multipart, cutter, first, request);
    checkNotCancelled(request.signal);
    return await multipart.complete(sent);
  } catch (error) {
    await multipart.abort().catch(() => undefined);
    throw error;
  }
}
