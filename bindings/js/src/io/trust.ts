// What the user's variables say that a server may be trusted with.

import { oneOf } from "./checks.js";
import type { Variables } from "./from-env.js";

export interface Trust {
  /** Whether a page may begin at a key. Undefined leaves that to each store. */
  splitsListings: boolean | undefined;
  /** Whether bytes are held to an S3 ETag that has the marks of an MD5. */
  trustsEtags: boolean;
}

export function trustFrom(variables: Variables): Trust {
  const name = "BLOB_PATH_SPLIT_LISTINGS";
  const split = variables(name)?.toLowerCase();
  if (split) oneOf("true", "false")(split, name);
  return {
    splitsListings: split ? split === "true" : undefined,
    trustsEtags: variables("AWS_RESPONSE_CHECKSUM_VALIDATION")?.toLowerCase() !== "when_required",
  };
}
