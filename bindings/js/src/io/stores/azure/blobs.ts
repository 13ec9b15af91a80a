// Azure's blobs, names and errors. A folder's marker is the blob `d` with a flag, which is also how a
// hierarchical account shows a real folder.

import type { BlobGetPropertiesResponse, BlobHTTPHeaders, BlobItem } from "@azure/storage-blob";
import { BlobPathError } from "../../../error.js";
import { checkSize, refused } from "../../errors.js";
import * as http from "../../headers.js";
import type { StoredBlob, StoredEntry } from "../../store.js";
import { fromRefusal } from "../retries.js";

export const FOLDER_FLAG = "hdi_isfolder";

/** The properties of a blob that a read and a stat both give. */
type Properties = Pick<
  BlobGetPropertiesResponse,
  | "etag"
  | "lastModified"
  | "metadata"
  | "tagCount"
  | "blobType"
  | "encryptionScope"
  | "accessTier"
  | "accessTierInferred"
  | (typeof HEADERS)[keyof typeof HEADERS]
>;

const HEADERS = {
  "content-type": "contentType",
  "content-encoding": "contentEncoding",
  "content-language": "contentLanguage",
  "content-disposition": "contentDisposition",
  "cache-control": "cacheControl",
} as const;

/** The name of a key's blob, unless the service would take it for another. */
export function blobName(key: string): string {
  const name = key.replace(/\/$/, "");
  if (!/^\/|\/$|\\|\.(?:\/|$)|\p{Cc}/u.test(name) && name !== "") return name;
  throw new BlobPathError("invalid-path", "Azure cannot address this key exactly", {
    hint: "leave out a slash at either end, backslashes, control characters, and dots that end a part",
  });
}

function isMarker(metadata: Record<string, string> = {}): boolean {
  return http.convertMetadata(metadata)[FOLDER_FLAG]?.toLowerCase() === "true";
}

export function toEntry({ name, metadata, properties }: BlobItem): StoredEntry {
  const { contentLength, lastModified, etag, contentMD5 } = properties;
  const key = isMarker(metadata) && !name.endsWith("/") ? `${name}/` : name;
  const md5 = contentMD5?.length ? http.toHex(contentMD5) : undefined;
  return { key, size: checkSize(contentLength), lastModified, etag: http.unquoteEtag(etag), md5 };
}

export function toBlob(name: string, size: number, blob: Properties, md5?: Uint8Array): StoredBlob {
  const { lastModified, etag, metadata = {} } = blob;
  const entry = { size, lastModified, etag: etag && http.unquoteEtag(etag) };
  if (isMarker(metadata)) return { ...entry, key: `${name}/` };
  const headers: Record<string, string> = {};
  for (const [header, member] of Object.entries(HEADERS)) {
    if (blob[member]) headers[header] = blob[member];
  }
  const extras = Object.entries({
    tags: blob.tagCount,
    "blob type": blob.blobType && blob.blobType !== "BlockBlob",
    "encryption key": blob.encryptionScope && blob.encryptionScope !== "$account-encryption-key",
  });
  return {
    ...entry,
    key: name,
    md5: md5?.length ? http.toHex(md5) : undefined,
    headers,
    metadata: http.convertMetadata(metadata, http.decodeValue),
    extras: extras.filter(([, has]) => has).map(([extra]) => extra),
  };
}

export function toHttpHeaders(headers: Record<string, string>): BlobHTTPHeaders {
  const members = Object.entries(HEADERS).map(([header, member]) => [
    `blob${member.replace("c", "C")}`,
    headers[header],
  ]);
  return Object.fromEntries(members) as BlobHTTPHeaders;
}

interface RestError extends Error {
  statusCode?: number;
  code?: string;
  response?: { headers: { get(name: string): string | undefined } };
}

/** The SDK's error in our terms. It holds the signed request, so it is never kept as a cause. */
export function fromSdk(thrown: unknown): unknown {
  const { name, statusCode: status, message: reason, response } = thrown as RestError;
  if (/Credential|Authentication/.test(name)) {
    const message = `no Entra ID token could be had: ${reason.split("\n")[0] ?? ""}`;
    return new BlobPathError("permission-denied", message, { code: "NoCredentials" });
  }
  if (status === undefined || status < 300) return thrown;
  const code = response?.headers.get("x-ms-error-code") ?? (thrown as RestError).code;
  if (code === "BlobAlreadyExists") return refused(true, code);
  // A lease is refused with the status of a failed condition.
  const isLease = code?.startsWith("Lease") ?? false;
  const retryAfter = response?.headers.get("retry-after");
  return fromRefusal({
    status: isLease ? 409 : status,
    code,
    reason,
    retryAfter,
  });
}
