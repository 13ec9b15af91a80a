// The one instance of the `paths` component, and its replacement after a trap.

import type { Kind } from "../generated/interfaces/blob-path-core-registry.js";
import type { Error as GuestError } from "../generated/interfaces/blob-path-core-types.js";
import { instantiate, type Root } from "../generated/paths.js";
import { Direct } from "./direct.js";
import { BlobPathError } from "./error.js";
import type { ModuleLoader } from "./modules.js";

let loadModule: ModuleLoader;
let instance: { guest: Root; direct: Direct } | undefined;

/** The kinds that the program has registered, which each new instance of either component is told. */
export const addedKinds = new Map<string, Kind>();

/** Sets how the module is loaded on first use, which differs for each entry point. */
export function setModuleLoader(load: ModuleLoader): void {
  loadModule = load;
}

function createInstance(): { guest: Root; direct: Direct } {
  let exports: WebAssembly.Exports = {};
  const guest = instantiate(loadModule, { "blob-path:core/types@1.0.0": {} }, (module, imports) => {
    const core = new WebAssembly.Instance(module, imports);
    exports = core.exports;
    return core;
  });
  for (const kind of addedKinds.values()) guest.registry.register(kind);
  return { guest, direct: new Direct(exports) };
}

/** Calls the component. Arguments must be checked first: any other throw counts as a trap. */
export function call<T>(callback: (guest: Root, direct: Direct) => T): T {
  try {
    instance ??= createInstance();
    return callback(instance.guest, instance.direct);
  } catch (cause) {
    if (instance?.guest._util.isComponentError(cause)) {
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
