// The component's rules that a host applies in the midst of its own work.

import { loadModule } from "#modules";
import { type ImportObject, instantiate, type Root } from "../../generated/io/blobs.js";
import type { Pair, Sort } from "./host/wit.js";

/** Whether a blob can have all of these at once. */
export type Limits = (sort: Sort, pairs: Pair[]) => boolean;

/** No rule waits, so that a store can be used by itself in a runtime without JSPI. */
const WITHOUT_JSPI = Object.create(WebAssembly, {
  Suspending: { value: Object },
  promising: { value: Object },
}) as typeof WebAssembly;

let guest: Root | undefined;
let limits: Limits | undefined;

function begin(): Root {
  const holds: Limits = (...question) => limits?.(...question) ?? false;
  const absent = (): never => {
    throw new Error("a rule has made a request");
  };
  const iface = new Proxy({}, { get: (_, name) => (name === "holds" ? holds : absent) });
  const imports = new Proxy({}, { get: () => iface }) as ImportObject;
  return instantiate(loadModule, imports, undefined, {
    shim: { globals: { WebAssembly: WITHOUT_JSPI } },
  });
}

/** They have an instance of their own, since one that waits for a store cannot be entered. */
export function rules(ofStore?: Limits): Root["rules"] {
  limits = ofStore;
  return (guest ??= begin()).rules;
}
