// The errors that every store and operation words alike.

import { BlobPathError, type ErrorDetails, type ErrorKind, reasonOf } from "../error.js";
import type { BlobPath } from "../path.js";
import type { Report } from "./values.js";

/** Some files of a tree or a listing failed, and the rest were done. Its kind is `incomplete`. */
export class IncompleteError extends BlobPathError {
  readonly failures: readonly BlobPathError[];
  /** What a tree operation did. A listing has none. */
  readonly report: Report | undefined;

  constructor(failures: readonly BlobPathError[], report?: Report) {
    const count =
      failures.length === 1 ? "1 failure" : `${String(failures.length)} failures, first`;
    super("incomplete", `${count}: ${failures[0]?.message ?? ""}`, { cause: failures[0] });
    this.failures = failures;
    this.report = report;
  }
}

export function missing(code?: string): BlobPathError {
  return new BlobPathError("does-not-exist", "does not exist", { code });
}

/** The error for a condition that the store has found false. */
export function refused(createOnly: boolean, code?: string): BlobPathError {
  return createOnly
    ? new BlobPathError("already-exists", "already exists", { code })
    : new BlobPathError("precondition-failed", "has changed, or has another ETag", { code });
}

/** A size that a store gave. One that is missing must not pass for 0. */
export function checkSize(size: unknown): number {
  if (typeof size === "number" && Number.isSafeInteger(size) && size >= 0) return size;
  throw unknownSize();
}

export function unknownSize(): BlobPathError {
  return new BlobPathError("other", "the store does not tell the blob's size");
}

export function unsupported(what: string, hint?: string): BlobPathError {
  return new BlobPathError("unsupported", `this store does not support ${what}`, { hint });
}

export function cancelled(signal: AbortSignal, hint?: string): BlobPathError {
  return new BlobPathError("cancelled", "was cancelled", { cause: signal.reason, hint });
}

export function checkNotCancelled(signal: AbortSignal): void {
  if (signal.aborted) throw cancelled(signal);
}

/** Whether this is an error of any of these kinds. */
export function isKind(error: unknown, ...kinds: ErrorKind[]): error is BlobPathError {
  return error instanceof BlobPathError && kinds.includes(error.kind);
}

/** Turns `does-not-exist` into undefined, as a handler for `catch`. */
export function ignoreMissing(error: unknown): undefined {
  if (!isKind(error, "does-not-exist")) throw error;
}

/** The same error, with some details replaced. */
function amended(error: BlobPathError, details: ErrorDetails): BlobPathError {
  const { kind, path, code, hint, cause } = error;
  return new BlobPathError(kind, reasonOf(error), { path, code, hint, cause, ...details });
}

/** The innermost reason of a foreign error. `fetch` keeps it in a chain of causes. */
export function rootCause(thrown: unknown): string {
  if (!(thrown instanceof Error)) return String(thrown);
  return (thrown.cause instanceof Error && rootCause(thrown.cause)) || thrown.message;
}

/** Whatever was thrown, as an error that names a path. */
export function about(path: BlobPath, thrown: unknown): BlobPathError {
  if (!(thrown instanceof BlobPathError)) {
    return new BlobPathError("other", rootCause(thrown), { path: path.toString(), cause: thrown });
  }
  return thrown.path === undefined ? amended(thrown, { path: path.toString() }) : thrown;
}

/**
 * The error for an optional peer dependency that could not be loaded. Each is imported inside a `try`,
 * where a bundler lets a missing package pass.
 */
export function notInstalled(name: string, cause: unknown, instead?: string): BlobPathError {
  const details = { hint: `run npm install ${name}${instead ? `, or ${instead}` : ""}`, cause };
  return new BlobPathError("unsupported", `the package ${name} could not be loaded`, details);
}
