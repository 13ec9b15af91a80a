import { type ImportObject, instantiate, type Root } from "../generated/blobs.js";
import modules from "../generated/modules.js";
import { S3Client } from "./s3/client.js";
import type { Reader } from "./s3/read.js";
import type { Writer } from "./s3/write.js";
import { type Environment, readSettings } from "./settings.js";
import { createStorage } from "./storage.js";
import { transfers } from "./transfers.js";

type Generated = Root["blobs"];

/** The functions that return a resource, each with this host's class for it. */
interface Resources {
  openReader: Reader;
  openWriter: Writer;
}

/** The `blobs` interface. jco's types do not show that JSPI makes its functions asynchronous. */
export type Blobs = {
  [Name in keyof Generated]: (
    ...given: Parameters<Generated[Name]>
  ) => Promise<Name extends keyof Resources ? Resources[Name] : ReturnType<Generated[Name]>>;
};

function coreModule(name: string): WebAssembly.Module {
  const found = modules[name];
  if (!found) throw new Error(`the build left out ${name}`);
  return found;
}

/**
 * A new instance of the `blobs` component. Each request takes its own: an instance cannot be entered
 * while it waits for `fetch`, and a trap then harms no other request.
 */
export function startBlobs(environment: Environment): Blobs {
  const imports = {
    "blob-path:core/storage": createStorage(new S3Client(readSettings(environment))),
    "blob-path:core/transfers": transfers,
    "blob-path:core/variables": { get: (name: string) => environment[name] ?? undefined },
  };
  // jco's types name the interfaces with their version, which its code leaves out.
  const { blobs } = instantiate(coreModule, imports as unknown as ImportObject);
  return blobs as unknown as Blobs;
}
