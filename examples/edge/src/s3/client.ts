// Signed requests to S3, addressed path-style.

import { AwsV4Signer } from "aws4fetch";
import { Kind } from "blob-path";
import { Failure, unsupported } from "../failure.js";
import type { Settings } from "../settings.js";
import type { Path } from "../wit.js";
import { parseFailure } from "./replies.js";

interface S3Request {
  method: "GET" | "HEAD" | "PUT";
  /** With a query, the request goes to the path's bucket instead of its key. */
  query?: Record<string, string | undefined>;
  headers?: [string, string][];
  body?: ReadableStream | null;
}

/** Percent-encodes as signatures require, which is stricter than `encodeURIComponent`. */
function uriEncode(text: string): string {
  const escapeMark = (mark: string) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`;
  return encodeURIComponent(text).replace(/[!'()*]/g, escapeMark);
}

export class S3Client {
  constructor(private readonly settings: Settings) {}

  /** The URL of a path's bucket, unless the path is not this worker's to serve. */
  bucketUrl(path: Path): string {
    if (path.kind !== Kind.S3) throw unsupported(`paths of the kind ${path.kind}`);
    const { bucket, endpoint } = this.settings;
    if (path.fields[0] !== bucket) {
      throw new Failure("permission-denied", "is not in the bucket that this worker serves", {
        path,
      });
    }
    return `${endpoint}/${bucket}`;
  }

  /** The URL of a key, unless `fetch` would send the request to another. */
  objectUrl(path: Path): string {
    const bucketUrl = this.bucketUrl(path);
    const escaped = `/${path.key.split("/").map(uriEncode).join("/")}`;
    if (new URL(bucketUrl + escaped).href !== new URL(bucketUrl).href + escaped) {
      throw new Failure("invalid-path", 'fetch cannot address a key with a "." or ".." part', {
        path,
        hint: "use the blob-path command for this key",
      });
    }
    return bucketUrl + escaped;
  }

  /** Answers with a successful response, or throws a `Failure`. */
  async send(path: Path, { method, query, headers = [], body }: S3Request): Promise<Response> {
    const parameters = Object.entries(query ?? {}).flatMap(([name, value]) =>
      value === undefined ? [] : [`${name}=${uriEncode(value)}`],
    );
    const url = query ? `${this.bucketUrl(path)}?${parameters.join("&")}` : this.objectUrl(path);
    // For S3 the body is left unsigned, so it can stream.
    const signed = await new AwsV4Signer({
      ...this.settings.credentials,
      service: "s3",
      region: path.fields[1],
      method,
      url,
      headers,
    }).sign();
    // With `encodeResponseBody`, this keeps the store and the runtime from unpacking a blob.
    if (!query) signed.headers.set("accept-encoding", "gzip, br");

    const response = await fetch(url, {
      method,
      headers: signed.headers,
      body,
      redirect: "manual",
      cache: "no-store",
      encodeResponseBody: "manual",
    }).catch((cause: unknown) => {
      throw new Failure("unavailable", `the request to the store failed: ${String(cause)}`, {
        path,
      });
    });
    if (!response.ok) throw await parseFailure(response, path);
    return response;
  }
}
