// Waiting, in ways that a signal ends.

import { cancelled, checkNotCancelled } from "./errors.js";

/** Calls back when the signal aborts, or at once if it has. Gives the function that stops listening. */
export function onAbort(signal: AbortSignal | undefined, callback: () => void): () => void {
  if (signal?.aborted) callback();
  if (!signal || signal.aborted) return () => undefined;
  let callbacks = LISTENERS.get(signal);
  if (!callbacks) {
    const all = (callbacks = new Set());
    LISTENERS.set(signal, all);
    signal.addEventListener("abort", () => {
      for (const each of all) each();
    });
  }
  callbacks.add(callback);
  return () => callbacks.delete(callback);
}

/** The callbacks behind each signal's one listener. Node warns of a leak past ten listeners. */
const LISTENERS = new WeakMap<AbortSignal, Set<() => void>>();

/** A controller that also aborts when its parent does, until it is detached. */
export class Scope {
  readonly #controller = new AbortController();
  readonly signal = this.#controller.signal;
  readonly detach: () => void;

  constructor(parent: AbortSignal | undefined) {
    this.detach = onAbort(parent, () => {
      this.#controller.abort(parent?.reason);
    });
  }

  abort(reason?: unknown): void {
    this.detach();
    this.#controller.abort(reason);
  }
}

/** The promise's result, unless the signal aborts first. The work behind it may go on. */
export function unlessCancelled<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise<T>((resolve, reject) => {
    const stop = onAbort(signal, () => {
      reject(cancelled(signal));
    });
    void work.then(resolve, reject).then(stop);
  });
}

export async function sleep(milliseconds: number, signal: AbortSignal): Promise<void> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  checkNotCancelled(signal);
  try {
    await unlessCancelled(new Promise((wake) => (timer = setTimeout(wake, milliseconds))), signal);
  } finally {
    clearTimeout(timer);
  }
}

/** A counting semaphore, which serves its waiters in turn, the urgent ones first. */
export class Semaphore {
  #free: number;
  readonly #waiting: { count: number; wake: () => void }[] = [];

  constructor(count: number) {
    this.#free = count;
  }

  /** Runs the work while it holds `count` permits, which must be no more than there are. */
  async with<T>(count: number, work: () => Promise<T>, isUrgent = false): Promise<T> {
    await new Promise<void>((wake) => {
      this.#waiting[isUrgent ? "unshift" : "push"]({ count, wake });
      this.#serve();
    });
    try {
      return await work();
    } finally {
      this.#free += count;
      this.#serve();
    }
  }

  #serve(): void {
    for (let next; (next = this.#waiting[0]) && next.count <= this.#free; this.#waiting.shift()) {
      this.#free -= next.count;
      next.wake();
    }
  }
}
