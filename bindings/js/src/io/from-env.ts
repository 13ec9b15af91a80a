// The stores that `Client.fromEnv` can make. Each entry point registers those that it bundles.

import { variable } from "../environment.js";
import { BlobPathError } from "../error.js";
import type { Store } from "./store.js";

/** Gives a variable's value, trimmed. An empty one counts as unset. */
export type Variables = (name: string) => string | undefined;

/** The variables in an object or, without one, those of the process. */
export function variablesOf(env?: object): Variables {
  return (name) => {
    const value = env ? (env as Record<string, unknown>)[name] : variable(name);
    return (typeof value === "string" && value.trim()) || undefined;
  };
}

/** How to make each scheme's store. */
export const storeMakers = new Map<string, (variables: Variables) => Store>();

/** Refuses to reach a cloud where the program expects the stand-in, which only the other hosts have. */
export function checkNoStandIn(variables: Variables): void {
  if (variables("BLOB_PATH_STAND_IN") === undefined) return;
  throw new BlobPathError(
    "unsupported",
    "BLOB_PATH_STAND_IN is set, and JavaScript has no stand-in",
    {
      hint: "unset it to reach the cloud, or give the client a MemoryStore",
    },
  );
}

/** A member of the Azure connection string. */
export function connectionValue(connectionString: string, name: string): string | undefined {
  const pairs = connectionString.split(";").map((pair) => /^\s*(\w+)=(.*?)\s*$/.exec(pair));
  return pairs.find((pair) => pair?.[1]?.toLowerCase() === name.toLowerCase())?.[2];
}
