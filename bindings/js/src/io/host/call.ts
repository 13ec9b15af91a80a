// The state of one call of a client's method.

import type { BlobPathError } from "../../error.js";
import { beside, type BlobPath } from "../../path.js";
import { about, checkNotCancelled } from "../errors.js";
import { Scope } from "../signals.js";
import type { Store, StoreRequest } from "../store.js";
import type { Trust } from "../trust.js";
import type { Progress } from "../values.js";
import type { Routes } from "./routes.js";
import type * as wit from "./wit.js";

/** What the calls of one client share. */
export interface Shared {
  routes: Routes;
  trust: Trust;
  concurrency: number;
  timeout: number;
  /** What each earlier sync recorded, by its two ends. */
  journals: Map<string, Uint8Array>;
}

export class Call {
  /** Aborts with the caller's signal, and when work that is under way is no longer wanted. */
  readonly scope: Scope;
  readonly request: StoreRequest;
  onProgress: ((progress: Progress) => void) | undefined;
  /** The last error that the component was given. It may come back, and has lost its cause by then. */
  lastError: BlobPathError | undefined;

  /** The component names no bucket but those of `paths`. */
  constructor(
    readonly shared: Shared,
    private readonly paths: BlobPath[],
    signal: AbortSignal | undefined,
  ) {
    this.scope = new Scope(signal);
    const { timeout, trust } = shared;
    this.request = { signal: this.scope.signal, timeout, trustsEtags: trust.trustsEtags };
  }

  /** The path of a record from the component. Undefined for an OS path, which no store serves. */
  find({ kind, fields, key }: wit.Path): BlobPath | undefined {
    const sibling = this.paths.find(
      (path) => path.kind === kind && path.fields.every((value, at) => value === fields[at]),
    );
    return sibling && (sibling.key === key ? sibling : beside(sibling, key));
  }

  storeOf(path: BlobPath): Store {
    return this.shared.routes.storeOf(path);
  }

  /** Asks a path's store, unless the call is cancelled. An error names the path. */
  async ask<T>(path: BlobPath, question: (store: Store) => Promise<T> | T): Promise<T> {
    try {
      checkNotCancelled(this.request.signal);
      return await question(this.storeOf(path));
    } catch (thrown) {
      throw about(path, thrown);
    }
  }
}
