// Which names a disk can hold.

import { sep } from "node:path";
import { BlobPathError } from "../../../error.js";

const DEVICE = /^(CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)[1-9¹²³]) *(\.|$)/i;

/** Whether a name is that of a write under way, by this or any other host of the library. */
export function isTemporary(name: string): boolean {
  return /^\.blob-path-[0-9a-z]{12}\.tmp$/i.test(name);
}

/** Why Windows can give no file this name. It would take most of these for another file. */
export function windowsRefusal(name: string): string | undefined {
  // The class holds what is below a space.
  if (/[^ -\uFFFF]|[<>:"\\|?*]/.test(name)) {
    return 'on Windows a name cannot hold a control character, or any of < > : " \\ | ? *';
  }
  if (/[. ]$/.test(name)) return "on Windows a name cannot end in a dot or a space";
  return DEVICE.test(name) ? "on Windows this name stands for a device" : undefined;
}

/** The parts of a key, which must all be names that this system's disks can hold. */
export function namesOf(key: string): string[] {
  const names = key === "" ? [] : key.replace(/\/$/, "").split("/");
  for (const name of names) {
    if (/^\.{0,2}$|\0/.test(name) || isTemporary(name)) {
      throw new BlobPathError("invalid-path", "a disk cannot hold this key");
    }
    const refusal = sep === "\\" ? windowsRefusal(name) : undefined;
    if (refusal) throw new BlobPathError("invalid-path", refusal);
  }
  return names;
}
