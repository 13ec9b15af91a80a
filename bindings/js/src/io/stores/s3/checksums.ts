// Which headers of a reply are a checksum of the bytes, and which only look like one.

import { ETAG_HINT } from "../../checksums.js";
import { toHex } from "../../headers.js";
import type { Checksum, StoreRequest } from "../../store.js";

const ALGORITHMS = ["crc64nvme", "crc32c", "crc32", "sha256", "sha1"] as const;
const ENCRYPTION = "x-amz-server-side-encryption";

/** The reply's ETag, if it is an MD5. No directory bucket, where it never is, gets this far. */
export function md5In({ headers, type }: Response, request: StoreRequest): string | undefined {
  let isPlain = request.trustsEtags !== false;
  headers.forEach((value, name) => {
    const isHarmless =
      name === ENCRYPTION ? value === "AES256" : name === `${ENCRYPTION}-bucket-key-enabled`;
    if (name.includes("encryption") && !isHarmless) isPlain = false;
  });
  // A browser hides the headers that the bucket does not expose, so their absence proves nothing.
  if (type === "cors" && !headers.has(ENCRYPTION)) isPlain = false;
  return isPlain ? /^"?([0-9a-f]{32})"?$/.exec(headers.get("etag") ?? "")?.[1] : undefined;
}

/** The best checksum of the whole object that a reply has. */
export function checksumIn(response: Response, request: StoreRequest): Checksum | undefined {
  const { headers } = response;
  const md5 = md5In(response, request);
  const ofEtag = md5 ? ({ algorithm: "md5", value: md5, hint: ETAG_HINT } as const) : undefined;
  const type = headers.get("x-amz-checksum-type");
  // Not every server marks a checksum of the parts' checksums, which CRC64NVME never is.
  const isOfWhole = type ? type === "FULL_OBJECT" : !headers.get("etag")?.includes("-");
  for (const algorithm of ALGORITHMS) {
    const given = headers.get(`x-amz-checksum-${algorithm}`) ?? "";
    const isBase64 = /^[A-Za-z0-9+/]+==?$/.test(given) && given.length % 4 === 0;
    if (!isBase64 || !(isOfWhole || algorithm === "crc64nvme")) continue;
    const value = toHex(Uint8Array.from(atob(given), (it) => it.charCodeAt(0)));
    // moto leaves such a checksum, unmarked, on a copy that has a plain ETag.
    return { algorithm, value, alternative: type ? undefined : ofEtag };
  }
  return ofEtag;
}
