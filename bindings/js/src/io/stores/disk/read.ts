// Reading one version of a file.

import { createHash } from "node:crypto";
import { constants } from "node:fs";
import * as fs from "node:fs/promises";
import { BlobPathError } from "../../../error.js";
import { checkNotCancelled, missing, refused } from "../../errors.js";
import type { ReadRequest, StoredBlob, StoreRequest } from "../../store.js";
import { etagOf, fromOs, ignoreAbsent, type Root, toEntry } from "./root.js";

const CHUNK_SIZE = 256 << 10;

export interface OpenFile {
  blob: StoredBlob;
  mode: number;
  body: ReadableStream<Uint8Array>;
}

/** Opens a file. Its body must be read to the end or cancelled. */
export async function openFile(root: Root, key: string, request: ReadRequest): Promise<OpenFile> {
  // Opening a named pipe would otherwise wait for a writer.
  const flags = constants.O_RDONLY | constants.O_NONBLOCK;
  const file = await fs.open(await root.resolve(key), flags).catch(ignoreAbsent);
  if (!file) throw missing();
  let opened;
  try {
    opened = await file.stat({ bigint: true });
    if (opened.isDirectory()) throw new BlobPathError("is-a-folder", "is a folder");
    if (!opened.isFile()) throw new BlobPathError("unsupported", "is a device, a pipe or a socket");
    if (key.endsWith("/")) throw missing();
    if (request.ifMatch !== undefined && request.ifMatch !== etagOf(opened)) throw refused(false);
  } catch (error) {
    await file.close();
    throw error;
  }

  const { size, mtimeNs, mode } = opened;
  const end = Math.min(Number(size), request.offset + (request.length ?? Infinity));
  let position = Math.min(request.offset, end);
  const take = async (): Promise<Uint8Array> => {
    const chunk = new Uint8Array(Math.min(CHUNK_SIZE, end - position));
    const { bytesRead } = await file.read(chunk, 0, chunk.length, position);
    position += bytesRead;
    if (position < end && bytesRead > 0) return chunk.subarray(0, bytesRead);
    // The last bytes are held back until it is known that all are of one version.
    const now = await file.stat({ bigint: true });
    if (position < end || now.size !== size || now.mtimeNs !== mtimeNs) {
      throw new BlobPathError("precondition-failed", "changed while it was read");
    }
    await file.close();
    return chunk.subarray(0, bytesRead);
  };
  const source: UnderlyingDefaultSource<Uint8Array> = {
    async pull(controller) {
      try {
        controller.enqueue(await take());
        if (position === end) controller.close();
      } catch (thrown) {
        await file.close();
        throw fromOs(thrown);
      }
    },
    cancel: () => file.close(),
  };
  const body = new ReadableStream(source, { highWaterMark: 0 });
  return { blob: toEntry(key, opened), mode: Number(mode), body };
}

/** The file's MD5 or, given a size of part, the ETag that S3 gives an upload in such parts. */
export async function digest(
  root: Root,
  key: string,
  request: StoreRequest,
  partSize = Infinity,
): Promise<string> {
  const { body } = await openFile(root, key, { ...request, offset: 0 });
  const ofParts = createHash("md5");
  let [hash, filled, parts] = [createHash("md5"), 0, 1];
  for await (let chunk of body) {
    checkNotCancelled(request.signal);
    while (filled + chunk.length > partSize) {
      ofParts.update(hash.update(chunk.subarray(0, partSize - filled)).digest());
      chunk = chunk.subarray(partSize - filled);
      [hash, filled, parts] = [createHash("md5"), 0, parts + 1];
    }
    hash.update(chunk);
    filled += chunk.length;
  }
  if (partSize === Infinity) return hash.digest("hex");
  return `${ofParts.update(hash.digest()).digest("hex")}-${String(parts)}`;
}
