// Replacing, renaming and removing files, each in one step.

import { randomBytes } from "node:crypto";
import { renameSync, statSync, unlinkSync } from "node:fs";
import * as fs from "node:fs/promises";
import { dirname, join } from "node:path";
import { BlobPathError } from "../../../error.js";
import { checkCondition } from "../../conditions.js";
import { checkNotCancelled, refused } from "../../errors.js";
import type { Receipt, StoredEntry, WriteRequest } from "../../store.js";
import { isTemporary } from "./names.js";
import { codeOf, etagOf, ignoreAbsent, type Root, toEntry } from "./root.js";
import { takeName } from "./spelling.js";

/** After how many milliseconds without a write a temporary file counts as abandoned. */
const ABANDONED_AFTER = 3600_000;

/** The time that the last file was given, in seconds. */
let lastTime = 0;

/** A time that no earlier write has. The disk's own clock is coarse, and would repeat an ETag. */
function uniqueTime(): number {
  return (lastTime = Math.max(Date.now() / 1000, lastTime + 2e-6));
}

export async function makeFolder(path: string, mode?: number): Promise<void> {
  try {
    await fs.mkdir(path, { recursive: true, mode });
  } catch (cause) {
    // ENOENT comes from a broken link.
    if (!["EEXIST", "ENOTDIR", "ENOENT"].includes(codeOf(cause) ?? "")) throw cause;
    throw new BlobPathError("not-a-folder", "a file has the name of a folder in its path");
  }
}

/** Makes the folder for a key's file. */
async function makeParent(root: Root, key: string, path: string): Promise<void> {
  await makeFolder(dirname(path));
  // Another write may have made the folder first, in another spelling.
  await root.locate(key);
}

/** Refuses a name that no file may replace, and gives the mode of the file that has it. */
async function checkReplaceable(path: string): Promise<number | undefined> {
  const old = await fs.lstat(path).catch(ignoreAbsent);
  if (old?.isDirectory()) throw new BlobPathError("is-a-folder", "is a folder");
  if (!old || old.isSymbolicLink()) return undefined;
  if (!old.isFile()) throw new BlobPathError("unsupported", "is a device, a pipe or a socket");
  return old.mode & 0o777;
}

/** Renames, unless the name is taken. */
async function renameNew(temporary: string, path: string): Promise<void> {
  try {
    await fs.link(temporary, path);
  } catch (cause) {
    const isTaken = codeOf(cause) === "EEXIST" || (await fs.lstat(path).catch(ignoreAbsent));
    if (isTaken) throw refused(true);
    // The disk has no hard links, as FAT has none.
    return fs.rename(temporary, path);
  }
  await fs.unlink(temporary);
}

async function publish(temporary: string, path: string, terms: WriteRequest): Promise<void> {
  if (terms.createOnly) {
    await renameNew(temporary, path);
  } else if (terms.ifMatch === undefined) {
    await fs.rename(temporary, path);
  } else {
    // Nothing else in this thread can come between these two.
    const old = statSync(path, { bigint: true, throwIfNoEntry: false });
    checkCondition(old && { etag: etagOf(old) }, terms);
    renameSync(temporary, path);
  }
}

/** The new file is no more open than its source, or than the file that it replaces. */
export async function writeFile(
  root: Root,
  key: string,
  body: AsyncIterable<Uint8Array>,
  request: WriteRequest,
  sourceMode?: number,
): Promise<Receipt> {
  const path = await root.locate(key);
  const oldMode = await checkReplaceable(path);
  const mode = (sourceMode ?? oldMode ?? 0o666) & (oldMode ?? 0o777);
  await makeParent(root, key, path);
  const temporary = join(dirname(path), `.blob-path-${randomBytes(6).toString("hex")}.tmp`);
  const file = await fs.open(temporary, "wx", mode);
  try {
    for await (const chunk of body) {
      for (let at = 0; at < chunk.length;)
        at += (await file.write(chunk, at, chunk.length - at)).bytesWritten;
    }
    if (oldMode !== undefined) await file.chmod(mode);
    const time = uniqueTime();
    await file.utimes(time, time);
    await file.sync();
    checkNotCancelled(request.signal);
    await takeName(path, () => publish(temporary, path, request));
    return { etag: etagOf(await file.stat({ bigint: true })) };
  } catch (error) {
    await fs.rm(temporary, { force: true });
    throw error;
  } finally {
    await file.close();
  }
}

export async function renameFile(
  root: Root,
  from: string,
  to: string,
): Promise<StoredEntry | undefined> {
  if ((await root.fileType(from)) !== "file") return undefined;
  const [source, path] = [await root.locate(from), await root.locate(to)];
  await checkReplaceable(path);
  await makeParent(root, to, path);
  const own = await fs.lstat(source, { bigint: true });
  const old = await fs.lstat(path, { bigint: true }).catch(ignoreAbsent);
  // Between two names of one file, a rename does nothing.
  if (old?.ino === own.ino && old.dev === own.dev) {
    throw new BlobPathError("invalid-path", "the source and the destination are the same file");
  }
  try {
    await takeName(path, () => fs.rename(source, path));
  } catch (cause) {
    if (codeOf(cause) === "EXDEV") return undefined;
    throw cause;
  }
  return toEntry(to, await fs.lstat(path, { bigint: true }));
}

/** Removes the empty folders below a folder, and temporary files that killed writers have left. */
async function removeEmptyFolders(folder: string): Promise<void> {
  const items = await fs.readdir(folder, { withFileTypes: true });
  if (!items.every((item) => item.isDirectory() || isTemporary(item.name))) {
    throw new BlobPathError("is-a-folder", "is a folder with files in it", {
      hint: "use deleteTree",
    });
  }
  for (const item of items) {
    const path = join(folder, item.name);
    if (item.isDirectory()) await removeEmptyFolders(path).then(() => fs.rmdir(path));
    else if (Date.now() - (await fs.lstat(path)).mtimeMs > ABANDONED_AFTER) await fs.unlink(path);
  }
}

/** Removes a file, a link, or a folder that holds no file. The root itself stays. */
export async function remove(root: Root, key: string, ifMatch?: string): Promise<void> {
  const path = await root.locate(key);
  const own = await fs.lstat(path).catch(ignoreAbsent);
  const isFolderKey = key === "" || key.endsWith("/");
  if (own?.isDirectory()) {
    if (!isFolderKey) throw new BlobPathError("is-a-folder", "is a folder");
    await removeEmptyFolders(path);
    if (key !== "") await fs.rmdir(path);
  } else if (own && !isFolderKey && ifMatch !== undefined) {
    // Nothing else in this thread can come between these two.
    const now = statSync(path, { bigint: true, throwIfNoEntry: false });
    if (!now) return;
    checkCondition({ etag: etagOf(now) }, { ifMatch });
    unlinkSync(path);
  } else if (own && (!isFolderKey || own.isSymbolicLink())) {
    await fs.unlink(path).catch(ignoreAbsent);
  }
}
