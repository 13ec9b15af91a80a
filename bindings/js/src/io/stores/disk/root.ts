// Names under a root folder, and what is at them. No link may lead out of the root.

import type { BigIntStats } from "node:fs";
import * as fs from "node:fs/promises";
import { basename, dirname, join, sep } from "node:path";
import { BlobPathError, type ErrorKind } from "../../../error.js";
import type { FileType, StoredEntry } from "../../store.js";
import { namesOf } from "./names.js";
import { checkSpelling } from "./spelling.js";

const ERRORS: Partial<Record<string, [ErrorKind, string]>> = {
  ENOENT: ["does-not-exist", "does not exist"],
  EEXIST: ["already-exists", "already exists"],
  EACCES: ["permission-denied", "access denied"],
  EPERM: ["permission-denied", "access denied"],
  EROFS: ["permission-denied", "the disk is read-only"],
  NotCapable: ["permission-denied", "Deno needs --allow-read and --allow-write for the root"],
  EISDIR: ["is-a-folder", "is a folder"],
  ENOTEMPTY: ["is-a-folder", "is a folder with files in it"],
  ENOTDIR: ["not-a-folder", "a parent of it is a file"],
  ELOOP: ["invalid-path", "its links form a loop"],
  ENAMETOOLONG: ["invalid-path", "is too long a name for the disk"],
  ENOSPC: ["limit-exceeded", "the disk is full"],
  EDQUOT: ["limit-exceeded", "the disk's quota is used up"],
  EMFILE: ["limit-exceeded", "too many files are open"],
};

export function codeOf(thrown: unknown): string | undefined {
  const { code, name } = Object(thrown) as { code?: unknown; name?: string };
  return typeof code === "string" && !(thrown instanceof BlobPathError) && name !== "NotCapable"
    ? code
    : name;
}

/** An error of the OS in our terms, which do not show where the root is. */
export function fromOs(cause: unknown): unknown {
  if (cause instanceof BlobPathError) return cause;
  const code = codeOf(cause);
  const [kind, message] = ERRORS[code ?? ""] ?? ["other", "the disk refused the request"];
  return new BlobPathError(kind, message, { code: kind === "other" ? code : undefined, cause });
}

/** Turns "nothing is there" into undefined, as a handler for `catch`. */
export function ignoreAbsent(thrown: unknown): undefined {
  if (!["ENOENT", "ENOTDIR"].includes(codeOf(thrown) ?? "")) throw thrown;
}

/** The same ETag as the other hosts give, so that a condition holds across them. */
export function etagOf({ size, mtimeNs, ctimeNs }: BigIntStats): string {
  return [size, mtimeNs, ctimeNs].map((it) => BigInt.asUintN(64, it).toString(16)).join("-");
}

export function toEntry(key: string, stats: BigIntStats): StoredEntry {
  const lastModified = new Date(Number(stats.mtimeMs));
  if (!stats.isDirectory())
    return { key, size: Number(stats.size), lastModified, etag: etagOf(stats) };
  return { key: key === "" || key.endsWith("/") ? key : `${key}/`, size: 0, lastModified };
}

/** The path with its links resolved, as far as it exists. */
async function resolveExisting(path: string): Promise<string> {
  const real = await fs.realpath(path).catch(ignoreAbsent);
  return real ?? join(await resolveExisting(dirname(path)), basename(path));
}

export class Root {
  constructor(private readonly folder: string) {}

  /** Where a key leads, with every link resolved. */
  resolve(key: string): Promise<string> {
    return this.#follow(namesOf(key));
  }

  /** Where a key's own name is: a link there is not followed. */
  async locate(key: string): Promise<string> {
    const names = namesOf(key);
    const [folder, last] = [await this.#follow(names.slice(0, -1)), names.slice(-1)];
    await checkSpelling(folder, last);
    return join(folder, ...last);
  }

  async #follow(names: string[]): Promise<string> {
    // The root is resolved each time, as it may be a link that a deployment moves.
    const root = await resolveExisting(this.folder);
    const real = await resolveExisting(join(root, ...names));
    if (real !== root && !real.startsWith(root.endsWith(sep) ? root : root + sep)) {
      throw new BlobPathError("invalid-path", "a link in the path leads outside its root");
    }
    // This comes second, so that its refusal tells of no name outside the root.
    await checkSpelling(root, names);
    return real;
  }

  async stat(key: string): Promise<BigIntStats | undefined> {
    return fs.stat(await this.resolve(key), { bigint: true }).catch(ignoreAbsent);
  }

  /** What a link leads to. Undefined for one that is broken, loops or leaves the root. */
  target(key: string): Promise<BigIntStats | undefined> {
    return this.stat(key).catch(() => undefined);
  }

  async fileType(key: string): Promise<FileType | undefined> {
    const own = await fs.lstat(await this.locate(key)).catch(ignoreAbsent);
    if (own?.isSymbolicLink()) return linkType(await this.target(key));
    return own && (own.isFile() ? "file" : own.isDirectory() ? "folder" : "special");
  }
}

export function linkType(target: BigIntStats | undefined): FileType {
  return target?.isFile()
    ? "link-to-file"
    : target?.isDirectory()
      ? "link-to-folder"
      : "other-link";
}
