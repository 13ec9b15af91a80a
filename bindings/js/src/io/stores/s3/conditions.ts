// Conditions on writes and deletes. Some servers ignore them, and so are looked at first.

import type { BlobPath } from "../../../path.js";
import { checkCondition, type Condition, hasCondition } from "../../conditions.js";
import { ignoreMissing, isKind } from "../../errors.js";
import type { DeleteRequest, StoreRequest } from "../../store.js";
import type { Connection, S3Request } from "./connection.js";
import { conditionHeaders, etagIn } from "./objects.js";

/** Throws `does-not-exist` for a missing blob. */
function look(
  s3: Connection,
  path: BlobPath,
  request: StoreRequest,
): Promise<{ etag: string | undefined }> {
  const asked = { method: "HEAD", accepts: "gzip" } as const;
  return s3.send(path, asked, request, ({ headers }) => ({ etag: etagIn(headers) }));
}

/** Runs a check before each attempt, unless the server is known or the role may not look. */
function unlessKnown(s3: Connection, check: () => Promise<void>): () => Promise<void> {
  return async () => {
    try {
      if (!s3.guarantees.keepsConditions) await check();
    } catch (error) {
      if (!isKind(error, "permission-denied")) throw error;
    }
  };
}

/** What makes the request that commits a write keep its condition. */
export function committing(
  s3: Connection,
  path: BlobPath,
  request: StoreRequest,
  condition: Condition,
): Pick<S3Request, "headers" | "commits" | "isConditional" | "before"> {
  if (!hasCondition(condition)) return { commits: true };
  const before = unlessKnown(s3, async () => {
    checkCondition(await look(s3, path, request).catch(ignoreMissing), condition);
  });
  return { headers: conditionHeaders(condition), commits: true, isConditional: true, before };
}

export async function remove(
  s3: Connection,
  path: BlobPath,
  request: DeleteRequest,
): Promise<void> {
  const send = (how: Pick<S3Request, "headers" | "before">): Promise<unknown> =>
    s3.send(path, { method: "DELETE", ...how }, request, (it) => it.arrayBuffer());
  const check = async (): Promise<void> => {
    checkCondition(await look(s3, path, request), request);
  };
  const sendConditional = (): Promise<unknown> =>
    send({ headers: conditionHeaders(request), before: unlessKnown(s3, check) }).catch(
      (error: unknown) => {
        if (!isKind(error, "unsupported")) throw error;
        return send({ before: check });
      },
    );
  await (hasCondition(request) ? sendConditional() : send({})).catch(ignoreMissing);
}
