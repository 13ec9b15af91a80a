// Disks that ignore case. There the keys `A` and `a` would be one file, so the one that comes second
// is refused.
//
// A folder tells case apart if one of its names is missing in another case, or is listed in both. In
// any other folder only a listing shows the spellings, so one listing is kept for a while.

import * as fs from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { BlobPathError } from "../../../error.js";

/** For how many milliseconds a finding is trusted. Another program may rename a file. */
const LIFETIME = 2000;
/** How many times its own duration a listing lasts besides, so that a large folder is seldom listed. */
const LIFETIME_PER_COST = 10;
/** How many of a folder's names are tried in another case. */
const MAX_PROBES = 8;
const MAX_FOLDERS = 1024;

interface Finding {
  expiry: number;
  /** The spelling of each name, by its folded form. None where the folder tells case apart. */
  names?: Map<string, string>;
}

/** The latest finding for each folder, oldest first. */
const findings = new Map<string, Finding>();
/** The last rename that waits for each folded path. */
const renames = new Map<string, Promise<unknown>>();

/** What all spellings of a name have in common. macOS also ignores how an accent is encoded. */
function fold(name: string): string {
  return name.normalize().toLowerCase();
}

function current(folder: string): Finding | undefined {
  const finding = findings.get(folder);
  return finding && finding.expiry > performance.now() ? finding : undefined;
}

function isThere(folder: string, name: string): Promise<boolean> {
  return fs.lstat(join(folder, name)).then(
    () => true,
    () => false,
  );
}

/** The name with one ASCII letter in the other case. Some disks ignore the case of no others. */
function inOtherCase(name: string): string {
  return name.replace(/[a-z]/i, (it) => (it < "a" ? it.toLowerCase() : it.toUpperCase()));
}

/**
 * Whether one of the folder's first names is missing in another case. Only a listed name will do: for
 * a second after a file is deleted, the system may still find it in a spelling that it has cached.
 */
async function tellsCaseApart(folder: string): Promise<boolean> {
  let probes = 0;
  for await (const { name } of await fs.opendir(folder)) {
    const other = inOtherCase(name);
    if (other === name) continue;
    if (!(await isThere(folder, other)) && (await isThere(folder, name))) return true;
    if (++probes === MAX_PROBES) break;
  }
  return false;
}

/** The spellings of a folder that holds this name, or undefined if it tells case apart. */
async function listSpellings(folder: string, name: string): Promise<Finding["names"]> {
  // A folder that may not be listed shows no other spelling, and so refuses nothing.
  if (await tellsCaseApart(folder).catch(() => false)) return undefined;
  const listed = await fs.readdir(folder).catch((): string[] => []);
  const exact = new Set(listed);
  if (listed.some((it) => inOtherCase(it) !== it && exact.has(inOtherCase(it)))) return undefined;
  const names = new Map(listed.map((it) => [fold(it), it]));
  if (exact.has(name) || !names.has(fold(name))) names.set(fold(name), name);
  return names;
}

/** The spelling under which a folder holds a name. Undefined only if nothing is there. */
async function storedName(folder: string, name: string): Promise<string | undefined> {
  const known = current(folder);
  if ((known && !known.names) || name.toLowerCase() === name.toUpperCase()) return name;
  if (!(await isThere(folder, name))) {
    findings.get(folder)?.names?.delete(fold(name));
    return undefined;
  }
  if (current(folder)?.names?.get(fold(name)) === name) return name;

  // A refusal always rests on a new listing.
  const began = performance.now();
  const names = await listSpellings(folder, name);
  // A name that has gone meanwhile proves nothing.
  if (!(await isThere(folder, name))) return undefined;
  const now = performance.now();
  findings.delete(folder);
  findings.set(folder, { names, expiry: now + LIFETIME + (now - began) * LIFETIME_PER_COST });
  const [oldest] = findings.keys();
  if (oldest !== undefined && findings.size > MAX_FOLDERS) findings.delete(oldest);
  return names?.get(fold(name)) ?? name;
}

/** Refuses names below a folder that would reach a file or folder of another spelling. */
export async function checkSpelling(folder: string, names: string[]): Promise<void> {
  for (const name of names) {
    const stored = await storedName(folder, name);
    if (stored === undefined) return;
    if (stored !== name) {
      const message = `this disk takes "${name}" for "${stored}", which is there already`;
      throw new BlobPathError("invalid-path", message, { hint: "rename one of the two" });
    }
    folder = join(folder, name);
  }
}

/**
 * Checks the last name of a path, and has `rename` give it to a file. Nothing else in this thread
 * takes any spelling of it in between.
 */
export async function takeName(path: string, rename: () => Promise<void>): Promise<void> {
  const [folder, name, folded] = [dirname(path), basename(path), fold(path)];
  const take = async (): Promise<void> => {
    await checkSpelling(folder, [name]);
    await rename();
    current(folder)?.names?.set(fold(name), name);
  };
  const taken = (renames.get(folded) ?? Promise.resolve()).then(take, take);
  renames.set(folded, taken);
  try {
    await taken;
  } finally {
    if (renames.get(folded) === taken) renames.delete(folded);
  }
}
