// The host's side of wit/storage.wit, for one instance of the component.

import { BlobPathError } from "../../error.js";
import type { BlobPath } from "../../path.js";
import { rootCause, unsupported } from "../errors.js";
import { makeDir, presign, remove, stat } from "./blobs.js";
import type { Call } from "./call.js";
import { copy } from "./copy.js";
import { liftQuery, Listings, lowerPage } from "./listing.js";
import { Queue } from "./queue.js";
import { Reader } from "./reader.js";
import { Journal, sameContent } from "./sync.js";
import * as wit from "./wit.js";
import { Writer } from "./writer.js";

/** The call that an instance is serving. */
export type Current = () => Call;

const LISTINGS = new WeakMap<Call, Listings>();

function listingsOf(call: Call): Listings {
  const listings = LISTINGS.get(call) ?? new Listings(call);
  LISTINGS.set(call, listings);
  return listings;
}

function lift(call: Call, path: wit.Path): BlobPath {
  const found = call.find(path);
  if (!found) throw unsupported("OS paths");
  return found;
}

/** What the glue takes for the `err` of a result. */
function asResult(call: Call, thrown: unknown): Error {
  call.lastError =
    thrown instanceof BlobPathError
      ? thrown
      : new BlobPathError("other", rootCause(thrown), { cause: thrown });
  return Object.assign(new Error(), { payload: wit.lowerError(call.lastError) });
}

/** An import that awaits an answer about a path, and gives a result. */
function awaiting<Rest extends unknown[], T>(
  current: Current,
  answer: (call: Call, path: BlobPath, ...rest: Rest) => Promise<T>,
): (path: wit.Path, ...rest: Rest) => Promise<T> {
  return async (path, ...rest) => {
    const call = current();
    try {
      return await answer(call, lift(call, path), ...rest);
    } catch (thrown) {
      throw asResult(call, thrown);
    }
  };
}

/** An import that answers at once, and gives a result. */
function immediate<Rest extends unknown[], T>(
  current: Current,
  answer: (call: Call, path: BlobPath, ...rest: Rest) => T,
): (path: wit.Path, ...rest: Rest) => T {
  return (path, ...rest) => {
    const call = current();
    try {
      return answer(call, lift(call, path), ...rest);
    } catch (thrown) {
      throw asResult(call, thrown);
    }
  };
}

/** An import that only operations which the client does not offer would call. */
function lacking(current: Current, what: string): (path: wit.Path) => never {
  return immediate(current, () => {
    throw unsupported(what);
  });
}

function storage(current: Current): object {
  return {
    Reader,
    Writer,
    getCapabilities: immediate(current, (call, path) => ({
      realFolders: call.storeOf(path).disk !== undefined,
    })),
    stat: awaiting(current, async (call, path) => {
      const blob = await stat(call, path);
      return blob && wit.lowerInfo(blob);
    }),
    hasPrefix: awaiting(current, (call, folder) => listingsOf(call).hasPrefix(folder)),
    listPage: awaiting(current, async (call, prefix, request: wit.PageRequest) => {
      const [listings, query] = [listingsOf(call), liftQuery(request)];
      const page = request.exact ? listings.pageOfKey(prefix, query) : listings.page(prefix, query);
      return lowerPage(prefix, await page);
    }),
    openReader: awaiting(current, (call, path, { offset, length, ifMatch }: wit.ReadOptions) => {
      const most = length === undefined ? undefined : Number(length);
      return Reader.open(call, path, { offset: Number(offset), length: most, ifMatch });
    }),
    openWriter: immediate(
      current,
      (call, path, options: wit.WriteOptions) => new Writer(call, path, wit.liftTerms(options)),
    ),
    copy: awaiting(
      current,
      async (call, source, to: wit.Path, options: wit.WriteOptions, fallbackType?: string) => {
        const [destination, terms] = [lift(call, to), wit.liftTerms(options)];
        const { size, etag, dropped } = await copy(call, {
          source,
          destination,
          terms,
          fallbackType,
        });
        return { size: BigInt(size), etag, dropped };
      },
    ),
    delete: awaiting(current, (call, path) => remove(call, path)),
    makeDir: awaiting(current, makeDir),
    presign: awaiting(current, (call, path, method: wit.Method, seconds: number) =>
      presign(call, path, method === "get" ? "GET" : "PUT", seconds),
    ),
    getTags: lacking(current, "tags"),
    setTags: lacking(current, "tags"),
    getVersionExpiry: lacking(current, "versions"),
    setVersionExpiry: lacking(current, "versions"),
  };
}

function transfers(current: Current): object {
  const known = (path: wit.Path): BlobPath => lift(current(), path);
  const isOnDisk = (path: wit.Path): boolean => current().storeOf(known(path)).disk !== undefined;
  return {
    Queue: class extends Queue {
      constructor(source: wit.Path, destination: wit.Path, options: wit.QueueOptions) {
        super(current(), known(source), known(destination), options);
      }

      override openFolder(sourceKey: string, destinationKey: string): Promise<void> {
        return super.openFolder(sourceKey, destinationKey).catch((thrown: unknown) => {
          throw asResult(current(), thrown);
        });
      }

      static forUpdates = lacking(current, "updates in place");
    },
    Journal: class extends Journal {
      constructor(source: wit.Path, destination: wit.Path, isReadOnly: boolean) {
        super(current().shared.journals, [known(source), known(destination)], isReadOnly);
      }
    },
    resolve: awaiting(current, async (call, path) => {
      const name = await call.ask(path, ({ disk }) => disk?.realName(path));
      return name === undefined ? path : { kind: "file", fields: [], key: name.slice(1) };
    }),
    localMd5: awaiting(current, (call, path) =>
      call.ask(path, ({ disk }) => disk?.digest(path, call.request)),
    ),
    sameContent: (pairs: wit.Path[][]) =>
      sameContent(
        current(),
        pairs.map((ends) => ends.map(known)),
      ),
    getDiskTraits: (path: wit.Path) => ({ disk: isOnDisk(path) }),
    getFileType: awaiting(current, (call, path) =>
      call.ask(path, ({ disk }) => disk?.fileType(path)),
    ),
    walk: awaiting(current, async (call, prefix, { page, followLinks }: wit.WalkRequest) => {
      const found = await listingsOf(call).page(prefix, liftQuery(page), followLinks);
      return { page: lowerPage(prefix, found), types: found.types ?? [] };
    }),
    listAhead(planned: wit.PlannedListing[]): boolean {
      const listings = listingsOf(current());
      const isAllowed = ({ prefix, startAfter }: wit.PlannedListing): boolean =>
        !isOnDisk(prefix) && listings.allows(known(prefix), startAfter);
      if (!planned.every(isAllowed)) return false;
      for (const { prefix, page, startAfter, until } of planned) {
        listings.fetchAhead(known(prefix), liftQuery(page, startAfter), until);
      }
      return true;
    },
    listAfter: awaiting(current, async (call, prefix, request: wit.PageRequest, after: string) =>
      lowerPage(prefix, await listingsOf(call).page(prefix, liftQuery(request, after))),
    ),
    storageClass: lacking(current, "storage classes"),
    undelete: lacking(current, "versions"),
    beginPurge: () => undefined,
    warn: (warning: string) => void current().warnings.push(warning),
    preserve: () => undefined,
  };
}

/** jco's code names the interfaces without their version. */
export function importsFor(current: Current): object {
  return {
    "blob-path:core/storage": storage(current),
    "blob-path:core/transfers": transfers(current),
    "blob-path:core/variables": { get: () => undefined },
  };
}
