// A request's body, hashed and sent without copies. Node's `fetch` and WebCrypto each copy a part, and
// those copies would be most of an upload's memory.

import { toHex } from "../../headers.js";
import { KEEPS_ENCODING, nodeCrypto } from "../../runtime.js";
import type { Part } from "../parts.js";

/** A smaller body is cheaper to copy than to stream. */
const LARGE = 1 << 20;

export async function sha256(body: Part): Promise<string> {
  if (nodeCrypto) return nodeCrypto.createHash("sha256").update(body).digest("hex");
  return toHex(new Uint8Array(await crypto.subtle.digest("SHA-256", body)));
}

/** The members of `fetch`'s options that send this body. */
export function sending(body: Part | undefined, headers: Headers): RequestInit {
  if (!body) return {};
  // `fetch` would add `Cache-Control: no-cache` to a conditional write, and the blob would keep it.
  const cache: RequestInit = KEEPS_ENCODING ? {} : { cache: "force-cache" };
  if (!nodeCrypto || body.length < LARGE) return { ...cache, body };
  headers.set("content-length", String(body.length));
  const stream = new ReadableStream({
    start(controller) {
      controller.enqueue(body);
      controller.close();
    },
  });
  return { ...cache, body: stream, duplex: "half" } as RequestInit;
}
