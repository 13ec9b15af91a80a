// Reading an object's stored bytes through a `fetch` that may unpack them.

import { BlobPathError } from "../../../error.js";
import type { BlobPath } from "../../../path.js";
import { ignoreMissing, missing, refused, unsupported } from "../../errors.js";
import { KEEPS_ENCODING } from "../../runtime.js";
import type { ReadRequest, StoredBytes, StoreRequest } from "../../store.js";
import type { Connection } from "./connection.js";
import { conditionHeaders, type S3Blob, toBlob } from "./objects.js";

function discard(response: Response): void {
  response.body?.cancel().catch(() => undefined);
}

export function head(
  s3: Connection,
  path: BlobPath,
  request: StoreRequest,
): Promise<S3Blob | undefined> {
  const asked = s3.send(path, { method: "HEAD" }, request, ({ headers }) =>
    toBlob(path.key, Number(headers.get("content-length")), headers),
  );
  return asked.catch(ignoreMissing);
}

async function current(s3: Connection, path: BlobPath, request: ReadRequest): Promise<S3Blob> {
  const blob = await head(s3, path, request);
  if (!blob) throw missing();
  if (request.ifMatch !== undefined && request.ifMatch !== blob.etag) throw refused(false);
  return blob;
}

function get(
  s3: Connection,
  path: BlobPath,
  request: ReadRequest,
  query?: Record<string, string>,
): Promise<Response> {
  const { offset, length } = request;
  const headers = conditionHeaders(request);
  if (offset > 0 || length !== undefined) {
    const last = length === undefined ? "" : Math.min(offset + length - 1, Number.MAX_SAFE_INTEGER);
    headers.range = `bytes=${String(offset)}-${String(last)}`;
  }
  return s3.send(path, { method: "GET", headers, query }, request, (response) => response);
}

/** The size of the whole blob, where the reply holds the stored bytes and tells that. */
function sizeIn({ status, headers }: Response): number | undefined {
  const encoding = headers.get("content-encoding") ?? "identity";
  if (encoding !== "identity" && !KEEPS_ENCODING) return undefined;
  const size =
    status === 206 ? headers.get("content-range")?.split("/")[1] : headers.get("content-length");
  return size && /^\d+$/.test(size) ? Number(size) : undefined;
}

/** The body, if it is the range that was asked for. */
function bodyOf(
  response: Response,
  { offset, length = Infinity }: ReadRequest,
  size: number,
): StoredBytes["body"] {
  const start = /^bytes (\d+)-/.exec(response.headers.get("content-range") ?? "")?.[1];
  const isRight =
    response.status === 206 ? Number(start) === offset : offset === 0 && length >= size;
  if (isRight) return response.body ?? new Uint8Array();
  discard(response);
  if (offset >= size) return new Uint8Array();
  throw new BlobPathError("corrupt", "the store sent another range than was asked for");
}

export async function read(
  s3: Connection,
  path: BlobPath,
  request: ReadRequest,
): Promise<StoredBytes> {
  const first = await get(s3, path, request);
  const size = first.ok ? sizeIn(first) : undefined;
  if (size !== undefined) {
    return { blob: toBlob(path.key, size, first.headers), body: bodyOf(first, request, size) };
  }

  discard(first);
  const blob = await current(s3, path, request);
  if (request.offset >= blob.size) return { blob, body: new Uint8Array() };
  // The store is asked to send the same bytes without naming their encoding.
  const query = s3.settings.credentials && { "response-content-encoding": "identity" };
  const second = await get(s3, path, { ...request, ifMatch: blob.etag }, query);
  const encoding = second.headers.get("content-encoding") ?? "identity";
  if (second.ok && (encoding === "identity" || KEEPS_ENCODING)) {
    return { blob, body: bodyOf(second, request, blob.size) };
  }
  discard(second);
  throw unsupported(
    "reading a blob with a content encoding in this runtime, whose fetch would unpack it",
  );
}
