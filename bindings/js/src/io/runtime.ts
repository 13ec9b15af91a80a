// What differs between the runtimes that do I/O.

interface Globals {
  process?: Partial<NodeJS.Process>;
  FixedLengthStream?: new (length: number) => TransformStream<Uint8Array, Uint8Array>;
}

const globals = globalThis as Globals;

/** A class of workerd alone, which sends a `Content-Length` for no other stream. */
export const { FixedLengthStream } = globals;

/** Whether `fetch` can be told to leave a body as it is, as in Bun and workerd. */
export const KEEPS_ENCODING = "Bun" in globals || FixedLengthStream !== undefined;

/** Node's `crypto` module, or a runtime's imitation of it. */
export const builtinCrypto = globals.process?.getBuiltinModule?.("crypto");

/** The same in Node itself, and otherwise undefined. */
export const nodeCrypto = KEEPS_ENCODING || "Deno" in globals ? undefined : builtinCrypto;

/** Whether requests are subject to CORS, as in a browser's pages and workers. */
export const HAS_ORIGIN = "isSecureContext" in globals && !builtinCrypto && !KEEPS_ENCODING;
