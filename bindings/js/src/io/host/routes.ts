// Which store serves a path.

import { BlobPathError } from "../../error.js";
import { Kind } from "../../kind.js";
import { BlobPath } from "../../path.js";
import { hasMethods } from "../checks.js";
import type { Store } from "../store.js";

/** A store, or how to make it on first use, so that a cloud that is never used needs no settings. */
export type Route = Store | (() => Store);

const METHODS = ["stat", "list", "read", "write", "delete"];

/** The name under which a store is looked up: a scheme, or the URI of a root. */
function routeName(name: string, store: Store): string {
  const refusal = (message: string, hint?: string): BlobPathError =>
    new BlobPathError("invalid-input", `the store for ${JSON.stringify(name)} ${message}`, {
      hint,
    });
  if (!hasMethods(store, ...METHODS)) throw refusal(`must have the methods ${METHODS.join(", ")}`);
  if (name.includes("://")) {
    const root = BlobPath.parse(name);
    if (!root.isRoot) throw refusal("must serve a whole bucket", `use ${root.root.toString()}`);
    return root.toString();
  }
  const kinds = Kind.all();
  const kind = kinds.find(({ scheme }) => scheme === name);
  if (!kind) {
    const schemes = kinds.map(({ scheme }) => scheme).join(", ");
    throw refusal("serves no known scheme", `use a bucket's URI, or one of ${schemes}`);
  }
  if (store.isOneBucket && kind.fields.length > 0)
    throw refusal("holds one bucket", `name that, as in ${name}://acme`);
  return name;
}

export class Routes {
  readonly #byName = new Map<string, Route>();

  constructor(stores: Record<string, Store>) {
    for (const [name, store] of Object.entries(stores)) {
      this.#byName.set(routeName(name, store), store);
    }
  }

  /** Serves a scheme that has no store yet. */
  fallBackTo(scheme: string, route: Route): void {
    if (!this.#byName.has(scheme)) this.#byName.set(scheme, route);
  }

  storeOf(path: BlobPath): Store {
    const uri = path.toString();
    const root = uri.slice(0, uri.length - path.key.length);
    const scheme = root.slice(0, root.indexOf(":"));
    const name = this.#byName.has(root) ? root : scheme;
    const route = this.#byName.get(name);
    if (typeof route === "object") return route;
    if (route) {
      const store = route();
      this.#byName.set(name, store);
      return store;
    }
    if ([...this.#byName.keys()].some((other) => other.startsWith(`${scheme}://`))) {
      const message = "is in none of the buckets that this client serves";
      throw new BlobPathError("permission-denied", message, { path: uri });
    }
    const hint =
      scheme === "s3"
        ? 'name one in the option stores, or import "blob-path/io/s3" and use Client.fromEnv'
        : "name one in the option stores";
    const message = `this client has no store for ${scheme}://`;
    throw new BlobPathError("unsupported", message, { path: uri, hint });
  }
}
