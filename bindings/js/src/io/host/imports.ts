// The host's side of the component's imports, for one instance.

import { BlobPathError } from "../../error.js";
import type { BlobPath } from "../../path.js";
import { rootCause, unsupported } from "../errors.js";
import type { Store } from "../store.js";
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

/** A client has no other end, so that a location is only its path. */
type Place = wit.Path | wit.Location;

function lift(call: Call, place: Place): BlobPath {
  const found = call.find("atSource" in place ? place.path : place);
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
): (path: Place, ...rest: Rest) => Promise<T> {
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
): (path: Place, ...rest: Rest) => T {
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
function lacking(current: Current, what: string): (path: Place) => never {
  return immediate(current, () => {
    throw unsupported(what);
  });
}

function storage(current: Current): object {
  return {
    Reader,
    Writer,
    openReader: awaiting(current, (call, path, { offset, length, ifMatch }: wit.ReadOptions) => {
      const most = length === undefined ? undefined : Number(length);
      return Reader.open(call, path, { offset: Number(offset), length: most, ifMatch });
    }),
    openWriter: immediate(
      current,
      (call, path, options: wit.WriteOptions) => new Writer(call, path, wit.liftTerms(options)),
    ),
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

function stores(current: Current): object {
  const known = (place: Place): BlobPath => lift(current(), place);
  const storeOf = (place: Place): Store => current().storeOf(known(place));
  return {
    getCapabilities: immediate(current, (call, path) => ({
      realFolders: call.storeOf(path).disk !== undefined,
    })),
    getTraits(at: Place): wit.Traits {
      const { disk, guardsDeletes } = storeOf(at);
      return { disk: disk !== undefined, fileSystem: disk !== undefined, guardsDeletes };
    },
    resolve: awaiting(current, async (call, path) => {
      const name = await call.ask(path, ({ disk }) => disk?.realName(path));
      return name === undefined ? path : { kind: "file", fields: [], key: name.slice(1) };
    }),
    mayMeet: (source: Place, destination: Place) =>
      storeOf(source) !== storeOf(destination) || storeOf(source).isOneBucket === true,
    stat: awaiting(current, async (call, path) => {
      const blob = await stat(call, path);
      return blob && { ...wit.lowerInfo(blob), extras: [] };
    }),
    getFileType: awaiting(current, (call, path) =>
      call.ask(path, ({ disk }) => disk?.fileType(path)),
    ),
    hasPrefix: awaiting(current, (call, folder) => listingsOf(call).hasPrefix(folder)),
    listPage: awaiting(current, async (call, prefix, request: wit.PageRequest) => {
      const [listings, query] = [listingsOf(call), liftQuery(request)];
      const page = request.exact
        ? listings.pageOfKey(prefix, query)
        : listings.page(prefix, query, request.followLinks);
      return lowerPage(prefix, await page);
    }),
    listAhead(planned: wit.PlannedListing[]): boolean {
      const listings = listingsOf(current());
      const isAllowed = ({ prefix, page }: wit.PlannedListing): boolean =>
        !storeOf(prefix).disk && listings.allows(known(prefix), page.startAfter);
      if (!planned.every(isAllowed)) return false;
      for (const { prefix, page, until } of planned) {
        listings.fetchAhead(known(prefix), liftQuery(page), until);
      }
      return true;
    },
    localMd5: awaiting(current, (call, path) =>
      call.ask(path, ({ disk }) => disk?.digest(path, call.request)),
    ),
    sameContent: (pairs: Place[][]) =>
      sameContent(
        current(),
        pairs.map((ends) => ends.map(known)),
      ),
    delete: awaiting(current, (call, path) => remove(call, path)),
    undelete: lacking(current, "versions"),
    renew: lacking(current, "new times"),
    preserve: () => undefined,
  };
}

function transfers(current: Current): object {
  const known = (place: Place): BlobPath => lift(current(), place);
  return {
    Queue: class extends Queue {
      constructor(source: Place, destination: Place, terms: wit.Terms) {
        super(current(), known(source), known(destination), terms);
      }

      override openFolder(sourceKey: string, destinationKey: string): Promise<void> {
        return super.openFolder(sourceKey, destinationKey).catch((thrown: unknown) => {
          throw asResult(current(), thrown);
        });
      }
    },
    Journal: class extends Journal {
      constructor(source: Place, destination: Place, isReadOnly: boolean) {
        super(current().shared.journals, [known(source), known(destination)], isReadOnly);
      }
    },
    copy: awaiting(
      current,
      async (call, source, _version, to: Place, given: wit.Terms, fallbackType?: string) => {
        const [destination, terms] = [lift(call, to), wit.liftTerms(given)];
        return wit.lowerWritten(await copy(call, { source, destination, terms, fallbackType }));
      },
    ),
  };
}

/** jco's code names the interfaces without their version. */
export function importsFor(current: Current): object {
  return {
    "blob-path:core/storage": storage(current),
    "blob-path:core/variables": { get: () => undefined },
    "blob-path:internal/limits": { holds: () => false },
    "blob-path:internal/stores": stores(current),
    "blob-path:internal/transfers": transfers(current),
  };
}
