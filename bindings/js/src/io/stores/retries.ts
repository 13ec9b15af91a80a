// Sending a request until it gets an answer: timeouts, backoff and throttling, for every cloud.

import { BlobPathError, type ErrorKind } from "../../error.js";
import type { Condition } from "../conditions.js";
import { cancelled, checkNotCancelled, isKind, missing, refused, rootCause } from "../errors.js";
import { onAbort, sleep, unlessCancelled } from "../signals.js";
import type { StoreRequest } from "../store.js";

const MAX_ATTEMPTS = 8;
/** How long throttling is outlasted, in milliseconds. */
const RETRY_TIME = 120_000;
const MAX_BACKOFF = 5000;
/** The slowest link on which an upload does not time out, in bytes a millisecond. */
const SLOWEST_RATE = 200;
/** How long a cancelled write's last request may still take, so that its outcome is known. */
const COMMIT_GRACE = 2000;

/** A failure that another attempt may not have. */
export class Transient extends Error {
  constructor(
    readonly error: BlobPathError,
    /** `throttled` and `declined` requests had no effect. The others may have had. */
    readonly sort: "throttled" | "declined" | "failed" | "unanswered",
    /** How many milliseconds the server has asked for. */
    readonly retryAfter = 0,
  ) {
    super(error.message);
  }
}

/** A store's reply that is no success. */
export interface Refusal {
  status: number;
  code?: string | undefined;
  reason?: string | undefined;
  retryAfter?: string | null | undefined;
}

const KINDS: Partial<Record<number, [ErrorKind, string]>> = {
  400: ["invalid-input", "the store refused the request"],
  401: ["permission-denied", "access denied"],
  403: ["permission-denied", "access denied"],
  405: ["unsupported", "the store does not allow this request"],
  413: ["limit-exceeded", "is too large for the store"],
  501: ["unsupported", "the store does not implement this request"],
};

/** The codes with which S3, MinIO, Garage, Azure and R2 refuse a body that does not match its digest. */
const DAMAGED = [
  "BadDigest",
  "XAmzContentSHA256Mismatch",
  "XAmzContentChecksumMismatch",
  "InvalidDigest",
  "Md5Mismatch",
  "10037",
];

/** The error for an HTTP status, or a `Transient` that holds it. */
export function fromRefusal({ status, code, reason, retryAfter }: Refusal): Error {
  if (code && DAMAGED.includes(code)) {
    const error = new BlobPathError("corrupt", "the bytes were damaged on the way", { code });
    return new Transient(error, "declined");
  }
  if (status === 412) return refused(false, code);
  if (status === 404) {
    if (code !== "NoSuchBucket" && code !== "ContainerNotFound") return missing(code);
    return new BlobPathError("does-not-exist", "its bucket does not exist", { code });
  }
  const isThrottled = status === 429 || status === 503;
  const isTransient = isThrottled || status === 408 || (status >= 500 && status !== 501);
  const [kind, summary] = KINDS[status] ?? [
    isTransient ? "unavailable" : "other",
    isThrottled ? "the store is busy" : `the store answered with status ${String(status)}`,
  ];
  // Past its first line, and in a URL's query, a reason can quote the signed request.
  const brief = reason?.split("\n")[0]?.replace(/\?\S+/g, "").slice(0, 300);
  const error = new BlobPathError(kind, brief ? `${summary}: ${brief}` : summary, { code });
  if (!isTransient) return error;
  const wait = Math.min(Number(retryAfter) * 1000 || 0, RETRY_TIME / 4);
  return new Transient(error, isThrottled ? "throttled" : "failed", wait);
}

export interface Sending {
  /** The size of the request's body. */
  bytes?: number;
  /** Whether the request makes a write take effect. */
  commits?: boolean;
  /** Whether a second attempt would be refused because the first had succeeded. */
  isConditional?: boolean;
  /** Checks the condition just before each attempt, for a store that may ignore it. */
  before?: (() => Promise<void>) | undefined;
}

