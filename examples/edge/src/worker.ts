// Reads, writes and lists the blobs that records name.

import { BlobPath, BlobPathError, type ErrorKind } from "blob-path";
import { Client } from "blob-path/io";
import { S3Store } from "blob-path/io/s3";
import { describe, ROUTES } from "./routes.js";

/** The worker's bindings. One that is not set in the environment is null. */
type Environment = Partial<Record<string, string | null>>;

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

/** A client of one bucket only, since a record from outside can name any. */
function connect(environment: Environment): Client {
  const required = (name: string): string => {
    const value = environment[name];
    if (!value) throw new BlobPathError("missing-variable", `the variable ${name} is not set`);
    return value;
  };
  const store = new S3Store({
    endpoint: required("AWS_ENDPOINT_URL"),
    credentials: {
      accessKeyId: required("AWS_ACCESS_KEY_ID"),
      secretAccessKey: required("AWS_SECRET_ACCESS_KEY"),
      sessionToken: environment.AWS_SESSION_TOKEN ?? undefined,
    },
  });
  return new Client({ stores: { [`s3://${required("BUCKET")}`]: store } });
}

function parsePath({ search, searchParams }: URL): BlobPath {
  try {
    // `searchParams` would put U+FFFD for bytes that are not UTF-8, and so name another blob.
    decodeURIComponent(search);
  } catch {
    throw new BlobPathError("invalid-path", "the query is not percent-encoded UTF-8");
  }
  if (searchParams.has("version") || searchParams.has("versions")) {
    throw new BlobPathError("unsupported", "there are no versions here");
  }
  const record = searchParams.get("record");
  if (record === null) throw new BlobPathError("invalid-input", "the query has no record");
  return BlobPath.deserialise(record);
}

export default {
  async fetch(request, environment) {
    try {
      const url = new URL(request.url);
      const route = ROUTES.get(`${request.method} ${url.pathname}`);
      const hint = `use ${[...ROUTES.keys()].join(", ")}`;
      if (!route) throw new BlobPathError("unsupported", "there is no such route", { hint });
      return await route(connect(environment), parsePath(url), request);
    } catch (error) {
      if (!(error instanceof BlobPathError)) throw error;
      const status = STATUS_BY_KIND[error.kind] ?? 500;
      return Response.json({ error: describe(error) }, { status });
    }
  },
} satisfies ExportedHandler<Environment>;
