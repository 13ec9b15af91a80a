// The one instance of the `paths` component, and its replacement after a trap.

import type { Kind } from "../generated/interfaces/blob-path-core-registry.js";
import type { Error as GuestError } from "../generated/interfaces/blob-path-core-types.js";
import { instantiate, type Root } from "../generated/paths.js";
import { BlobPathError } from "./error.js";

let loadModule: () => WebAssembly.Module;
let coreModule: WebAssembly.Module | undefined;
let instance: Root | undefined;
const addedKinds = new Map<string, Kind>();

/** Sets how the module is loaded on first use, which differs for each entry point. */
export function setModuleLoader(load: () => WebAssembly.Module): void {
  loadModule = load;
}

function createInstance(): Root {
  const guest = instantiate(() => (coreModule ??= loadModule()), {
    "blob-path:core/types@1.0.0": {},
  });
  for (const kind of addedKinds.values()) guest.registry.register(kind);
  return guest;
}

/** Calls the component. Arguments must be checked first: any other throw counts as a trap. */
export function call<T>(callback: (guest: Root) => T): T {
  try {
    return callback((instance ??= createInstance()));
  } catch (cause) {
    if (instance?._util.isComponentError(cause)) {
      const { kind, message, ...details } = cause.payload as GuestError;
      throw new BlobPathError(kind, message, details);
    }
    // A call that was cut short leaves the instance's memory in an unknown state.
    instance = undefined;
    throw new BlobPathError("other", `the path component failed: ${String(cause)}`, { cause });
  }
}

/** Registers a kind with this instance and with those that replace it. */
export function addKind(kind: Kind): void {
  call(({ registry }) => {
    registry.register(kind);
  });
  addedKinds.set(kind.name, kind);
}
