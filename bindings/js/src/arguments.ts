// Checks on what callers pass, made before the component's glue can coerce it.

import { BlobPathError, type ErrorKind } from "./error.js";

export function wrongType(what: string, wanted: string, value: unknown): BlobPathError {
  const given = value === null ? "null" : typeof value;
  return new BlobPathError("invalid-input", `${what} must be ${wanted}, not ${given}`);
}

/** Checks for a well-formed string. A lone surrogate would become U+FFFD and name another blob. */
export function checkString(
  value: unknown,
  what: string,
  kind: ErrorKind = "invalid-path",
): string {
  if (typeof value !== "string") throw wrongType(what, "a string", value);
  if (!value.isWellFormed()) {
    throw new BlobPathError(kind, `${what} has a lone surrogate, which UTF-8 cannot hold`, {
      hint: "check where the string was cut or decoded",
    });
  }
  return value;
}

/** `checkString` for text that is no part of a path, such as a glob or an attribute's name. */
export function checkInput(value: unknown, what: string): string {
  return checkString(value, what, "invalid-input");
}

export function checkStrings(values: unknown, what: string): string[] {
  if (!Array.isArray(values)) throw wrongType(what, "an array of strings", values);
  return Array.from(values, (value, index) => checkString(value, `${what}[${String(index)}]`));
}

export function checkBoolean(value: unknown, what: string): boolean {
  if (typeof value !== "boolean") throw wrongType(what, "a boolean", value);
  return value;
}

export function checkObject(value: unknown, what: string): void {
  if (typeof value !== "object" || value === null) throw wrongType(what, "an object", value);
}
