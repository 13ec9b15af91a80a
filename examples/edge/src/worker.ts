// Reads, writes and lists the blobs that records name.

import { BlobPath, type ErrorKind } from "blob-path";
import { startBlobs } from "./component.js";
import { describe, Failure } from "./failure.js";
import { ROUTES } from "./routes.js";
import type { Environment } from "./settings.js";
import type { Path } from "./wit.js";

const STATUS_BY_KIND: Partial<Record<ErrorKind, number>> = {
  "invalid-path": 400,
  "invalid-input": 400,
  "limit-exceeded": 400,
  "permission-denied": 403,
  "does-not-exist": 404,
  "is-a-folder": 409,
  "not-a-folder": 409,
  "already-exists": 412,
  "precondition-failed": 412,
  unsupported: 501,
  unavailable: 503,
};

function parsePath(url: URL): Path {
  try {
    // `searchParams` would put U+FFFD for bytes that are not UTF-8, and so name another blob.
    decodeURIComponent(url.search);
  } catch {
    throw new Failure("invalid-path", "the query is not percent-encoded UTF-8");
  }
  const record = url.searchParams.get("record");
  if (record === null) throw new Failure("invalid-input", "the query has no record");
  const { kind, fields, key } = BlobPath.deserialise(record);
  return { kind, fields: [...fields], key };
}

async function handleRequest(request: Request, environment: Environment): Promise<Response> {
  const url = new URL(request.url);
  const wanted = `${request.method} ${url.pathname}`;
  const route = ROUTES.get(wanted);
  if (!route) {
    const hint = `use ${[...ROUTES.keys()].join(", ")}`;
    throw new Failure("unsupported", `the edge example does not implement ${wanted}`, { hint });
  }
  const path = parsePath(url);
  return route({ blobs: startBlobs(environment), path, request, query: url.searchParams });
}

export default {
  async fetch(request, environment) {
    try {
      return await handleRequest(request, environment);
    } catch (thrown) {
      const known = describe(thrown);
      if (!known) console.error(thrown);
      const error = known ?? { kind: "other", message: "the worker failed; see its log" };
      return Response.json({ error }, { status: STATUS_BY_KIND[error.kind] ?? 500 });
    }
  },
} satisfies ExportedHandler<Environment>;
