// Operations on one key that move no bytes.

import { beside, type BlobPath } from "../../path.js";
import { Chunks } from "../chunks.js";
import { isKind, missing, unsupported } from "../errors.js";
import type { StoredBlob } from "../store.js";
import type { Call } from "./call.js";
import { isFolderKey } from "./wit.js";

export function stat(call: Call, path: BlobPath): Promise<StoredBlob | undefined> {
  return call.ask(path, (store) => store.stat(path, call.request));
}

/** Deletes a blob, a marker, a link or an empty folder. True if it was there. */
export function remove(call: Call, path: BlobPath): Promise<boolean> {
  return call.ask(path, async (store) => {
    const type = await store.disk?.fileType(path);
    let existing = path;
    // A link goes, whatever it leads to.
    if (type === "link-to-folder" || (type === "other-link" && path.isFile)) {
      existing = path.toFile();
    } else {
      try {
        // Stores do not say whether a delete found anything.
        const found = await store.stat(path, call.request);
        if (!found) return false;
        existing = beside(path, found.key);
      } catch (error) {
        // Deleting needs no right to read.
        if (!isKind(error, "permission-denied") || store.disk) throw error;
      }
    }
    await store.delete(existing, call.request);
    return true;
  });
}

export function makeDir(call: Call, folder: BlobPath): Promise<void> {
  return call.ask(folder, async (store) => {
    if (folder.isRoot && !store.disk) {
      if (await store.stat(folder, call.request)) return;
      throw unsupported("making buckets", "use blob-path mkdir");
    }
    const body = new Chunks("").toBody(call.request.signal);
    const terms = { size: 0, headers: {}, metadata: {}, createOnly: false };
    await store.write(folder, body, { ...call.request, ...terms });
  });
}

export function presign(
  call: Call,
  path: BlobPath,
  method: "GET" | "PUT",
  seconds: number,
): Promise<string> {
  return call.ask(path, async (store) => {
    if (!store.presign) throw unsupported("presigned URLs");
    if (method === "GET") {
      const found = await store.stat(path, call.request);
      if (!found || isFolderKey(found.key)) throw missing();
    }
    return store.presign(path, { ...call.request, method, seconds });
  });
}
