import type { Root } from "../../generated/io/blobs.js";
import { checkObject, wrongType } from "../arguments.js";
import { type Defaults, fromVariables } from "../defaults.js";
import { BlobPathError } from "../error.js";
import { BlobPath } from "../path.js";
import { checkOptions, hasMethods } from "./checks.js";
import { untilIntact } from "./checksums.js";
import { Chunks, typeOf } from "./chunks.js";
import { about, checkNotCancelled, IncompleteError } from "./errors.js";
import { connectionValue, storeMakers, variablesOf } from "./from-env.js";
import { Call, type Shared } from "./host/call.js";
import { checkRuntime, enter } from "./host/pool.js";
import type { Reader } from "./host/reader.js";
import { Routes } from "./host/routes.js";
import * as wit from "./host/wit.js";
import type { Writer } from "./host/writer.js";
import type * as given from "./options.js";
import type { PathLike } from "./options.js";
import * as requests from "./requests.js";
import { respond } from "./respond.js";
import { rules } from "./rules.js";
import { Scope } from "./signals.js";
import { readable, writable } from "./streams.js";
import { runTree } from "./trees.js";
import { trustFrom } from "./trust.js";
import type { Entry, Page, Report, Stat, Written } from "./values.js";

const UTF8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** A call, and its paths as the component takes them. */
type Begun<Paths extends unknown[]> = [Call, ...{ [At in keyof Paths]: BlobPath & wit.Path }];

/** Reads, writes and lists blobs. It holds no connection, so it needs no closing. */
export class Client {
  readonly #shared: Shared;
  readonly #defaults: Defaults | undefined;

  /** A client of exactly the stores given. It fails with `unsupported` in a runtime without JSPI. */
  constructor(options: given.ClientOptions = {}) {
    checkRuntime();
    checkOptions(options, requests.CLIENT);
    const { stores = {}, defaults, concurrency = 32, timeout = 12_000 } = options;
    const [routes, trust] = [new Routes(stores), trustFrom(variablesOf())];
    this.#shared = { routes, trust, concurrency, timeout, journals: new Map() };
    this.#defaults = defaults && { ...defaults };
  }

  /**
   * A client of S3, Azure and the local root, each set up by its usual variables on first use.
   * `env` stands for the process's environment, as a Worker's bindings do.
   */
  static fromEnv(env?: object, options: given.ClientOptions = {}): Client {
    if (env !== undefined) checkObject(env, "the environment");
    const variables = variablesOf(env);
    const connection = variables("AZURE_STORAGE_CONNECTION_STRING") ?? "";
    const defaults = {
      storage_account: connectionValue(connection, "AccountName"),
      ...Object.fromEntries(fromVariables(variables)),
      ...checkOptions(options, requests.CLIENT).defaults,
    };
    const client = new Client({ ...options, defaults });
    client.#shared.trust = trustFrom(variables);
    for (const [scheme, make] of storeMakers) {
      client.#shared.routes.fallBackTo(scheme, () => make(variables));
    }
    return client;
  }

