// Reading an object's stored bytes, past a front that may compress them and a `fetch` that may unpack them.

import { BlobPathError } from "../../../error.js";
import type { BlobPath } from "../../../path.js";
import { ignoreMissing, missing, refused, unknownSize, unsupported } from "../../errors.js";
import { parseSize } from "../../headers.js";
import { HAS_ORIGIN, KEEPS_ENCODING } from "../../runtime.js";
import type { ReadRequest, StoredBlob, StoredBytes, StoreRequest } from "../../store.js";
import { checksumsIn } from "./checksums.js";
import type { Connection, S3Request } from "./connection.js";
import { conditionHeaders, etagIn, toBlob } from "./objects.js";

/** The ways to ask for a blob's size. Each later one is less likely to be compressed. */
const LOOKS: S3Request[] = [
  { method: "HEAD", accepts: "gzip" },
  { method: "HEAD", accepts: "identity" },
  { method: "GET", accepts: "identity", headers: { range: "bytes=0-0" } },
];

function discard(response: Response): void {
  response.body?.cancel().catch(() => undefined);
}

function isEncoded({ headers }: Response): boolean {
  return (headers.get("content-encoding") ?? "identity") !== "identity";
}

/** Whether a front has compressed the reply. It then weakens the ETag, as HTTP demands. */
function isRecoded(response: Response): boolean {
  return isEncoded(response) && (response.headers.get("etag") ?? "").startsWith("W/");
}

/** The size of the whole stored blob, where the reply tells that. */
function sizeIn(response: Response): number | undefined {
  const { status, headers } = response;
  if (!response.ok || isRecoded(response)) return undefined;
  return parseSize(
    status === 206 ? headers.get("content-range")?.split("/")[1] : headers.get("content-length"),
  );
}

async function describe(
  s3: Connection,
  path: BlobPath,
  request: StoreRequest,
): Promise<StoredBlob> {
  let last: Headers | undefined;
  for (const look of LOOKS) {
    const response = await s3.send(path, look, request, (it) => it);
    discard(response);
    const size = sizeIn(response);
    if (size !== undefined) return toBlob(path.key, size, response.headers);
    // Only an empty blob lacks a first byte, and the reply that says so has none of its headers.
    if (response.status === 416 && last) return toBlob(path.key, 0, last);
    last = new Headers(response.headers);
    if (isRecoded(response)) last.delete("content-encoding");
  }
  throw unknownSize();
}

export function head(
  s3: Connection,
  path: BlobPath,
  request: StoreRequest,
): Promise<StoredBlob | undefined> {
  return describe(s3, path, request).catch(ignoreMissing);
}

function get(
  s3: Connection,
  path: BlobPath,
  request: ReadRequest,
  how: Pick<S3Request, "accepts" | "query">,
): Promise<Response> {
  const { offset, length } = request;
  const headers = conditionHeaders(request);
  if (offset > 0 || length !== undefined) {
    const last = length === undefined ? "" : Math.min(offset + length - 1, Number.MAX_SAFE_INTEGER);
    headers.range = `bytes=${String(offset)}-${String(last)}`;
  } else if (s3.settings.credentials ?? !HAS_ORIGIN) {
    // From a browser, a public bucket may allow no request that has a header of its own.
    headers["x-amz-checksum-mode"] = "ENABLED";
  }
  return s3.send(path, { method: "GET", headers, ...how }, request, (response) => response);
}

/** The blob with the reply's body, if that is the range that was asked for. */
function bytesOf(
  response: Response,
  path: BlobPath,
  request: ReadRequest,
  blob: StoredBlob,
): StoredBytes {
  const { offset, length = Infinity } = request;
  const start = /^bytes (\d+)-/.exec(response.headers.get("content-range") ?? "")?.[1];
  const isRight =
    response.status === 206 ? Number(start) === offset : offset === 0 && length >= blob.size;
  const [checksum] = checksumsIn(response, path, request);
  if (isRight) return { blob, body: response.body ?? new Uint8Array(), checksum };
  discard(response);
  if (offset >= blob.size) return { blob, body: new Uint8Array() };
  throw new BlobPathError("corrupt", "the store sent another range than was asked for");
}

/** Reads a blob whose own reply does not tell its size, or would be unpacked. */
async function readAfterLook(
  s3: Connection,
  path: BlobPath,
  request: ReadRequest,
): Promise<StoredBytes> {
  const blob = await head(s3, path, request);
  if (!blob) throw missing();
  if (request.ifMatch !== undefined && request.ifMatch !== blob.etag) throw refused(false);
  if (request.offset >= blob.size) return { blob, body: new Uint8Array() };

  const isPacked = (blob.headers?.["content-encoding"] ?? "identity") !== "identity";
  // The store is asked to send the same bytes without naming their encoding.
  const query = s3.settings.credentials && { "response-content-encoding": "identity" };
  const how = isPacked ? ({ accepts: "gzip", query } as const) : ({ accepts: "identity" } as const);
  const response = await get(s3, path, { ...request, ifMatch: blob.etag }, how);
  const isSame = response.ok && etagIn(response.headers) === blob.etag;
  const isStored = !isPacked || !isEncoded(response) || (KEEPS_ENCODING && !isRecoded(response));
  if (isSame && isStored) return bytesOf(response, path, request, blob);
  discard(response);
  if (!isSame) throw refused(false);
  throw unsupported(
    "reading a blob with a content encoding in this runtime, whose fetch would unpack it",
  );
}

export async function read(
  s3: Connection,
  path: BlobPath,
  request: ReadRequest,
): Promise<StoredBytes> {
  for (const accepts of ["gzip", "identity"] as const) {
    const response = await get(s3, path, request, { accepts });
    const size = sizeIn(response);
    const isUnpacked = isEncoded(response) && !(KEEPS_ENCODING && accepts === "gzip");
    if (size !== undefined && !isUnpacked) {
      return bytesOf(response, path, request, toBlob(path.key, size, response.headers));
    }
    discard(response);
    if (!isRecoded(response)) break;
  }
  return readAfterLook(s3, path, request);
}
