// Writing and copying objects.

import type { BlobPath } from "../../../path.js";
import { ETAG_HINT, keptOtherBytes, MAX_DAMAGED, md5Of } from "../../checksums.js";
import { hasCondition } from "../../conditions.js";
import { isKind } from "../../errors.js";
import { toHex, unquoteEtag } from "../../headers.js";
import type { CopyRequest, Receipt, StoreRequest, WriteRequest } from "../../store.js";
import { type MultipartUpload, type Part, upload } from "../parts.js";
import { asCondition } from "../retries.js";
import { checksumsIn } from "./checksums.js";
import { committing } from "./conditions.js";
import { bucketOf, type Connection, encodeKey, readXml, type S3Request } from "./connection.js";
import { attributeHeaders, etagIn, KEPT_BY_COPIES } from "./objects.js";
import * as xml from "./xml.js";

/** The most that one CopyObject takes. */
const MAX_COPY_SIZE = 5 * 2 ** 30;
/** How long cleaning up after a failed upload may take, in milliseconds. */
const ABORT_TIME = 3000;
/** How many timeouts a store may need to join parts or copy a blob. */
const SLOW_REQUEST = 25;

async function drained(response: Response): Promise<Response> {
  await response.arrayBuffer();
  return response;
}

/**
 * Sends a blob or a part. A server that checks `Content-MD5` refuses damaged
 * bytes, and the ETag of one that does not gives them away. R2 takes no other checksum beside it.
 * `asked` is given the ETag of the damaged bytes that the attempt before has stored.
 */
async function putChecked(
  s3: Connection,
  path: BlobPath,
  body: Part,
  request: StoreRequest,
  asked: (damaged?: string) => Omit<S3Request, "method" | "body">,
): Promise<Receipt> {
  const md5 = await md5Of(body);
  for (let count = 1, kept: string | undefined; ; count++) {
    const rest = asked(kept);
    const headers = { ...rest.headers, "content-md5": btoa(String.fromCharCode(...md5)) };
    const reply = await s3.send(path, { ...rest, method: "PUT", headers, body }, request, drained);
    kept = checksumsIn(reply, path, request).find((it) => it.algorithm === "md5")?.value;
    if (kept === undefined || kept === toHex(md5)) return { etag: etagIn(reply.headers) };
    if (count >= MAX_DAMAGED) throw keptOtherBytes(ETAG_HINT);
  }
}

async function receiptIn(response: Response, root: string): Promise<Receipt> {
  const etag = xml.text(await readXml(response, root), "ETag");
  return { etag: etag && unquoteEtag(etag) };
}

async function begin(
  s3: Connection,
  path: BlobPath,
  request: WriteRequest,
): Promise<MultipartUpload<Receipt>> {
  const create = {
    method: "POST",
    query: { uploads: "" },
    headers: attributeHeaders(request),
    commits: true,
  } as const;
  const uploadId = await s3.send(path, create, request, async (response) => {
    const id = xml.text(await readXml(response, "InitiateMultipartUploadResult"), "UploadId");
    if (!id) throw new Error("its reply names no upload");
    return id;
  });
  return {
    send(number, body, partRequest) {
      const query = { partNumber: String(number), uploadId };
      return putChecked(s3, path, body, { ...request, ...partRequest }, () => ({ query }));
    },
    complete(sent) {
      const parts = sent.map(
        ({ etag = "" }, at) =>
          `<Part><PartNumber>${String(at + 1)}</PartNumber><ETag>"${xml.escape(etag)}"</ETag></Part>`,
      );
      const body = new TextEncoder().encode(
        `<CompleteMultipartUpload>${parts.join("")}</CompleteMultipartUpload>`,
      );
      const commit = committing(s3, path, request, request);
      const headers = { ...commit.headers, "content-type": "application/xml" };
      const complete = { ...commit, query: { uploadId }, headers, body, isConditional: true };
      const patient = { ...request, timeout: request.timeout * SLOW_REQUEST };
      return s3.send(path, { method: "POST", ...complete }, patient, (response) =>
        receiptIn(response, "CompleteMultipartUploadResult"),
      );
    },
    abort() {
      // The caller's own signal may be why.
      const brief = { signal: AbortSignal.timeout(ABORT_TIME), timeout: ABORT_TIME };
      return s3.send(path, { method: "DELETE", query: { uploadId } }, brief, drained);
    },
  };
}

export async function write(
  s3: Connection,
  path: BlobPath,
  body: AsyncIterable<Uint8Array>,
  request: WriteRequest,
): Promise<Receipt> {
  encodeKey(path.key);
  const put = (whole: Part): Promise<Receipt> =>
    putChecked(s3, path, whole, request, (damaged) => {
      // The condition has been met, and now only our own damaged blob may be replaced.
      const condition = damaged && hasCondition(request) ? { ifMatch: damaged } : request;
      const commit = committing(s3, path, request, condition);
      return { ...commit, headers: { ...attributeHeaders(request), ...commit.headers } };
    });
  try {
    return await upload(body, request, { put, begin: () => begin(s3, path, request) });
  } catch (error) {
    // Garage drops an upload when another write takes its key. The condition is the better answer.
    if (isKind(error, "does-not-exist") && error.code === "NoSuchUpload") {
      await committing(s3, path, request, request).before?.();
    }
    throw asCondition(error, request);
  }
}

/** Declines a conditional copy, since not every store honours a condition on CopyObject. */
export async function copy(
  s3: Connection,
  from: BlobPath,
  to: BlobPath,
  request: CopyRequest,
): Promise<Receipt | undefined> {
  const { source, isMove } = request;
  if (hasCondition(request) || source.size > MAX_COPY_SIZE) return undefined;
  const all = Object.entries(source.settings ?? {});
  const kept = all.filter(([name]) => isMove || KEPT_BY_COPIES.includes(name));
  const headers = {
    ...attributeHeaders({ ...request, settings: Object.fromEntries(kept) }),
    ...(source.etag && { "x-amz-copy-source-if-match": `"${source.etag}"` }),
    "x-amz-copy-source": `/${encodeKey(bucketOf(from))}/${encodeKey(from.key)}`,
    "x-amz-metadata-directive": "REPLACE",
  };
  const patient = { ...request, timeout: request.timeout * SLOW_REQUEST };
  const asked = { method: "PUT", headers, body: new Uint8Array(), commits: true } as const;
  return s3.send(to, asked, patient, (response) => receiptIn(response, "CopyObjectResult"));
}
