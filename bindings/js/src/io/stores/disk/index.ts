// `blob-path/io/disk`.

import { resolve } from "node:path";
import { checkInput } from "../../../arguments.js";
import { BlobPathError } from "../../../error.js";
import type { BlobPath } from "../../../path.js";
import { about, unsupported } from "../../errors.js";
import type * as store from "../../store.js";
import { digest, openFile } from "./read.js";
import { fromOs, Root, toEntry } from "./root.js";
import { Walks } from "./walk.js";
import { makeFolder, remove, renameFile, writeFile } from "./write.js";

function mapped<T>(work: Promise<T>): Promise<T> {
  return work.catch((thrown: unknown) => {
    throw fromOs(thrown);
  });
}

function diskOf(root: Root): store.Disk {
  const walks = new Walks(root);
  const realName = async ({ key, isDir }: BlobPath): Promise<string> =>
    (await root.resolve(key)).replace(/\/?$/, isDir ? "/" : "");
  const openFolder = async (source: BlobPath, folder: BlobPath): Promise<void> => {
    const mode = Number((await root.stat(source.key))?.mode ?? 0o777);
    const path = await root.resolve(folder.key);
    await makeFolder(resolve(path, ".."));
    await makeFolder(path, (mode & 0o777) | 0o700);
  };
  return {
    realName: (path) => mapped(realName(path)),
    fileType: ({ key }) => mapped(root.fileType(key)),
    walk: (...given) => mapped(walks.page(...given)),
    digest: ({ key }, request, partSize) => mapped(digest(root, key, request, partSize)),
    openFolder: (...ends) => mapped(openFolder(...ends)),
    rename: (from, to) => mapped(renameFile(root, from.key, to.key)),
  };
}

/** The files under one folder, for `local://` paths. No key or link leads out of it. */
export class DiskStore implements store.Store {
  /** @internal */
  readonly disk: store.Disk;
  /** @internal */
  readonly isOneBucket = true;
  readonly #root: Root;

  constructor(folder: string) {
    if (/^$|\0/.test(checkInput(folder, "the folder"))) {
      throw new BlobPathError("invalid-input", "the folder's name is empty, or holds NUL");
    }
    this.#root = new Root(resolve(folder));
    this.disk = diskOf(this.#root);
  }

  async stat(path: BlobPath): Promise<store.StoredBlob | undefined> {
    const stats = await mapped(this.#root.stat(path.key));
    return stats && (path.isFile || stats.isDirectory()) ? toEntry(path.key, stats) : undefined;
  }

  list(prefix: BlobPath, request: store.ListRequest): Promise<store.StoredPage> {
    return this.disk.walk(prefix, request, false);
  }

  read(path: BlobPath, request: store.ReadRequest): Promise<store.StoredBytes> {
    return mapped(openFile(this.#root, path.key, request));
  }

  async write(
    path: BlobPath,
    body: AsyncIterable<Uint8Array>,
    request: store.WriteRequest,
  ): Promise<store.Receipt> {
    if (path.isFile) return mapped(writeFile(this.#root, path.key, body, request));
    await mapped(this.#root.resolve(path.key).then(makeFolder));
    return {};
  }

  delete(path: BlobPath, request?: store.DeleteRequest): Promise<void> {
    return mapped(remove(this.#root, path.key, request?.ifMatch));
  }

  /** A copy within the disk takes its source's mode, which a streamed one cannot know. */
  async copy(from: BlobPath, to: BlobPath, request: store.CopyRequest): Promise<store.Receipt> {
    const range = { ...request, offset: 0, ifMatch: request.source.etag };
    const { body, mode } = await mapped(openFile(this.#root, from.key, range)).catch(
      (error: unknown) => {
        throw about(from, error);
      },
    );
    try {
      return await mapped(writeFile(this.#root, to.key, body, request, mode & 0o777));
    } finally {
      if (!body.locked) await body.cancel().catch(() => undefined);
    }
  }

  checkMetadata(): void {
    throw unsupported("metadata");
  }
}
