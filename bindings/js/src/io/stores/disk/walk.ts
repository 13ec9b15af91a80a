// Listing a folder in byte order, a page at a time.
//
// A link to a file is listed as that file. Any other link is listed as an empty file, which fails when
// it is read and goes when it is deleted. On request a link to a folder is listed as that folder.

import * as fs from "node:fs/promises";
import { join } from "node:path";
import { BlobPathError } from "../../../error.js";
import { beside, type BlobPath } from "../../../path.js";
import { about, checkNotCancelled } from "../../errors.js";
import { compareKeys } from "../../order.js";
import type { DiskPage, ListRequest, StoredEntry } from "../../store.js";
import { isTemporary } from "./names.js";
import { fromOs, ignoreAbsent, linkType, type Root, toEntry } from "./root.js";

const PAGE_SIZE = 1000;
const MAX_PARKED = 16;

/** A depth-first listing in progress. */
class Walk {
  /** The page being filled. */
  page: Required<Omit<DiskPage, "next">> = { entries: [], failures: [], types: [] };
  readonly entries: AsyncGenerator<StoredEntry, void>;

  constructor(
    private readonly root: Root,
    private readonly prefix: BlobPath,
    private readonly oneLevel: boolean,
    private readonly followsLinks: boolean,
    /** Keys up to this one are listed already. */
    private readonly after: string | undefined,
  ) {
    this.entries = this.#begin();
  }

  async *#begin(): AsyncGenerator<StoredEntry, void> {
    const { key } = this.prefix;
    const cut = key.lastIndexOf("/") + 1;
    yield* this.#enter(key.slice(0, cut), key.slice(cut));
  }

  #isNew(key: string): boolean {
    return this.after === undefined || compareKeys(key, this.after) > 0;
  }

  /** The entries below a folder whose names begin with `start`, or the folder itself if it is empty. */
  async *#enter(folder: string, start: string): AsyncGenerator<StoredEntry, void> {
    const real = await this.root.resolve(folder);
    const items = await fs.readdir(real, { withFileTypes: true }).catch(ignoreAbsent);
    const visible = items?.filter(({ name }) => !isTemporary(name)) ?? [];
    if (items && visible.length === 0 && start === "" && folder !== "" && this.#isNew(folder)) {
      yield { key: folder, size: 0 };
    }
    const names: string[] = [];
    for (const item of visible.filter(({ name }) => name.startsWith(start))) {
      const follows =
        this.followsLinks && item.isSymbolicLink() && (await this.#canFollow(folder + item.name));
      if (follows) this.page.types.push([`${folder}${item.name}/`, "link-to-folder"]);
      names.push(follows || item.isDirectory() ? `${item.name}/` : item.name);
    }
    for (const name of names.sort(compareKeys)) {
      const key = folder + name;
      try {
        // Node gives this character for bytes that are not UTF-8.
        if (name.includes("\uFFFD")) await checkEncoding(join(real, name));
        if (name.endsWith("/") && !this.oneLevel) {
          if (this.#isNew(key) || this.after?.startsWith(key)) yield* this.#enter(key, "");
        } else if (this.#isNew(key)) {
          const entry = await this.#describe(key, join(real, name.replace(/\/$/, "")));
          if (entry) yield entry;
        }
      } catch (thrown) {
        this.page.failures.push(about(beside(this.prefix, key), fromOs(thrown)));
      }
    }
  }

  async #describe(key: string, path: string): Promise<StoredEntry | undefined> {
    const own = await fs.lstat(path, { bigint: true }).catch(ignoreAbsent);
    if (!own?.isSymbolicLink()) {
      if (own && !own.isFile() && !own.isDirectory()) this.page.types.push([key, "special"]);
      return own && toEntry(key, own);
    }
    if (key.endsWith("/")) return { key, size: 0 };
    const target = await this.root.target(key);
    this.page.types.push([key, linkType(target)]);
    return target?.isFile() ? toEntry(key, target) : { key, size: 0 };
  }

  /** Whether the link leads to a folder, and to none on the way to the link. */
  async #canFollow(link: string): Promise<boolean> {
    if (!(await this.root.target(link))?.isDirectory()) return false;
    const [target, parts] = [await this.root.resolve(link), link.split("/")];
    const above = parts.map((_, count) => this.root.resolve(parts.slice(0, count).join("/")));
    return !(await Promise.all(above)).includes(target);
  }
}

async function checkEncoding(path: string): Promise<void> {
  if (await fs.lstat(path).catch(ignoreAbsent)) return;
  throw new BlobPathError("invalid-path", "its name is not UTF-8", { hint: "rename that file" });
}

/** The listings of one root. */
export class Walks {
  /** Walks that await their next page, so that a large folder is read once and not once a page. */
  readonly #parked = new Map<string, Walk>();

  constructor(private readonly root: Root) {}

  async page(prefix: BlobPath, request: ListRequest, followsLinks: boolean): Promise<DiskPage> {
    const { oneLevel, token, signal, size = PAGE_SIZE } = request;
    const nameFor = (next?: string): string =>
      JSON.stringify([prefix.key, oneLevel, followsLinks, next]);
    // A token whose walk is gone begins again after its key.
    const after = token?.slice(token.indexOf(":") + 1);
    const walk =
      this.#parked.get(nameFor(token)) ??
      new Walk(this.root, prefix, oneLevel, followsLinks, after);
    this.#parked.delete(nameFor(token));

    const page = (walk.page = { entries: [], failures: [], types: [] } as Walk["page"]);
    for (;;) {
      checkNotCancelled(signal);
      const { done, value } = await walk.entries.next();
      if (done) return page;
      if (page.entries.push(value) < Math.min(size, PAGE_SIZE)) continue;
      const next = `${crypto.randomUUID()}:${value.key}`;
      this.#parked.set(nameFor(next), walk);
      const [oldest] = this.#parked.keys();
      if (oldest !== undefined && this.#parked.size > MAX_PARKED) this.#parked.delete(oldest);
      return { ...page, next };
    }
  }
}
