// Pages of a listing, some of them fetched before the component asks.

import { BlobPathError } from "../../error.js";
import type { BlobPath } from "../../path.js";
import { about, ignoreMissing, unsupported } from "../errors.js";
import { compareKeys } from "../order.js";
import { Semaphore } from "../signals.js";
import type { DiskPage, ListRequest, StoredPage } from "../store.js";
import { stat } from "./blobs.js";
import type { Call } from "./call.js";
import * as wit from "./wit.js";

/** The most pages that one range is followed for. */
const MAX_RANGE_PAGES = 6;
/** The most pages that are held. Past it the oldest goes, and is fetched again if it is needed. */
const MAX_HELD = 128;

export type Query = Pick<ListRequest, "oneLevel" | "size" | "token" | "startAfter">;

export function liftQuery({ oneLevel, size, token, startAfter }: wit.PageRequest): Query {
  return { oneLevel, size: size || undefined, token, startAfter };
}

export function lowerPage(prefix: BlobPath, page: DiskPage): wit.Page {
  const { entries, failures = [], next, types = [] } = page;
  return {
    entries: entries.map(wit.lowerEntry),
    failures: failures.map((failure) => wit.lowerError(about(prefix, failure))),
    next,
    types,
  };
}

/** Whether a page's files are in order: byte by byte or, as in some stores, folder by folder. */
function isOrdered({ entries }: StoredPage): boolean {
  const isSorted = (keys: string[]): boolean =>
    keys.every((key, at) => compareKeys(keys[at - 1] ?? "", key) <= 0);
  const files = entries.map(({ key }) => key).filter((key) => !wit.isFolderKey(key));
  return isSorted(files) || isSorted(files.map((key) => key.replaceAll("/", "\0")));
}

function nameOf(prefix: BlobPath, { oneLevel, size, token, startAfter }: Query): string {
  return JSON.stringify([prefix.toString(), oneLevel, size, token, startAfter]);
}

/** The listings of one call. */
export class Listings {
  /** The pages under way or at hand, oldest first. One that has no lane yet is undefined. */
  readonly #ahead = new Map<string, Promise<DiskPage> | undefined>();
  readonly #lanes: Semaphore;

  constructor(private readonly call: Call) {
    this.#lanes = new Semaphore(call.shared.concurrency);
  }

  /** Whether the page may be asked for. MinIO can cut short one that begins at a key. */
  allows(prefix: BlobPath, startAfter: string | undefined): boolean {
    if (startAfter === undefined) return true;
    return this.call.shared.trust.splitsListings ?? this.call.storeOf(prefix).listsFromKey ?? false;
  }

  async page(prefix: BlobPath, query: Query, followsLinks = false): Promise<DiskPage> {
    if (!this.allows(prefix, query.startAfter)) throw unsupported("listing from a key");
    const name = nameOf(prefix, query);
    const fetched = this.#ahead.get(name);
    this.#ahead.delete(name);
    const page = await (fetched ?? this.#fetch(prefix, query, followsLinks));
    if (page.next !== undefined && page.next === query.token) {
      const message = "the store repeats one page of the listing without end";
      throw new BlobPathError("other", message, { path: prefix.toString() });
    }
    if (query.startAfter !== undefined && !isOrdered(page)) throw unsupported("listing from a key");
    // Neither a forged token nor a store that folds odd keys may lead outside the prefix.
    return { ...page, entries: page.entries.filter(({ key }) => key.startsWith(prefix.key)) };
  }

  /** The entry of this very key, which sorts before all others that begin with it. */
  async pageOfKey(path: BlobPath, query: Query): Promise<DiskPage> {
    const { entries, next } = await this.page(path, query);
    const own = entries.filter(({ key }) => key === path.key);
    return { entries: own, next: own.length === entries.length ? next : undefined };
  }

  /** Whether the folder exists, or anything lies under it. */
  async hasPrefix(folder: BlobPath): Promise<boolean> {
    if (this.call.storeOf(folder).disk) return (await stat(this.call, folder)) !== undefined;
    // A page can be empty and still not be the last.
    for (let token: string | undefined; ;) {
      const page = await this.page(folder, { oneLevel: false, size: 1, token }).catch(
        ignoreMissing,
      );
      if (page?.entries.length) return true;
      token = page?.next;
      if (token === undefined) return false;
    }
  }

  /** Begins to fetch a page and, with `until`, a few after it up to that key. */
  fetchAhead(prefix: BlobPath, query: Query, until?: string, number = 1): void {
    const [name, ahead] = [nameOf(prefix, query), this.#ahead];
    if (ahead.has(name)) return;
    ahead.set(name, undefined);
    for (const oldest of ahead.keys()) {
      if (ahead.size <= MAX_HELD) break;
      ahead.delete(oldest);
    }
    const fetchPage = async (): Promise<DiskPage> => {
      const page = await this.#fetch(prefix, query, false);
      const { entries, next: token } = page;
      // A key before the start shows a store that ignores it.
      const isInside = ({ key }: { key: string }): boolean =>
        compareKeys(query.startAfter ?? "", key) <= 0 && compareKeys(key, until ?? "") <= 0;
      if (until !== undefined && token && number < MAX_RANGE_PAGES && entries.every(isInside)) {
        this.fetchAhead(prefix, { ...query, token, startAfter: undefined }, until, number + 1);
      }
      return page;
    };
    void this.#lanes.with(1, async () => {
      // A page that was needed sooner has not waited for a lane.
      if (!ahead.has(name) || ahead.get(name)) return;
      const page = fetchPage();
      ahead.set(name, page);
      await page.catch(() => undefined);
    });
  }

  #fetch(prefix: BlobPath, query: Query, followsLinks: boolean): Promise<DiskPage> {
    const request = { ...this.call.request, ...query };
    return this.call.ask(
      prefix,
      (store) => store.disk?.walk(prefix, request, followsLinks) ?? store.list(prefix, request),
    );
  }
}
