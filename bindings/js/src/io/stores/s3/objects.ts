// S3's objects, as its headers and listings describe them.

import type { Condition } from "../../conditions.js";
import * as http from "../../headers.js";
import type { StoredBlob, StoredEntry, StoredPage, WriteRequest } from "../../store.js";
import * as xml from "./xml.js";

const METADATA_PREFIX = "x-amz-meta-";

/** The headers of a blob's class and encryption, and what a streamed copy calls the loss of each. */
const STORAGE_HEADERS = {
  "x-amz-storage-class": "storage class",
  "x-amz-server-side-encryption-aws-kms-key-id": "encryption key",
};

/** The other headers that an object has. Unlike its class and its key, a copy takes them along. */
export const KEPT_BY_COPIES = ["expires", "x-amz-website-redirect-location"];

function toEntry(
  key: string,
  size: number,
  date?: string | null,
  quoted?: string | null,
): StoredEntry {
  const etag = quoted ? http.unquoteEtag(quoted) : undefined;
  return {
    key,
    size,
    etag,
    md5: http.md5OfEtag(etag),
    lastModified: date ? new Date(date) : undefined,
  };
}

export function etagIn(reply: Headers): string | undefined {
  return http.unquoteEtag(reply.get("etag") ?? "") || undefined;
}

export function toBlob(key: string, size: number, reply: Headers): StoredBlob {
  const headers: Record<string, string> = {};
  const metadata: [string, string][] = [];
  const settings: Record<string, string> = {};
  const extras: string[] = [];
  reply.forEach((value, name) => {
    if (http.CONTENT_HEADERS.includes(name)) {
      headers[name] = http.asUtf8(value);
    } else if (name.startsWith(METADATA_PREFIX)) {
      metadata.push([name.slice(METADATA_PREFIX.length), http.decodeValue(value)]);
    } else if (KEPT_BY_COPIES.includes(name) && http.isHeaderText(value)) {
      settings[name] = value;
      extras.push(name.replace("x-amz-", "").replaceAll("-", " "));
    } else if (name === "x-amz-tagging-count" && value !== "0") {
      extras.push("tags");
    } else if (name === "x-amz-server-side-encryption" && value !== "AES256") {
      settings[name] = value;
    } else if (Object.hasOwn(STORAGE_HEADERS, name) && value !== "STANDARD") {
      settings[name] = value;
      extras.push(STORAGE_HEADERS[name as keyof typeof STORAGE_HEADERS]);
    }
  });
  const entry = toEntry(key, size, reply.get("last-modified"), reply.get("etag"));
  return { ...entry, headers, metadata: Object.fromEntries(metadata), settings, extras };
}

export function attributeHeaders(request: WriteRequest): Record<string, string> {
  const { headers, metadata, settings } = request;
  const named = Object.entries(http.convertMetadata(metadata, http.encodeValue));
  return {
    ...settings,
    ...headers,
    ...Object.fromEntries(named.map(([name, it]) => [METADATA_PREFIX + name, it])),
  };
}

export function conditionHeaders(terms: Condition): Record<string, string> {
  if (terms.createOnly) return { "if-none-match": "*" };
  return terms.ifMatch === undefined ? {} : { "if-match": `"${terms.ifMatch}"` };
}

/** Reads a `ListBucketResult`. One that makes no sense throws, and is asked for again. */
export function toPage(reply: string): StoredPage {
  const isEncoded = xml.text(reply, "EncodingType") === "url";
  const keyIn = (element: string, name: string): string => {
    const key = xml.text(element, name);
    if (key === undefined) throw new Error(`its listing has an entry with no ${name}`);
    return isEncoded ? decodeURIComponent(key.replaceAll("+", " ")) : key;
  };
  const folders = xml
    .elements(reply, "CommonPrefixes")
    .map((it) => toEntry(keyIn(it, "Prefix"), 0));
  const blobs = xml.elements(reply, "Contents").map((it) => {
    const size = http.parseSize(xml.text(it, "Size"));
    if (size === undefined) throw new Error("its listing has an entry with no size");
    return toEntry(keyIn(it, "Key"), size, xml.text(it, "LastModified"), xml.text(it, "ETag"));
  });
  const isTruncated = xml.text(reply, "IsTruncated") === "true";
  const next = isTruncated ? xml.text(reply, "NextContinuationToken") : undefined;
  if (isTruncated && !next) throw new Error("its listing is cut short, with no token");
  return { entries: [...folders, ...blobs], next };
}
