// Checks on options. An unknown one is refused, since a misspelt condition would be no condition.

import { checkBoolean, checkInput, checkObject, wrongType } from "../arguments.js";
import { BlobPathError } from "../error.js";

export type Check = (value: unknown, what: string) => unknown;

/** A check for each member of `T`. */
export type Checks<T> = Record<keyof T, Check>;

export const flag: Check = checkBoolean;
export const text: Check = checkInput;
export const object: Check = checkObject;

export function integer(least: number, most = Number.MAX_SAFE_INTEGER): Check {
  return (value, what) => {
    if (typeof value !== "number") throw wrongType(what, "a number", value);
    if (Number.isInteger(value) && value >= least && value <= most) return;
    const range = `from ${String(least)} to ${String(most)}, not ${String(value)}`;
    throw new BlobPathError("invalid-input", `${what} must be a whole number ${range}`);
  };
}

export function oneOf(...choices: string[]): Check {
  return (value, what) => {
    if (choices.includes(checkInput(value, what))) return;
    throw new BlobPathError("invalid-input", `${what} must be ${choices.join(" or ")}`);
  };
}

/** A server's address. It is not quoted, since a wrong one may hold a secret. */
export const httpUrl: Check = (value, what) => {
  const given = checkInput(value, what);
  if (/^https?:\/\/[^?#@]+$/i.test(given) && URL.canParse(given)) return;
  throw new BlobPathError("invalid-input", `${what} must be an http or https URL, with no query`);
};

export const callback: Check = (value, what) => {
  if (typeof value !== "function") throw wrongType(what, "a function", value);
};

export const abortSignal: Check = (value, what) => {
  if (!hasMethods(value, "addEventListener", "throwIfAborted")) {
    throw wrongType(what, "an AbortSignal", value);
  }
};

export const texts: Check = (value, what) => {
  if (!Array.isArray(value)) throw wrongType(what, "an array of strings", value);
  for (const item of value) checkInput(item, `each of ${what}`);
};

/** A plain object of strings. A `Map` or `Headers` would seem to be an empty one. */
export const textsByName: Check = (value, what) => {
  checkObject(value, what);
  if (Symbol.iterator in (value as object)) {
    throw new BlobPathError("invalid-input", `${what} must be a plain object`, {
      hint: "convert it with Object.fromEntries",
    });
  }
  for (const [name, item] of Object.entries(value as object)) {
    checkInput(item, `${what}.${checkInput(name, `a name in ${what}`)}`);
  }
};

/** Whether a value has these methods. Unlike `instanceof`, it holds across realms and libraries. */
export function hasMethods(value: unknown, ...names: PropertyKey[]): boolean {
  const members = Object(value) as Record<PropertyKey, unknown>;
  return names.every((name) => typeof members[name] === "function");
}

export function checkOptions<T extends object>(options: T, checks: Checks<T>): T {
  checkObject(options, "the options");
  if (hasMethods(options, "throwIfAborted")) {
    throw new BlobPathError("invalid-input", "a signal goes in the options, as { signal }");
  }
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(checks, name)) {
      throw new BlobPathError("invalid-input", `there is no option ${name}`, {
        hint: `the options are ${Object.keys(checks).join(", ")}`,
      });
    }
    if (value !== undefined) checks[name as keyof T](value, name);
  }
  return options;
}
