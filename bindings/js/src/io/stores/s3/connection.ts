// Signed requests to S3 or a compatible store.

import { BlobPathError } from "../../../error.js";
import { Kind } from "../../../kind.js";
import type { BlobPath } from "../../../path.js";
import { notInstalled, unsupported } from "../../errors.js";
import type { Guarantees } from "../../host/wit.js";
import { rules } from "../../rules.js";
import { KEEPS_ENCODING } from "../../runtime.js";
import type { StoreRequest } from "../../store.js";
import type { Part } from "../parts.js";
import { fromRefusal, Retries, type Sending, Transient } from "../retries.js";
import type { AwsCredentials, CredentialCache } from "./credentials.js";
import * as payload from "./payload.js";
import * as xml from "./xml.js";

/** The statuses of the errors that S3 sends inside a reply of 200, or with a status that misleads. */
const STATUSES: Partial<Record<string, number>> = {
  InternalError: 500,
  RequestTimeout: 408,
  IncompleteBody: 500,
  SlowDown: 503,
  ServiceUnavailable: 503,
  ConditionalRequestConflict: 429,
  OperationAborted: 429,
  PreconditionFailed: 412,
  AccessDenied: 403,
  ExpiredToken: 403,
  InvalidToken: 403,
  TokenRefreshRequired: 403,
};
const EXPIRED = ["ExpiredToken", "TokenRefreshRequired"];
/** A clock that is further off than this, in milliseconds, is corrected. */
const MAX_SKEW = 4 * 60_000;

export interface S3Request extends Omit<Sending, "bytes"> {
  method: "GET" | "HEAD" | "PUT" | "POST" | "DELETE";
  /** Whether it goes to the path's bucket, and not to its key. */
  toBucket?: boolean;
  query?: Record<string, string | undefined>;
  headers?: Record<string, string>;
  body?: Part;
  /**
   * The encoding that a blob may come in. `gzip` keeps a store and, where that can be done, the
   * runtime from unpacking it. `identity` keeps a front from compressing it.
   */
  accepts?: "gzip" | "identity";
}

export interface Settings {
  endpoint: URL | undefined;
  virtualHosted: boolean;
  region: string | undefined;
  /** Undefined for anonymous requests. */
  credentials: CredentialCache | undefined;
}

let aws4fetch: typeof import("aws4fetch") | undefined;

async function loadSigner(): Promise<typeof import("aws4fetch")> {
  try {
    return await import("aws4fetch");
  } catch (cause) {
    throw notInstalled("aws4fetch", cause);
  }
}