  /** Reads a URI or a record, with this client's defaults. */
  parse(text: string): BlobPath {
    return BlobPath.parse(text, this.#defaults);
  }

  /** Whether there is a blob, a folder with anything in it, or a bucket. A failed request throws. */
  async exists(path: PathLike, options: given.CallOptions = {}): Promise<boolean> {
    const [call, at] = this.#begin(checkOptions(options, requests.CALL), path);
    return once(call, ({ blobs }) => blobs.exists(at, undefined));
  }

  async stat(path: PathLike, options: given.CallOptions = {}): Promise<Stat> {
    const [call, at] = this.#begin(checkOptions(options, requests.CALL), path);
    return wit.liftInfo(at, await once(call, ({ blobs }) => blobs.stat(at, undefined)));
  }

  /** The stored bytes of one version of a blob, or of a range of it. */
  read(path: PathLike, options: given.ReadOptions = {}): Promise<Uint8Array<ArrayBuffer>> {
    return untilIntact(async () => {
      const [reader, end] = await this.#open(path, options);
      return reader.readAll().finally(end);
    });
  }

  /** Like `read`, for UTF-8 text. Other bytes are `invalid-input`. */
  async readText(path: PathLike, options: given.ReadOptions = {}): Promise<string> {
    const bytes = await this.read(path, options);
    try {
      return UTF8.decode(bytes);
    } catch (cause) {
      const details = { path: this.#toPath(path).toString(), hint: "use read", cause };
      throw new BlobPathError("invalid-input", "could not be read as UTF-8 text", details);
    }
  }

  /** Like `read`, as a stream. Read it to its end or cancel it, to free its connection. */
  async readStream(
    path: PathLike,
    options: given.ReadOptions = {},
  ): Promise<ReadableStream<Uint8Array>> {
    return readable(...(await this.#open(path, options)));
  }

  /** Writes a blob whole or not at all. If the data's stream fails, the old blob stays. */
  async write(
    path: PathLike,
    data: given.Data,
    options: given.WriteOptions = {},
  ): Promise<Written> {
    const terms = requests.writeOptions(checkOptions(options, requests.WRITE), typeOf(data));
    const [call, at] = this.#begin(options, path);
    let chunks: Chunks | undefined;
    try {
      const writer = await enter(call, ({ blobs }) => blobs.openWriter(at, terms));
      chunks = new Chunks(data);
      return await (writer as unknown as Writer).commit(
        chunks.toBody(call.request.signal),
        chunks.size,
      );
    } catch (error) {
      chunks?.stop(error);
      throw about(at, error);
    } finally {
      call.scope.detach();
    }
  }

  /** A stream to pipe to. The blob appears when it has closed, and aborting it keeps the old one. */
  writeStream(path: PathLike, options: given.WriteOptions = {}): WritableStream<Uint8Array> {
    const at = this.#toPath(path);
    const scope = new Scope(checkOptions(options, requests.WRITE).signal);
    return writable(
      (chunks) =>
        this.write(at, chunks, { ...options, signal: scope.signal }).finally(scope.detach),
      scope.abort.bind(scope),
    );
  }

  /** Deletes one blob, a marker or an empty folder. True if it was there. */
  async delete(path: PathLike, options: given.CallOptions = {}): Promise<boolean> {
    const [call, at] = this.#begin(checkOptions(options, requests.CALL), path);
    return once(call, ({ blobs }) => blobs.delete(at, undefined));
  }

  /** Makes a folder's marker, or a real folder. One that is there already is no error. */
  async mkdir(path: PathLike, options: given.CallOptions = {}): Promise<void> {
    const [call, at] = this.#begin(checkOptions(options, requests.CALL), path);
    // eslint-disable-next-line @typescript-eslint/no-confusing-void-expression -- JSPI gives a promise.
    await once(call, ({ blobs }) => blobs.makeDir(at));
  }

  /** Copies a blob between any two stores. A destination that ends in `/` gets the source's name. */
  copy(from: PathLike, to: PathLike, options: given.WriteOptions = {}): Promise<Written> {
    return this.#transfer("copy", from, to, options);
  }

  /** Like `copy`, and deletes the source once the copy is confirmed. */
  move(from: PathLike, to: PathLike, options: given.WriteOptions = {}): Promise<Written> {
    return this.#transfer("moveFile", from, to, options);
  }

  /** A URL that needs no credentials. One for `GET` is made only for a blob that exists. */
  async presign(path: PathLike, options: given.PresignOptions = {}): Promise<string> {
    const { method = "GET", seconds = 3600 } = checkOptions(options, requests.PRESIGN);
    const [call, at] = this.#begin(options, path);
    return once(call, ({ blobs }) => blobs.presign(at, method === "GET" ? "get" : "put", seconds));
  }

  /**
   * The files and folders in a folder, fetched as they are needed. If part of it cannot be listed,
   * the rest is given, and then an `IncompleteError` is thrown.
   */
  async *list(path: PathLike, options: given.ListOptions = {}): AsyncGenerator<Entry, void> {
    const [call, at] = this.#begin(checkOptions(options, requests.LIST), path);
    const failures: BlobPathError[] = [];
    try {
      let page: Page | undefined;
      do {
        page = await step(call, at, options, page?.cursor);
        failures.push(...page.failures);
        for (const entry of page.entries) {
          checkNotCancelled(call.request.signal);
          yield entry;
        }
      } while (page.cursor !== undefined);
    } finally {
      call.scope.abort();
    }
    if (failures.length > 0) throw new IncompleteError(failures);
  }

  /** One step of `list`, for a server that hands its clients a cursor. */
  async listPage(path: PathLike, options: given.PageOptions = {}): Promise<Page> {
    const { cursor, pageSize = 1000 } = checkOptions(options, requests.PAGE);
    const [call, at] = this.#begin(options, path);
    return step(call, at, { ...options, pageSize }, cursor).finally(call.scope.detach);
  }

  /**
   * Copies what is in one folder into another. It goes on past a file that fails, and then throws
   * an `IncompleteError`, as every tree operation does.
   */
  copyTree(from: PathLike, to: PathLike, options: given.CopyTreeOptions = {}): Promise<Report> {
    return this.#transferTree("copy", from, to, options);
  }

  moveTree(from: PathLike, to: PathLike, options: given.CopyTreeOptions = {}): Promise<Report> {
    return this.#transferTree("move", from, to, options);
  }

  async deleteTree(path: PathLike, options: given.DeleteTreeOptions = {}): Promise<Report> {
    const [call, at] = this.#begin(checkOptions(options, requests.DELETE_TREE), path);
    const [tree, settings] = [requests.treeOptions(options), requests.settings(options)];
    return runTree(call, options, (operations) => operations.delete([at], tree, settings));
  }

  /** Makes one folder hold the files of another, and copies only those that differ. */
  async sync(from: PathLike, to: PathLike, options: given.SyncOptions = {}): Promise<Report> {
    const [call, source, target] = this.#begin(checkOptions(options, requests.SYNC), from, to);
    const [sync, settings] = [requests.syncOptions(options), requests.settings(options)];
    return runTree(call, options, (operations) =>
      operations.sync(locate(source), target, sync, settings),
    );
  }

  /**
   * Answers a GET or HEAD with a blob, with ranges, ETags and 304. What is no blob gets 404, and any
   * other failure is thrown.
   */
  async respond(path: PathLike, request: Request): Promise<Response> {
    if (!hasMethods((request as Partial<Request> | undefined)?.headers, "get")) {
      throw wrongType("the request", "a Request", request);
    }
    const [, at] = this.#begin({}, path);
    const typed = (stat: Stat): Stat => {
      const type = stat.contentType ?? rules().guessContentType(at.key);
      return type ? { ...stat, headers: { ...stat.headers, "content-type": type } } : stat;
    };
    const open = async (range: given.ReadOptions) => {
      const [reader, end] = await this.#open(at, range);
      const stat = typed(wit.liftInfo(at, wit.lowerInfo(reader.blob)));
      return { stat, body: readable(reader, end) };
    };
    return respond({ stat: () => this.stat(at).then(typed), open }, request);
  }

  #toPath(path: PathLike): BlobPath {
    if (path instanceof BlobPath) return path;
    if (typeof path !== "string") throw wrongType("the path", "a BlobPath or a string", path);
    return this.parse(path);
  }

  /** Begins a call, once each of its paths is known to have a store. */
  #begin<Paths extends PathLike[]>({ signal }: given.CallOptions, ...given: Paths): Begun<Paths> {
    const paths = given.map((path) => this.#toPath(path));
    for (const path of paths) {
      try {
        this.#shared.routes.storeOf(path);
        if (signal) checkNotCancelled(signal);
      } catch (error) {
        throw about(path, error);
      }
    }
    return [new Call(this.#shared, paths, signal), ...paths] as Begun<Paths>;
  }

  /** A reader, and the function that ends its call. */
  async #open(path: PathLike, options: given.ReadOptions): Promise<[Reader, () => void]> {
    const range = requests.readOptions(checkOptions(options, requests.READ));
    const [call, at] = this.#begin(options, path);
    try {
      const reader = await enter(call, ({ blobs }) => blobs.openReader(at, range));
      return [reader as unknown as Reader, call.scope.detach];
    } catch (error) {
      call.scope.detach();
      throw error;
    }
  }

  async #transfer(
    name: "copy" | "moveFile",
    from: PathLike,
    to: PathLike,
    options: given.WriteOptions,
  ): Promise<Written> {
    const terms = requests.writeOptions(checkOptions(options, requests.WRITE));
    const [call, source, target] = this.#begin(options, from, to);
    const { size, etag, dropped } = await once(call, ({ blobs }) =>
      blobs[name](source, target, terms),
    );
    return { size: Number(size), etag, dropped };
  }

  async #transferTree(
    operation: "copy" | "move",
    from: PathLike,
    to: PathLike,
    options: given.CopyTreeOptions,
  ): Promise<Report> {
    const [call, source, target] = this.#begin(checkOptions(options, requests.COPY_TREE), from, to);
    const [tree, settings] = [requests.treeOptions(options), requests.settings(options)];
    return runTree(call, options, (operations) =>
      operations.transfer(operation, [locate(source)], target, tree, settings),
    );
  }
}

/** A client has one set of stores, so that a source needs no end of its own. */
function locate(path: wit.Path): wit.Location {
  return { path, atSource: false };
}

/** A call that enters the component once. */
function once<T>(call: Call, callback: (guest: Root) => T): Promise<Awaited<T>> {
  return enter(call, callback).finally(call.scope.detach);
}

async function step(
  call: Call,
  folder: BlobPath & wit.Path,
  options: given.ListOptions,
  cursor: string | undefined,
): Promise<Page> {
  const asked = requests.listOptions(options);
  const listing = await enter(call, ({ blobs }) => blobs.listEntries(folder, asked, cursor));
  return {
    entries: listing.entries.map((entry) => wit.liftEntry(folder, entry)),
    failures: listing.failures.map((failure) => wit.liftError(failure, call.lastError)),
    cursor: listing.cursor,
  };
}
