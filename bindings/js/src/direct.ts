// Calls into the core module that skip jco's glue, which costs several times what these functions do.
// They follow the canonical ABI, as docs/other-languages.md describes it.

/** A path, with what `flat.parse` tells beside it. */
export interface Parsed {
  kind: string;
  fields: string[];
  key: string;
  /** The URI of the root. Any path's URI is that and its key. */
  rootUri: string;
  parentKey: string;
}

/** The functions of `keys` that make one string of another. */
export type KeyFunction = (typeof KEY_FUNCTIONS)[number];
const KEY_FUNCTIONS = ["name", "stem", "suffix", "parent"] as const;

type CoreFunction = (...numbers: number[]) => number;

/** An export, and the function that frees its result. */
interface Export {
  run: CoreFunction;
  free: CoreFunction;
}

const encoder = new TextEncoder();
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

function exportOf(core: WebAssembly.Exports, iface: string, name: string): Export {
  const full = `blob-path:core/${iface}@1.0.0#${name}`;
  return { run: core[full] as CoreFunction, free: core[`cabi_post_${full}`] as CoreFunction };
}

export class Direct {
  readonly #memory: WebAssembly.Memory;
  readonly #realloc: CoreFunction;
  readonly #parse: Export;
  readonly #deserialise: Export;
  readonly #keys: Record<KeyFunction, Export>;
  #bytes = new Uint8Array();
  #words = new Uint32Array();
  /** The size in bytes of the text that was written last. */
  #size = 0;

  constructor(core: WebAssembly.Exports) {
    this.#memory = core.memory as WebAssembly.Memory;
    this.#realloc = core.cabi_realloc as CoreFunction;
    this.#parse = exportOf(core, "flat", "parse");
    this.#deserialise = exportOf(core, "flat", "deserialise");
    const keys = KEY_FUNCTIONS.map((name) => [name, exportOf(core, "keys", name)]);
    this.#keys = Object.fromEntries(keys) as Record<KeyFunction, Export>;
  }

  /** Undefined where the glue must be asked: for an error, and for a default that holds NUL. */
  parse(text: string, defaults: [string, string][]): Parsed | undefined {
    let packed = "";
    for (const [name, value] of defaults) {
      if (name.includes("\0") || value.includes("\0")) return undefined;
      packed += `${name}\0${value}\0`;
    }
    const at = this.#write(packed + text);
    return this.#takeParsed(this.#parse.run(at, this.#size, defaults.length), this.#parse);
  }

  /** Undefined for an error. */
  deserialise(json: string): Parsed | undefined {
    const at = this.#write(json);
    return this.#takeParsed(this.#deserialise.run(at, this.#size), this.#deserialise);
  }

  key(name: KeyFunction, key: string): string {
    const { run, free } = this.#keys[name];
    const result = run(this.#write(key), this.#size);
    const text = this.#read(this.#word(result), this.#word(result + 4));
    free(result);
    return text;
  }

  /** Renews the views, which a memory leaves empty when it grows. */
  #refresh(): void {
    if (this.#bytes.length > 0) return;
    this.#bytes = new Uint8Array(this.#memory.buffer);
    this.#words = new Uint32Array(this.#memory.buffer);
  }

  #word(at: number): number {
    this.#refresh();
    return this.#words[at >>> 2] ?? 0;
  }

  #read(at: number, size: number): string {
    return decoder.decode(this.#bytes.subarray(at, at + size));
  }

  /** Puts text in the module's memory, which then owns it, and gives its address. */
  #write(text: string): number {
    const { length } = text;
    let at = this.#realloc(0, 0, 1, length) >>> 0;
    this.#refresh();
    const bytes = this.#bytes;
    let allUnits = 0;
    for (let index = 0; index < length; index++) {
      allUnits |= bytes[at + index] = text.charCodeAt(index);
    }
    this.#size = length;
    if (allUnits < 0x80) return at;

    const encoded = encoder.encode(text);
    at = this.#realloc(at, length, 1, (this.#size = encoded.length)) >>> 0;
    this.#refresh();
    this.#bytes.set(encoded, at);
    return at;
  }

  #takeParsed(result: number, { free }: Export): Parsed | undefined {
    const isOk = (this.#word(result) & 0xff) === 0;
    const parsed = isOk ? this.#readParsed(result + 4) : undefined;
    free(result);
    return parsed;
  }

  #readParsed(record: number): Parsed {
    const [at, size] = [this.#word(record), this.#word(record + 4)];
    const [rootStart, parentSize] = [this.#word(record + 12), this.#word(record + 16)];
    const text = this.#read(at, size);
    let end = text.indexOf("\0");
    const kind = text.slice(0, end);
    const fields: string[] = [];
    for (let count = this.#word(record + 8); count > 0; count--) {
      fields.push(text.slice(end + 1, (end = text.indexOf("\0", end + 1))));
    }
    // The offsets count bytes, which are the string's units only in ASCII.
    const unitsBefore = (offset: number): number =>
      text.length === size ? offset : this.#read(at, offset).length;
    const keyStart = text.length === size ? end + 1 : encoder.encode(text.slice(0, end)).length + 1;
    const keyEnd = unitsBefore(rootStart);
    return {
      kind,
      fields,
      key: text.slice(end + 1, keyEnd),
      rootUri: text.slice(keyEnd),
      parentKey: text.slice(end + 1, unitsBefore(keyStart + parentSize)),
    };
  }
}
