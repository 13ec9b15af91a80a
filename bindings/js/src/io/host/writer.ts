// Writing a blob, and fitting its attributes to the store.

import { BlobPathError } from "../../error.js";
import type { BlobPath } from "../../path.js";
import { about, unsupported } from "../errors.js";
import { CONTENT_HEADERS, isHeaderText } from "../headers.js";
import { rules } from "../rules.js";
import type { Store, StoredBlob } from "../store.js";
import type { Written } from "../values.js";
import type { Call } from "./call.js";
import * as wit from "./wit.js";
import type { WriteTerms } from "./wit.js";

/** Refuses what the store would not keep. A disk alone takes a content type without keeping it. */
function checkAttributes(store: Store, { headers, metadata }: WriteTerms): void {
  for (const [name, value] of Object.entries(headers)) {
    if (!CONTENT_HEADERS.includes(name)) {
      throw new BlobPathError("invalid-input", `${JSON.stringify(name)} is not a content header`, {
        hint: `use metadata, or one of ${CONTENT_HEADERS.join(", ")}`,
      });
    }
    if (!isHeaderText(value)) {
      throw new BlobPathError("invalid-input", `the header ${name} must be printable ASCII`);
    }
    if (store.disk && name !== "content-type") throw unsupported("content headers");
  }
  if (Object.keys(metadata).length > 0) store.checkMetadata?.(metadata);
}

function holds(store: Store, sort: wit.Sort, pairs: wit.Pair[]): boolean {
  if (sort !== "metadata") return sort === "headers" && !store.disk;
  try {
    store.checkMetadata?.(Object.fromEntries(pairs));
    return true;
  } catch {
    return false;
  }
}

/** A write that is ready for its bytes. The component only hands it on. */
export class Writer {
  readonly store: Store;

  constructor(
    private readonly call: Call,
    readonly path: BlobPath,
    private readonly terms: WriteTerms,
  ) {
    try {
      this.store = call.storeOf(path);
      checkAttributes(this.store, terms);
    } catch (thrown) {
      throw about(path, thrown);
    }
  }

  /** The terms of a copy, and the names of what it goes without. */
  overlay(source: StoredBlob, fallbackType?: string): { terms: WriteTerms; dropped: string[] } {
    const { store, terms } = this;
    const { attributes, dropped } = rules((sort, pairs) => holds(store, sort, pairs)).carry(
      wit.lowerAttributes(source),
      wit.lowerAttributes(terms),
      fallbackType,
    );
    return { terms: { ...terms, ...wit.liftAttributes(attributes) }, dropped };
  }

  /** Writes the whole body. If that throws, or is not of the size given, the old blob stays. */
  commit(body: AsyncIterable<Uint8Array>, size?: number, terms = this.terms): Promise<Written> {
    const { call, path } = this;
    let [count, hasEnded] = [0, false];
    async function* counted(): AsyncGenerator<Uint8Array> {
      for await (const chunk of body) {
        count += chunk.length;
        if (count > (size ?? Infinity)) break;
        yield chunk;
      }
      if (count !== (size ?? count)) {
        throw new BlobPathError("corrupt", "the data changed its size while it was read");
      }
      hasEnded = true;
    }
    return call.ask(path, async (store) => {
      const { etag } = await store.write(path, counted(), { ...call.request, ...terms, size });
      if (!hasEnded) throw new BlobPathError("corrupt", "the store did not take the whole body");
      return { size: count, etag, dropped: [] };
    });
  }
}
