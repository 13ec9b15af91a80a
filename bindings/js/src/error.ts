/** What went wrong, to match on. The same in every language. */
export type ErrorKind =
  | "does-not-exist"
  | "already-exists"
  | "precondition-failed"
  | "permission-denied"
  | "invalid-path"
  | "invalid-input"
  | "is-a-folder"
  | "not-a-folder"
  | "unsupported"
  | "missing-variable"
  | "limit-exceeded"
  | "unavailable"
  | "corrupt"
  | "incomplete"
  | "cancelled"
  | "other";

/** What an error may tell beside its kind and message. */
export interface ErrorDetails {
  path?: string | undefined;
  code?: string | undefined;
  hint?: string | undefined;
  cause?: unknown;
}

/** Each error's message before its path, code and hint were added. */
const REASONS = new WeakMap<BlobPathError, string>();

/** @internal The message that an error was made with. */
export function reasonOf(error: BlobPathError): string {
  return REASONS.get(error) ?? error.message;
}

/** Every failure of this package. Its message reads `PATH: MESSAGE (CODE); HINT`. */
export class BlobPathError extends Error {
  override readonly name = "BlobPathError";
  readonly kind: ErrorKind;
  /** The URI or text that the error is about. */
  readonly path: string | undefined;
  /** The service's own code, such as `NoSuchBucket`. */
  readonly code: string | undefined;
  /** What to try. */
  readonly hint: string | undefined;

  constructor(kind: ErrorKind, message: string, { path, code, hint, cause }: ErrorDetails = {}) {
    super(
      [path && `${path}: `, message, code && ` (${code})`, hint && `; ${hint}`].join(""),
      cause === undefined ? undefined : { cause },
    );
    this.kind = kind;
    this.path = path;
    this.code = code;
    this.hint = hint;
    REASONS.set(this, message);
  }
}
