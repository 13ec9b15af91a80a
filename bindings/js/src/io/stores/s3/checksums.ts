// The checksums in a reply. The component says which headers are one, and which only look so.

import type { BlobPath } from "../../../path.js";
import { ETAG_HINT } from "../../checksums.js";
import { toHex } from "../../headers.js";
import { rules } from "../../rules.js";
import type { Checksum, StoreRequest } from "../../store.js";
import { bucketOf } from "./connection.js";

/** Those of the object or part that a reply is about, the best first. An MD5 is the ETag. */
export function checksumsIn(reply: Response, path: BlobPath, request: StoreRequest): Checksum[] {
  const headers: [string, string][] = [];
  reply.headers.forEach((value, name) => headers.push([name, value]));
  return rules()
    .s3Checksums(bucketOf(path), headers, reply.type !== "cors")
    .filter(({ algorithm }) => algorithm !== "md5" || request.trustsEtags !== false)
    .map(({ algorithm, value }) => {
      const hint = algorithm === "md5" ? ETAG_HINT : undefined;
      return { algorithm, value: toHex(value), hint };
    });
}
