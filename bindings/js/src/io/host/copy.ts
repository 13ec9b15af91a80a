// Copying and moving one blob.

import { BlobPathError } from "../../error.js";
import type { BlobPath } from "../../path.js";
import { about, amended, isKind, missing, refused } from "../errors.js";
import type { StoredEntry } from "../store.js";
import type { Written } from "../values.js";
import { stat } from "./blobs.js";
import type { Call } from "./call.js";
import { Reader } from "./reader.js";
import { isFolderKey, type WriteTerms } from "./wit.js";
import { Writer } from "./writer.js";

/** How many times a copy begins again because its source was replaced, or arrived damaged. */
const MAX_RESTARTS = 4;

export interface Transfer {
  source: BlobPath;
  destination: BlobPath;
  terms: WriteTerms;
  /** The content type for a source that has none. */
  fallbackType: string | undefined;
}

export interface Copied extends Written {
  /** The source as it was read. */
  source?: StoredEntry;
}

/** Asks the store to copy by itself. Undefined if it declines, or the role may not. */
async function copyInStore(
  call: Call,
  { source, fallbackType }: Transfer,
  writer: Writer,
  isMove: boolean,
): Promise<Copied | undefined> {
  const { store, path } = writer;
  if (!store.copy || store !== call.storeOf(source)) return undefined;
  const blob = await stat(call, source);
  if (!blob || isFolderKey(blob.key)) throw about(source, missing());
  const { terms, dropped } = writer.overlay(blob, fallbackType);
  const request = { ...call.request, ...terms, size: blob.size, source: blob, isMove };
  try {
    const receipt = await store.copy(source, path, request);
    return receipt && { size: blob.size, etag: receipt.etag, dropped, source: blob };
  } catch (error) {
    // A stream needs fewer rights, begins with the source as it is now, and fails more plainly.
    if (isKind(error, "permission-denied", "precondition-failed", "does-not-exist"))
      return undefined;
    throw about(path, error);
  }
}

async function copyByStream(call: Call, transfer: Transfer, writer: Writer): Promise<Copied> {
  const reader = await Reader.open(call, transfer.source, { offset: 0 });
  try {
    const { blob } = reader;
    const { terms, dropped } = writer.overlay(blob, transfer.fallbackType);
    const written = await writer.commit(reader, blob.size, terms);
    return { ...written, dropped: [...dropped, ...(blob.extras ?? [])], source: blob };
  } finally {
    reader.close();
  }
}

export async function copy(call: Call, transfer: Transfer, isMove = false): Promise<Copied> {
  const writer = new Writer(call, transfer.destination, transfer.terms);
  const copied = await copyInStore(call, transfer, writer, isMove);
  if (copied) return copied;
  for (let restarts = 0; ; restarts++) {
    try {
      return await copyByStream(call, transfer, writer);
    } catch (error) {
      const mayPass =
        isKind(error, "precondition-failed", "corrupt") &&
        error.path === transfer.source.toString();
      if (!mayPass || restarts >= MAX_RESTARTS) throw error;
    }
  }
}

/**
 * Refuses a move onto a blob of the same key, ETag and time, where the two paths may be two ways to
 * one bucket. The delete would remove the only copy.
 */
async function checkEndsDiffer(call: Call, { source, destination }: Transfer): Promise<void> {
  const store = call.storeOf(source);
  const isOneWay = store === call.storeOf(destination) && !store.isOneBucket;
  if (isOneWay || source.key !== destination.key) return;
  const [ours, theirs] = await Promise.all([stat(call, source), stat(call, destination)]);
  if (!ours || !theirs || ours.etag !== theirs.etag) return;
  // S3 tells the time to the second.
  const apart = Math.abs(Number(ours.lastModified ?? 0) - Number(theirs.lastModified ?? 0));
  if (apart >= 1000) return;
  const message = "the source and the destination may be the same file";
  throw new BlobPathError("invalid-path", message, { path: source.toString() });
}

async function rename(call: Call, transfer: Transfer): Promise<Copied | undefined> {
  const { source, destination, terms } = transfer;
  const { store } = new Writer(call, destination, terms);
  if (store !== call.storeOf(source) || terms.createOnly || terms.ifMatch) return undefined;
  const file = await call.ask(destination, ({ disk }) => disk?.rename(source, destination));
  return file && { size: file.size, etag: file.etag, dropped: [] };
}

/** Whether two looks saw one version. Without ETags, the size and time must do. */
function isSameVersion(ours: StoredEntry | undefined, theirs: StoredEntry): boolean {
  if (ours?.etag !== undefined) return ours.etag === theirs.etag;
  const [before, after] = [ours, theirs].map((it) => it?.lastModified?.getTime());
  return theirs.etag === undefined && ours?.size === theirs.size && before === after;
}

/** Deletes a move's source, unless it is no longer the version that was copied. */
async function deleteUnchanged(call: Call, path: BlobPath, copied?: StoredEntry): Promise<void> {
  const ifMatch = copied?.etag;
  try {
    if (ifMatch === undefined || !call.storeOf(path).guardsDeletes) {
      const now = await stat(call, path);
      if (!now) return;
      if (!isSameVersion(copied, now)) throw refused(false);
    }
    await call.ask(path, (store) => store.delete(path, { ...call.request, ifMatch }));
  } catch (error) {
    if (!isKind(error, "precondition-failed")) throw error;
    // A missing blob can fail the condition, as after a delete whose reply was lost.
    if (!(await stat(call, path))) return;
    const { code } = error;
    throw new BlobPathError("precondition-failed", "has changed since it was copied", { code });
  }
}

/** Renames, or copies and then deletes the source if it is still what was copied. */
export async function move(call: Call, transfer: Transfer): Promise<Copied> {
  const renamed = await rename(call, transfer);
  if (renamed) return renamed;
  await checkEndsDiffer(call, transfer);
  const copied = await copy(call, transfer, true);
  const { source } = transfer;
  try {
    await deleteUnchanged(call, source, copied.source);
  } catch (error) {
    throw amended(about(source, error), { hint: "it was copied, and is kept at the source too" });
  }
  return copied;
}
