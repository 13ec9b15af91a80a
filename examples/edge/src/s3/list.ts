import { EntityDecoder } from "@nodable/entities";
import { XMLParser } from "fast-xml-parser";
import { Failure, unsupported } from "../failure.js";
import type { Page, PageRequest, Path } from "../wit.js";
import type { S3Client } from "./client.js";
import { toEntry } from "./replies.js";

interface ListBucketResult {
  Contents?: { Key: string; Size: string; LastModified: string; ETag: string }[];
  CommonPrefixes?: { Prefix: string }[];
  EncodingType?: string;
  IsTruncated: string;
  NextContinuationToken?: string;
}

/** The parser of listings. It keeps keys as text, with their spaces: `007` is no number. */
const xml = new XMLParser({
  parseTagValue: false,
  trimValues: false,
  entityDecoder: new EntityDecoder({ numericAllowed: true }),
  isArray: (name) => name === "Contents" || name === "CommonPrefixes",
});

function parsePage(text: string): Page {
  if (!text.trimEnd().endsWith("</ListBucketResult>")) throw new Error("it is no whole listing");
  const { ListBucketResult: result } = xml.parse(text) as {
    ListBucketResult: ListBucketResult;
  };
  const next = result.IsTruncated === "true" ? result.NextContinuationToken : undefined;
  if (result.IsTruncated === "true" && !next) throw new Error("it is cut short, with no token");
  const decoded = (key: string) =>
    result.EncodingType === "url" ? decodeURIComponent(key.replaceAll("+", " ")) : key;
  const folders = (result.CommonPrefixes ?? []).map(({ Prefix }) => toEntry(decoded(Prefix)));
  const blobs = (result.Contents ?? []).map(({ Key, Size, LastModified, ETag }) =>
    toEntry(decoded(Key), { size: Size, modified: LastModified, etag: ETag }),
  );
  return { entries: [...folders, ...blobs], failures: [], next };
}

export async function listPage(s3: S3Client, prefix: Path, request: PageRequest): Promise<Page> {
  // The component asks for an exact key only to list its versions.
  if (request.versions || request.exact) throw unsupported("versions", prefix);
  const query = {
    "list-type": "2",
    "encoding-type": "url",
    prefix: prefix.key,
    delimiter: request.oneLevel ? "/" : undefined,
    "max-keys": request.size ? String(request.size) : undefined,
    "continuation-token": request.token,
  };
  const response = await s3.send(prefix, { method: "GET", query });
  try {
    return parsePage(await response.text());
  } catch (cause) {
    const message = `the store's answer could not be read: ${String(cause)}`;
    throw new Failure("unavailable", message, { path: prefix });
  }
}

export async function hasPrefix(s3: S3Client, folder: Path): Promise<boolean> {
  const request: PageRequest = { oneLevel: false, versions: false, exact: false, size: 1 };
  // A page can be empty and still not be the last.
  do {
    const page = await listPage(s3, folder, request);
    if (page.entries.length > 0) return true;
    request.token = page.next;
  } while (request.token !== undefined);
  return false;
}
