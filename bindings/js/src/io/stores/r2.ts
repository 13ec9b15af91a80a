import { wrongType } from "../../arguments.js";
import { BlobPathError } from "../../error.js";
import type { BlobPath } from "../../path.js";
import { hasMethods } from "../checks.js";
import { keptOtherBytes, md5Of } from "../checksums.js";
import { concat } from "../chunks.js";
import { checkCondition, hasCondition } from "../conditions.js";
import { missing, refused, rootCause } from "../errors.js";
import * as http from "../headers.js";
import type * as store from "../store.js";
import { type Part, upload } from "./parts.js";
import { fromRefusal, Retries, type Sending } from "./retries.js";

const METADATA = { ...http.HEADER_NAMES, maxBytes: 8192 };
const PAGE_SIZE = 1000;

/** The HTTP statuses of R2's error codes. A binding puts the code at the end of its message. */
const STATUSES: Partial<Record<string, number>> = {
  10001: 500,
  10002: 401,
  10003: 403,
  10006: 404,
  10007: 404,
  10012: 400,
  10020: 400,
  10024: 404,
  10031: 412,
  10043: 503,
  10058: 429,
  10069: 403,
};

interface R2Object {
  key: string;
  size: number;
  etag: string;
  uploaded: Date;
  httpMetadata?: Record<string, unknown>;
  customMetadata?: Record<string, string>;
  storageClass?: string;
  checksums?: Partial<Record<store.Checksum["algorithm"], ArrayBuffer>>;
  body?: ReadableStream<Uint8Array>;
}

/** The part of a Worker's `R2Bucket` that is used. */
interface Binding {
  head(key: string): Promise<R2Object | null>;
  get(key: string, options: object): Promise<R2Object | null>;
  put(key: string, value: Part | ReadableStream, options: object): Promise<R2Object | null>;
  delete(key: string): Promise<void>;
  list(options: object): Promise<{
    objects: R2Object[];
    delimitedPrefixes: string[];
    truncated: boolean;
    cursor?: string;
  }>;
  createMultipartUpload(
    key: string,
    options: object,
  ): Promise<{
    uploadPart(number: number, value: Part): Promise<unknown>;
    complete(parts: unknown[]): Promise<R2Object>;
    abort(): Promise<void>;
  }>;
}

/** `contentType` for `content-type`. */
const toCamelCase = (name: string): string =>
  name.replace(/-(.)/, (_, it: string) => it.toUpperCase());

function toEntry({ key, size, etag, uploaded }: R2Object): store.StoredEntry {
  return { key, size, etag, lastModified: uploaded, md5: http.md5OfEtag(etag) };
}

function toBlob(object: R2Object): store.StoredBlob {
  const headers: Record<string, string> = {};
  for (const name of http.CONTENT_HEADERS) {
    const value = object.httpMetadata?.[toCamelCase(name)];
    if (typeof value === "string") headers[name] = value;
  }
  const extras = object.storageClass === "InfrequentAccess" ? ["storage class"] : [];
  return { ...toEntry(object), headers, metadata: object.customMetadata ?? {}, extras };
}

/** R2 keeps an MD5 of each blob that came in one piece, and any checksum that its writer gave. */
function checksumOf({ checksums }: R2Object): store.Checksum | undefined {
  const algorithm = (["md5", "sha256", "sha1"] as const).find((name) => checksums?.[name]);
  const digest = algorithm && checksums?.[algorithm];
  return digest && { algorithm, value: http.toHex(new Uint8Array(digest)) };
}

/** A binding takes no checksum of a part. The blob's ETag is the MD5 of its parts' MD5s. */
async function checkJoined(etag: string, md5s: Uint8Array[]): Promise<void> {
  const joined = /^([0-9a-f]{32})-\d+$/.exec(etag)?.[1];
  if (joined && joined !== http.toHex(await md5Of(concat(md5s)))) throw keptOtherBytes();
}

function toOptions({ headers, metadata }: store.WriteRequest): object {
  const named = Object.entries(headers).map(([name, value]) => [toCamelCase(name), value]);
  const httpMetadata = Object.fromEntries(named) as Record<string, string>;
  return { httpMetadata, customMetadata: http.convertMetadata(metadata) };
}

function codeOf(thrown: unknown): string | undefined {
  return /\((\d{5,})\)$/.exec(rootCause(thrown))?.[1];
}

/** One R2 bucket, through a Worker's binding. Name it by that bucket: `{ "s3://acme": store }`. */
export class R2Store implements store.Store {
  /** @internal */
  readonly isOneBucket = true;
  /** @internal */
  readonly listsFromKey = true;
  /** @internal */
  readonly guardsDeletes = true;
  readonly #bucket: Binding;
  readonly #retries = new Retries();

  constructor(binding: object) {
    if (!hasMethods(binding, "head", "put", "createMultipartUpload")) {
      throw wrongType("the binding", "an R2 bucket", binding);
    }
    this.#bucket = binding as Binding;
  }