/** Percent-encodes as signatures require, which is stricter than `encodeURIComponent`. */
function uriEncode(text: string): string {
  const escapeMark = (mark: string): string => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`;
  return encodeURIComponent(text).replace(/[!'()*]/g, escapeMark);
}

export function encodeKey(key: string): string {
  // URL parsers resolve these parts, even escaped, so the request would go to another key.
  if (/(?:^|\/)\.\.?(?:\/|$)/.test(key)) {
    throw new BlobPathError("invalid-path", 'fetch cannot address a key with a "." or ".." part', {
      hint: "use the blob-path command for this key",
    });
  }
  return uriEncode(key).replaceAll("%2F", "/");
}

export function bucketOf({ kind, fields: [bucket = ""] }: BlobPath): string {
  if (kind !== Kind.S3) throw unsupported(`paths of the kind ${kind}`);
  if (/^arn:|--x-s3$/.test(bucket)) throw unsupported("access points or directory buckets");
  return bucket;
}

/** Reads a reply as XML with this root. S3 can put an error in a reply of 200. */
export async function readXml(response: Response, root: string): Promise<string> {
  const reply = await response.text();
  if (/^(?:<\?xml[^>]*>)?\s*<Error[\s>]/.test(reply.trimStart())) throw toError(500, reply);
  xml.checkWhole(reply, root);
  return reply;
}

/** A refusal as `fetch` would give it, had it not been told to leave the body as it is. */
function unpacked(response: Response): Response {
  if (response.headers.get("content-encoding") !== "gzip" || !response.body) return response;
  return new Response(response.body.pipeThrough(new DecompressionStream("gzip")));
}

function toError(status: number, reply: string, retryAfter?: string | null): Error {
  const [code, reason] = [xml.text(reply, "Code"), xml.text(reply, "Message")];
  return fromRefusal({ status: STATUSES[code ?? ""] ?? status, code, reason, retryAfter });
}

export class Connection {
  readonly #retries = new Retries();
  readonly #signingKeys = new Map<string, ArrayBuffer>();
  /** The regions that buckets have turned out to be in. */
  readonly #regions = new Map<string, string>();
  /** How far the store's clock is ahead of ours. */
  #skew = 0;
  /** What the last reply called its server. */
  #server: string | null = null;

  constructor(readonly settings: Settings) {}

  /** What the server is known to do, as far as its replies have shown. */
  get guarantees(): Guarantees {
    return rules().s3Guarantees(this.settings.endpoint?.hostname, this.#server ?? undefined);
  }

  /** Sends a request until it succeeds, and gives what `take` makes of the reply. */
  async send<T>(
    path: BlobPath,
    s3: S3Request,
    request: StoreRequest,
    take: (response: Response) => Promise<T> | T,
  ): Promise<T> {
    const { method, body, accepts } = s3;
    const hash = body && (await payload.sha256(body));
    const given = hash ? { ...s3.headers, "x-amz-content-sha256": hash } : s3.headers;
    const sending = { ...s3, bytes: body?.length ?? 0 };
    let corrections = 0;
    return this.#retries.run(request, sending, async (signal) => {
      const [region, credentials] = [this.#regionOf(path), await this.settings.credentials?.get()];
      const url = this.#url(path, s3, region);
      const signer = credentials && (await this.#signer(url, method, given, region, credentials));
      const headers = signer ? (await signer.sign()).headers : new Headers(given);
      if (accepts) headers.set("accept-encoding", accepts);
      const isVerbatim = accepts === "gzip" && KEEPS_ENCODING;
      const verbatim = isVerbatim && { decompress: false, encodeResponseBody: "manual" };
      const init = { method, headers, signal, redirect: "manual", ...verbatim } as const;
      const response = await fetch(url, { ...init, ...payload.sending(body, headers) });
      this.#server = response.headers.get("server");
      if (response.ok || response.status === 416) return take(response);

      const reply = await (isVerbatim && method === "GET" ? unpacked(response) : response).text();
      const error = toError(response.status, reply, response.headers.get("retry-after"));
      const isCorrected =
        corrections++ < 2 && this.#learn(path, response, reply, region, credentials);
      throw isCorrected && error instanceof BlobPathError
        ? new Transient(error, "declined")
        : error;
    });
  }

  async presign(path: BlobPath, method: "GET" | "PUT", seconds: number): Promise<string> {
    const [region, credentials] = [this.#regionOf(path), await this.settings.credentials?.get()];
    if (!credentials) throw unsupported("presigned URLs without credentials");
    const url = this.#url(path, { method, query: { "X-Amz-Expires": String(seconds) } }, region);
    const signer = await this.#signer(url, method, {}, region, credentials, true);
    return (await signer.sign()).url.toString();
  }

  #regionOf(path: BlobPath): string {
    return this.#regions.get(bucketOf(path)) ?? this.settings.region ?? path.fields[1] ?? "";
  }

  #url(path: BlobPath, { toBucket, query = {} }: S3Request, region: string): string {
    const { endpoint, virtualHosted } = this.settings;
    const bucket = bucketOf(path);
    let base: string;
    if (endpoint) {
      const { protocol, host } = endpoint;
      const folder = endpoint.pathname.replace(/\/+$/, "");
      const isHostName = virtualHosted && /^[a-z0-9][a-z0-9.-]*$/.test(bucket);
      base = isHostName
        ? `${protocol}//${bucket}.${host}${folder}`
        : `${protocol}//${host}${folder}/${encodeKey(bucket)}`;
    } else {
      const url = path.root.withField("region", region).httpsUrl;
      if (!url) throw unsupported("this bucket without an endpoint");
      base = url.replace(/\/$/, "");
    }
    const pairs = Object.entries(query).flatMap(([name, value]) =>
      value === undefined ? [] : [`${name}=${uriEncode(value)}`],
    );
    return `${base}/${toBucket ? "" : encodeKey(path.key)}${pairs.length ? "?" : ""}${pairs.join("&")}`;
  }

  async #signer(
    url: string,
    method: string,
    headers: Record<string, string> | undefined,
    region: string,
    { accessKeyId, secretAccessKey, sessionToken }: AwsCredentials,
    signQuery = false,
  ): Promise<import("aws4fetch").AwsV4Signer> {
    aws4fetch ??= await loadSigner();
    // Keys last a day, and temporary credentials less.
    if (this.#signingKeys.size > 64) this.#signingKeys.clear();
    return new aws4fetch.AwsV4Signer({
      ...{ url, method, headers, region, signQuery, service: "s3" },
      ...{ accessKeyId, secretAccessKey, sessionToken },
      cache: this.#signingKeys,
      datetime: new Date(Date.now() + this.#skew).toISOString().replace(/[:-]|\.\d{3}/g, ""),
    });
  }

  /** Takes the lesson of a refusal: another region, the time, or that credentials have expired. */
  #learn(
    path: BlobPath,
    { status, headers }: Response,
    reply: string,
    region: string,
    credentials: AwsCredentials | undefined,
  ): boolean {
    if (![301, 307, 400, 403].includes(status)) return false;
    const actual = headers.get("x-amz-bucket-region") ?? xml.text(reply, "Region");
    if (actual && actual !== region && /^[a-z0-9-]+$/.test(actual)) {
      this.#regions.set(bucketOf(path), actual);
      return true;
    }
    if (!credentials) return false;
    const skew = Date.parse(headers.get("date") ?? "") - Date.now();
    const code = xml.text(reply, "Code");
    if (Math.abs(skew - this.#skew) > MAX_SKEW || code === "RequestTimeTooSkewed") {
      this.#skew = skew || 0;
      return true;
    }
    // The reply to a HEAD has no code.
    const isExpired = code ? EXPIRED.includes(code) : status === 400 && credentials.sessionToken;
    if (isExpired) this.settings.credentials?.forget(credentials);
    return Boolean(isExpired);
  }
}
