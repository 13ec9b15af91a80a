// Bringing one blob to a new name.

import type { BlobPath } from "../../path.js";
import { hasCondition } from "../conditions.js";
import { about, isKind, missing } from "../errors.js";
import type { StoredEntry } from "../store.js";
import type { Written } from "../values.js";
import { stat } from "./blobs.js";
import type { Call } from "./call.js";
import { Reader } from "./reader.js";
import type { WriteTerms } from "./wit.js";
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
  if (blob?.key !== source.key) throw about(source, missing());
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

async function copyByStream(
  call: Call,
  transfer: Transfer,
  writer: Writer,
  isMove: boolean,
): Promise<Copied> {
  const reader = await Reader.open(call, transfer.source, { offset: 0 });
  try {
    const { blob } = reader;
    const { terms, dropped } = writer.overlay(blob, transfer.fallbackType);
    const staysInStore = isMove && writer.store === call.storeOf(transfer.source);
    const settings = staysInStore ? blob.settings : undefined;
    const written = await writer.commit(reader, blob.size, { ...terms, settings });
    const lost = (blob.extras ?? []).filter((name) => !settings || name === "tags");
    return { ...written, dropped: [...dropped, ...lost], source: blob };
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
      return await copyByStream(call, transfer, writer, isMove);
    } catch (error) {
      const mayPass =
        isKind(error, "precondition-failed", "corrupt") &&
        error.path === transfer.source.toString();
      if (!mayPass || restarts >= MAX_RESTARTS) throw error;
    }
  }
}

/** Moves a file within a disk in one step. Undefined where that cannot be done. */
export async function rename(call: Call, transfer: Transfer): Promise<Copied | undefined> {
  const { source, destination, terms } = transfer;
  const { store } = new Writer(call, destination, terms);
  if (store !== call.storeOf(source) || hasCondition(terms)) return undefined;
  const file = await call.ask(destination, ({ disk }) => disk?.rename(source, destination));
  return file && { size: file.size, etag: file.etag, dropped: [] };
}