  async stat(path: BlobPath, request: store.StoreRequest): Promise<store.StoredBlob | undefined> {
    if (path.isRoot) return { key: "", size: 0 };
    const object = await this.#send(request, {}, () => this.#bucket.head(path.key));
    return object ? toBlob(object) : undefined;
  }

  async list(prefix: BlobPath, request: store.ListRequest): Promise<store.StoredPage> {
    const { oneLevel, size = PAGE_SIZE, token: cursor, startAfter } = request;
    const [limit, delimiter] = [Math.min(size, PAGE_SIZE), oneLevel ? "/" : undefined];
    const options = { prefix: prefix.key, limit, delimiter, cursor, startAfter };
    const page = await this.#send(request, {}, () => this.#bucket.list(options));
    if (page.truncated && !page.cursor) throw new Error("its listing is cut short, with no cursor");
    const folders = page.delimitedPrefixes.map((key) => ({ key, size: 0 }));
    const entries = [...folders, ...page.objects.map(toEntry)];
    return { entries, next: page.truncated ? page.cursor : undefined };
  }

  read(path: BlobPath, request: store.ReadRequest): Promise<store.StoredBytes> {
    const { offset, length, ifMatch } = request;
    const range = offset > 0 || length !== undefined ? { offset, length } : undefined;
    const options = { range, onlyIf: ifMatch === undefined ? undefined : { etagMatches: ifMatch } };
    return this.#send(request, {}, async () => {
      try {
        const object = await this.#bucket.get(path.key, options);
        if (!object) throw missing();
        if (!object.body) throw refused(false);
        return { blob: toBlob(object), body: object.body, checksum: checksumOf(object) };
      } catch (error) {
        if (error instanceof BlobPathError || !range) throw error;
        // A range past the end fails, and in Miniflare it may do so with no code.
        const object = await this.#bucket.head(path.key);
        if (!object) throw missing();
        if (object.size > offset) throw error;
        return { blob: toBlob(object), body: new Uint8Array() };
      }
    });
  }

  write(
    path: BlobPath,
    body: AsyncIterable<Uint8Array>,
    request: store.WriteRequest,
  ): Promise<store.Receipt> {
    const { createOnly, ifMatch } = request;
    const isConditional = hasCondition(request);
    const condition = createOnly ? { etagDoesNotMatch: "*" } : { etagMatches: ifMatch };
    const options = { ...toOptions(request), onlyIf: isConditional ? condition : undefined };
    return upload(body, request, {
      put: async (whole) => {
        const sending = { bytes: whole.length, commits: true, isConditional };
        const md5 = http.toHex(await md5Of(whole));
        return this.#send(request, sending, async () => {
          const object = await this.#bucket.put(path.key, whole, { ...options, md5 });
          if (!object) throw refused(createOnly);
          return { etag: object.etag };
        });
      },
      begin: async () => {
        if (isConditional) {
          const message = "an R2 binding takes no condition on a blob over 8 MiB";
          throw new BlobPathError("unsupported", message, { hint: "reach R2 through an S3Store" });
        }
        const begin = () => this.#bucket.createMultipartUpload(path.key, toOptions(request));
        const multipart = await this.#send(request, {}, begin);
        const md5s: Uint8Array[] = [];
        return {
          send: async (number, part, partRequest) => {
            md5s[number - 1] = await md5Of(part);
            return this.#send(partRequest, { bytes: part.length }, () =>
              multipart.uploadPart(number, part),
            );
          },
          complete: async (parts) => {
            const sending = { commits: true, isConditional: true };
            const { etag } = await this.#send(request, sending, () => multipart.complete(parts));
            if (request.trustsEtags !== false) await checkJoined(etag, md5s);
            return { etag };
          },
          abort: () => multipart.abort(),
        };
      },
    });
  }

  /** A binding's delete takes no condition, so a look must do. */
  delete(path: BlobPath, request: store.DeleteRequest): Promise<void> {
    return this.#send(request, {}, async () => {
      if (hasCondition(request)) {
        const found = await this.#bucket.head(path.key);
        if (!found) return;
        checkCondition(found, request);
      }
      await this.#bucket.delete(path.key);
    });
  }

  checkMetadata(metadata: Record<string, string>): void {
    http.checkMetadata(metadata, METADATA);
  }

  #send<T>(request: store.StoreRequest, sending: Sending, attempt: () => Promise<T>): Promise<T> {
    return this.#retries.run(request, sending, () =>
      attempt().catch((cause: unknown) => {
        if (cause instanceof BlobPathError) throw cause;
        const [code, reason] = [codeOf(cause), rootCause(cause).replace(/ \(\d+\)$/, "")];
        if (code !== undefined) throw fromRefusal({ status: STATUSES[code] ?? 400, code, reason });
        // The binding checks its arguments with these.
        const isOwnCheck = cause instanceof TypeError || cause instanceof RangeError;
        throw isOwnCheck ? new BlobPathError("invalid-input", reason, { cause }) : cause;
      }),
    );
  }
}
