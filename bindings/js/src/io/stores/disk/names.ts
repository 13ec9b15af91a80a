// Which names a disk can hold.

import { sep } from "node:path";
import { BlobPathError } from "../../../error.js";
import { rules } from "../../rules.js";

/** Whether a name is that of a write under way, by this or any other host of the library. */
export function isTemporary(name: string): boolean {
  return /^\.blob-path-[0-9a-z]{12}\.tmp$/i.test(name);
}

/** The parts of a key, which must all be names that this system's disks can hold. */
export function namesOf(key: string): string[] {
  const names = key === "" ? [] : key.replace(/\/$/, "").split("/");
  for (const name of names) {
    if (/^\.{0,2}$|\0/.test(name) || isTemporary(name)) {
      throw new BlobPathError("invalid-path", "a disk cannot hold this key");
    }
    const refusal = sep === "\\" ? rules().windowsRefusal(name) : undefined;
    if (refusal) throw new BlobPathError("invalid-path", refusal);
  }
  return names;
}
