import { BlobPathError } from "../../../error.js";
import type { BlobPath } from "../../../path.js";
import * as check from "../../checks.js";
import { ignoreMissing } from "../../errors.js";
import { checkMetadata, HEADER_NAMES } from "../../headers.js";
import type * as store from "../../store.js";
import { remove } from "./conditions.js";
import { Connection, readXml } from "./connection.js";
import { type AwsCredentials, checkCredentials, CredentialCache } from "./credentials.js";
import { toPage } from "./objects.js";
import { head, read } from "./read.js";
import { copy, write } from "./write.js";

const METADATA = { ...HEADER_NAMES, maxBytes: 2048 };
const MAX_PRESIGN_SECONDS = 7 * 24 * 3600;

export interface S3Options {
  /** Keys, or a function that gives them, such as any provider of the AWS SDK. */
  credentials?: AwsCredentials | (() => Promise<AwsCredentials>) | undefined;
  /** Sends no credentials, for a public bucket. */
  anonymous?: boolean | undefined;
  /** The URL of an S3-compatible store. Otherwise AWS, in each path's region. */
  endpoint?: string | undefined;
  /** The region to sign for, in place of each path's. */
  region?: string | undefined;
  /** Puts the bucket in the endpoint's host name, and not in its path. */
  virtualHosted?: boolean | undefined;
}

const OPTIONS: check.Checks<S3Options> = {
  credentials: (value) => typeof value === "function" || checkCredentials(value),
  anonymous: check.flag,
  endpoint: check.httpUrl,
  region: check.text,
  virtualHosted: check.flag,
};

/** S3 and its compatibles, on `fetch`. Signing needs the package `aws4fetch`. */
export class S3Store implements store.Store {
  /** @internal */
  readonly guardsDeletes = true;
  readonly #s3: Connection;

  constructor(options: S3Options) {
    check.checkOptions(options, OPTIONS);
    const { credentials, anonymous = false, endpoint, region, virtualHosted = false } = options;
    if (anonymous === (credentials !== undefined)) {
      throw new BlobPathError("invalid-input", "an S3Store takes either credentials or anonymous");
    }
    const provider =
      typeof credentials === "object" ? () => Promise.resolve(credentials) : credentials;
    this.#s3 = new Connection({
      endpoint: endpoint === undefined ? undefined : new URL(endpoint),
      credentials: provider && new CredentialCache(provider),
      region,
      virtualHosted,
    });
  }

  /** @internal */
  get listsFromKey(): boolean {
    return this.#s3.guarantees.listsFromKey === true;
  }

  async stat(path: BlobPath, request: store.StoreRequest): Promise<store.StoredBlob | undefined> {
    if (!path.isRoot) return head(this.#s3, path, request);
    const page = await this.list(path, { ...request, oneLevel: true, size: 1 }).catch(
      ignoreMissing,
    );
    return page && { key: "", size: 0 };
  }

  list(prefix: BlobPath, request: store.ListRequest): Promise<store.StoredPage> {
    const query = {
      "list-type": "2",
      "encoding-type": "url",
      prefix: prefix.key,
      delimiter: request.oneLevel ? "/" : undefined,
      "max-keys": request.size === undefined ? undefined : String(Math.min(request.size, 1000)),
      "continuation-token": request.token,
      "start-after": request.startAfter,
    };
    return this.#s3.send(
      prefix,
      { method: "GET", toBucket: true, query },
      request,
      async (response) => toPage(await readXml(response, "ListBucketResult")),
    );
  }

  read(path: BlobPath, request: store.ReadRequest): Promise<store.StoredBytes> {
    return read(this.#s3, path, request);
  }

  write(
    path: BlobPath,
    body: AsyncIterable<Uint8Array>,
    request: store.WriteRequest,
  ): Promise<store.Receipt> {
    return write(this.#s3, path, body, request);
  }

  async delete(path: BlobPath, request: store.DeleteRequest): Promise<void> {
    // A DELETE without a key would go to the bucket.
    if (!path.isRoot) await remove(this.#s3, path, request);
  }

  copy(
    from: BlobPath,
    to: BlobPath,
    request: store.CopyRequest,
  ): Promise<store.Receipt | undefined> {
    return copy(this.#s3, from, to, request);
  }

  async presign(path: BlobPath, { method, seconds }: store.PresignRequest): Promise<string> {
    if (seconds > MAX_PRESIGN_SECONDS) {
      throw new BlobPathError("invalid-input", "a presigned URL lasts at most 7 days");
    }
    return this.#s3.presign(path, method, seconds);
  }

  checkMetadata(metadata: Record<string, string>): void {
    checkMetadata(metadata, METADATA);
  }
}