/** Paces the requests of one store. Anything thrown but a `BlobPathError` counts as no answer. */
export class Retries {
  /** The bytes of all bodies in flight. `fetch` shows no progress, so they lengthen each timeout. */
  #sending = 0;
  /** When the store may be asked again, after it has throttled any request. */
  #pausedUntil = 0;

  async run<T>(
    request: StoreRequest,
    sending: Sending,
    attempt: (signal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    const began = Date.now();
    let [failures, silence, mayHaveLanded] = [0, 0, false];
    for (let round = 0; ; round++) {
      const pause = this.#pausedUntil - Date.now();
      if (pause > 0) await sleep(pause * (1 + Math.random()), request.signal);
      let sent = 0;
      try {
        await sending.before?.();
        sent = Date.now();
        return await this.#once(request, sending, attempt);
      } catch (thrown) {
        if (mayHaveLanded && sending.isConditional && isFailedCondition(thrown)) {
          const message = "the reply to a write was lost, so the blob may have been written";
          throw new BlobPathError("unavailable", message, { hint: "read it to find out" });
        }
        if (!(thrown instanceof Transient)) throw thrown;
        const backoff = Math.min(MAX_BACKOFF, 100 * 2 ** round) * (0.5 + Math.random() / 2);
        if (thrown.sort === "throttled") {
          if (Date.now() - began > RETRY_TIME) throw thrown.error;
          this.#pausedUntil = Math.max(this.#pausedUntil, Date.now() + Math.min(backoff, 250));
        } else {
          // The time that a body takes to send is no silence.
          if (thrown.sort === "unanswered") silence += Math.min(Date.now() - sent, request.timeout);
          if (++failures >= MAX_ATTEMPTS || silence > 1.25 * request.timeout) throw thrown.error;
          mayHaveLanded ||= thrown.sort !== "declined";
        }
        await sleep(Math.max(backoff, thrown.retryAfter), request.signal);
      }
    }
  }

  async #once<T>(
    { signal, timeout }: StoreRequest,
    { bytes = 0, commits = false }: Sending,
    attempt: (signal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    checkNotCancelled(signal);
    const controller = new AbortController();
    let timer: ReturnType<typeof setTimeout> | undefined;
    const abortIn = (milliseconds: number, then?: () => boolean): void => {
      clearTimeout(timer);
      timer = setTimeout(() => {
        if (!then?.()) controller.abort();
      }, milliseconds);
    };
    this.#sending += bytes;
    const shared = this.#sending;
    // Bodies that began later share the link too.
    abortIn(timeout, () => {
      if (bytes > 0) abortIn(Math.max(shared, this.#sending) / SLOWEST_RATE);
      return bytes > 0;
    });
    const detach = onAbort(signal, () => {
      abortIn(commits ? COMMIT_GRACE : 0);
    });
    try {
      return await unlessCancelled(attempt(controller.signal), controller.signal);
    } catch (cause) {
      const isOurs = cause instanceof BlobPathError || cause instanceof Transient;
      if (isOurs && !controller.signal.aborted) throw cause;
      if (signal.aborted) {
        throw cancelled(
          signal,
          commits ? "its last request got no reply, so check the blob" : undefined,
        );
      }
      const reason = controller.signal.aborted ? "it timed out" : rootCause(cause);
      const message = `the store could not be reached: ${reason.replace(/\?\S+/g, "")}`;
      throw new Transient(new BlobPathError("unavailable", message), "unanswered");
    } finally {
      clearTimeout(timer);
      detach();
      this.#sending -= bytes;
    }
  }
}

function isFailedCondition(error: unknown): boolean {
  return isKind(error, "precondition-failed", "already-exists", "does-not-exist");
}

/** Words the refusal of a write as its condition would have it. Stores differ in what they answer. */
export function asCondition(error: unknown, terms: Condition): unknown {
  // An error that names a path is about a copy's source.
  if (error instanceof BlobPathError && error.path !== undefined) return error;
  const isGone = terms.ifMatch !== undefined && isKind(error, "does-not-exist");
  if (!isKind(error, "precondition-failed") && !isGone) return error;
  return refused(terms.createOnly ?? false, error.code);
}
