// What each request does. The component decides; bodies stream between the client and the store.

import { BlobPath } from "blob-path";
import type { Blobs } from "./component.js";
import { Failure, unsupported } from "./failure.js";
import { contentHeaders, unquoteEtag } from "./s3/replies.js";
import type { Condition, Entry, Path } from "./wit.js";

interface Context {
  blobs: Blobs;
  path: Path;
  request: Request;
  query: URLSearchParams;
}

async function read({ blobs, path, request, query }: Context): Promise<Response> {
  const { info, body } = await blobs.openReader(path, {
    offset: 0n,
    versionId: query.get("version") ?? undefined,
    ifMatch: unquoteEtag(request.headers.get("if-match")),
  });
  const headers = new Headers(info.headers);
  if (info.entry.etag !== undefined) headers.set("etag", `"${info.entry.etag}"`);
  // A stored page must not run as this origin.
  headers.set("content-security-policy", "sandbox");
  return new Response(body, { headers, encodeBody: "manual" });
}

function parseCondition({ headers }: Request): Condition {
  const [ifMatch, ifNoneMatch] = [
    unquoteEtag(headers.get("if-match")),
    headers.get("if-none-match"),
  ];
  if (ifNoneMatch === null) {
    return ifMatch === undefined ? { tag: "always" } : { tag: "if-match", val: ifMatch };
  }
  if (ifNoneMatch === "*" && ifMatch === undefined) return { tag: "create-only" };
  throw unsupported("conditions other than If-Match or If-None-Match: *");
}

async function write({ blobs, path, request, query }: Context): Promise<Response> {
  if (query.has("version")) throw unsupported("versions", path);
  const length = request.headers.get("content-length");
  if (length === null) throw unsupported("uploads without a Content-Length", path);
  const writer = await blobs.openWriter(path, {
    condition: parseCondition(request),
    attributes: { headers: contentHeaders(request.headers), metadata: [], tags: [] },
  });
  const { size, etag } = await writer.commit(request.body, BigInt(length));
  return Response.json({ size: Number(size), etag });
}

function pageSize(query: URLSearchParams): number {
  const size = query.get("page-size") ?? "0";
  if (!/^\d{1,4}$/.test(size)) throw new Failure("invalid-input", "page-size must be 0 to 9999");
  return Number(size);
}

function entryToJson({ kind, fields }: Path, { key, isDir, size, modified, etag }: Entry) {
  return {
    record: BlobPath.fromFields(kind, fields, key),
    key,
    is_dir: isDir,
    size: Number(size),
    last_modified: modified === undefined ? undefined : new Date(Number(modified / 1_000_000n)),
    etag,
  };
}

async function list({ blobs, path, query }: Context): Promise<Response> {
  const options = {
    recursive: query.has("recursive"),
    markers: false,
    versions: query.has("versions"),
    selection: { glob: query.get("glob") ?? undefined, filter: query.get("where") ?? undefined },
    pageSize: pageSize(query),
  };
  const step = await blobs.listEntries(path, options, query.get("cursor") ?? undefined);
  return Response.json({ ...step, entries: step.entries.map((entry) => entryToJson(path, entry)) });
}

export const ROUTES = new Map([
  ["GET /blob", read],
  ["PUT /blob", write],
  ["GET /list", list],
]);
