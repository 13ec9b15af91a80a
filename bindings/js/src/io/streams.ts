// Web streams over a reader and a write.

import type { Reader } from "./host/reader.js";

/** Reads only as fast as it is read. `onEnd` is called once, however the stream ends. */
export function readable(reader: Reader, onEnd: () => void): ReadableStream<Uint8Array> {
  const source: UnderlyingDefaultSource<Uint8Array> = {
    async pull(controller) {
      const chunk = await reader.next().catch((error: unknown) => {
        onEnd();
        throw error;
      });
      if (chunk) {
        controller.enqueue(chunk);
      } else {
        onEnd();
        controller.close();
      }
    },
    cancel() {
      reader.close();
      onEnd();
    },
  };
  return new ReadableStream(source, { highWaterMark: 0 });
}

/**
 * A stream whose chunks go to `write` as an iterable. Each is taken before its promise resolves, so
 * that the caller may reuse its buffer, and closing resolves only once `write` has.
 */
export function writable(
  write: (chunks: AsyncIterable<Uint8Array>) => Promise<unknown>,
  abort: (reason: unknown) => void,
): WritableStream<Uint8Array> {
  let offer: ((step: IteratorResult<Uint8Array, undefined>) => void) | undefined;
  let failure: { error: unknown } | undefined;
  let wake: (() => void) | undefined;
  const iterator: AsyncIterator<Uint8Array, undefined> = {
    next: () =>
      new Promise((resolve) => {
        offer = resolve;
        wake?.();
      }),
  };
  const untilWanted = async (): Promise<void> => {
    while (!offer && !failure) await new Promise<void>((resolve) => (wake = resolve));
    if (failure) throw failure.error;
  };
  const give = async (step: IteratorResult<Uint8Array, undefined>): Promise<void> => {
    await untilWanted();
    const resolve = offer;
    offer = undefined;
    resolve?.(step);
  };

  const written = write({ [Symbol.asyncIterator]: () => iterator });
  return new WritableStream({
    start(controller) {
      // The sink's `abort` waits for a chunk that is under way, and this does not.
      (controller.signal as AbortSignal | undefined)?.addEventListener("abort", () => {
        abort(controller.signal.reason);
      });
      written.catch((error: unknown) => {
        failure = { error };
        wake?.();
        controller.error(error);
      });
    },
    write: (value) => give({ done: false, value }).then(untilWanted),
    async close() {
      await give({ done: true, value: undefined });
      await written;
    },
    async abort(reason) {
      abort(reason);
      await written.catch(() => undefined);
    },
  });
}
