import { BlobPath, BlobPathError, type ErrorKind } from "blob-path";
import type * as wit from "./wit.js";

/** An error for the component: jco turns a thrown `payload` into the `err` of a result. */
export class Failure extends Error {
  readonly payload: wit.Error;

  constructor(
    kind: ErrorKind,
    message: string,
    { path, ...details }: { path?: wit.Path; code?: string; hint?: string } = {},
  ) {
    super(message);
    const uri = path && BlobPath.fromFields(path.kind, path.fields, path.key).toString();
    this.payload = { kind, message, path: uri, ...details };
  }
}

export function unsupported(what: string, path?: wit.Path): Failure {
  return new Failure("unsupported", `the edge example does not implement ${what}`, { path });
}

/** An import that answers `unsupported`. */
export function refuse(what: string): () => never {
  return () => {
    throw unsupported(what);
  };
}

/** What went wrong, whether the component, its host or the blob-path package threw it. */
export function describe(thrown: unknown): wit.Error | undefined {
  if (thrown instanceof BlobPathError) {
    const { kind, message, path, code, hint } = thrown;
    return { kind, message, path, code, hint };
  }
  if (!(thrown instanceof Error && "payload" in thrown)) return undefined;
  const { kind, message, ...details } = thrown.payload as wit.Error;
  return describe(new BlobPathError(kind, message, details));
}
