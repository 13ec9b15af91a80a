// Instances of the `blobs` component. One that waits for a store cannot be entered, so each call takes
// its own, and gives it back.

import { loadModule } from "#modules";
import { type ImportObject, instantiate, type Root } from "../../../generated/io/blobs.js";
import { addedKinds } from "../../component.js";
import { BlobPathError } from "../../error.js";
import type { Call } from "./call.js";
import { importsFor } from "./imports.js";
import { liftError, type Error as GuestError } from "./wit.js";

/** How many instances are kept. Each has more than 1 MiB of memory. */
const MAX_IDLE = 32;
/** A memory never shrinks, so one that a large tree has grown past this is let go. */
const MAX_IDLE_MEMORY = 8 << 20;

const idle: Instance[] = [];

export function checkRuntime(): void {
  if ("Suspending" in WebAssembly) return;
  throw new BlobPathError("unsupported", "blob-path/io needs JSPI, which this runtime lacks", {
    hint: "use Node 24.24, Deno 2.9, Bun 1.5 or a later version of one, or workerd",
  });
}

class Instance {
  readonly guest: Root;
  memory: WebAssembly.Memory | undefined;
  call: Call | undefined;
  /** How many of the added kinds it has been told. */
  #kinds = 0;

  constructor() {
    const imports = importsFor(() => {
      if (!this.call) throw new Error("the component is idle");
      return this.call;
    });
    this.guest = instantiate(loadModule, imports as ImportObject, (module, coreImports) => {
      const core = new WebAssembly.Instance(module, coreImports);
      this.memory ??= core.exports.memory as WebAssembly.Memory | undefined;
      return core;
    });
  }

  begin(call: Call): void {
    this.call = call;
    if (this.#kinds === addedKinds.size) return;
    for (const kind of addedKinds.values()) this.guest.registry.register(kind);
    this.#kinds = addedKinds.size;
  }

  release(): void {
    this.call = undefined;
    const size = this.memory?.buffer.byteLength ?? 0;
    if (idle.length < MAX_IDLE && size <= MAX_IDLE_MEMORY) idle.push(this);
  }
}

/** Calls the component. jco's types do not show that JSPI makes some of its functions asynchronous. */
export async function enter<T>(call: Call, callback: (guest: Root) => T): Promise<Awaited<T>> {
  let instance: Instance | undefined;
  try {
    instance = idle.pop() ?? new Instance();
    instance.begin(call);
    const result = await callback(instance.guest);
    instance.release();
    return result;
  } catch (cause) {
    if (!instance?.guest._util.isComponentError(cause)) {
      // A call that was cut short leaves the instance in an unknown state, so it is not kept.
      throw new BlobPathError("other", `the component failed: ${String(cause)}`, { cause });
    }
    instance.release();
    throw liftError(cause.payload as GuestError, call.lastError);
  }
}
