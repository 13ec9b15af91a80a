// S3's answers, in the contract's terms.

import type { ErrorKind } from "blob-path";
import { Failure } from "../failure.js";
import type { Entry, Info, Path } from "../wit.js";

/** The headers that a blob keeps beside its bytes. */
const CONTENT_HEADERS = [
  "content-type",
  "content-encoding",
  "content-language",
  "content-disposition",
  "cache-control",
];

const ERRORS_BY_STATUS: Partial<Record<number, [ErrorKind, string]>> = {
  301: ["invalid-path", "the bucket is in another region than the record says"],
  403: ["permission-denied", "access denied"],
  404: ["does-not-exist", "does not exist"],
  409: ["precondition-failed", "another write came first"],
  412: ["precondition-failed", "is not the blob that the request was conditional on"],
  429: ["unavailable", "the store is busy"],
  501: ["unsupported", "the store does not implement this request"],
};

export async function parseFailure(response: Response, path: Path): Promise<Failure> {
  const { status } = response;
  const [kind, message] = ERRORS_BY_STATUS[status] ?? [
    status >= 500 ? "unavailable" : "other",
    `the store answered with status ${String(status)}`,
  ];
  // Only the code is taken: the rest of a refusal can quote credentials.
  const code = /<Code>(\w+)<\/Code>/.exec(await response.text().catch(() => ""))?.[1];
  return new Failure(kind, message, { path, code });
}

export function unquoteEtag(etag: string | null | undefined): string | undefined {
  return etag?.replace(/^"|"$/g, "");
}

export function toEntry(
  key: string,
  blob: { size?: string | null; modified?: string | null; etag?: string | null } = {},
): Entry {
  const milliseconds = Date.parse(blob.modified ?? "");
  return {
    key,
    isDir: key === "" || key.endsWith("/"),
    size: BigInt(blob.size ?? 0),
    modified: Number.isNaN(milliseconds) ? undefined : BigInt(milliseconds) * 1_000_000n,
    etag: unquoteEtag(blob.etag),
    isLatest: true,
    isDeleteMarker: false,
  };
}

export function contentHeaders(headers: Headers): [string, string][] {
  return [...headers].filter(([name]) => CONTENT_HEADERS.includes(name));
}

export function parseInfo(key: string, { headers }: Response): Info {
  const entry = toEntry(key, {
    size: headers.get("content-length"),
    modified: headers.get("last-modified"),
    etag: headers.get("etag"),
  });
  return { entry, headers: contentHeaders(headers), metadata: [] };
}
