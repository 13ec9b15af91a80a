import { createHash, randomUUID } from "node:crypto";
import type {
  BlobHierarchyListSegment,
  BlockBlobClient,
  ContainerClient,
} from "@azure/storage-blob";
import { BlobPathError } from "../../../error.js";
import type { BlobPath } from "../../../path.js";
import { hasCondition } from "../../conditions.js";
import {
  checkSize,
  ignoreMissing,
  isKind,
  missing,
  notInstalled,
  refused,
  unsupported,
} from "../../errors.js";
import * as http from "../../headers.js";
import type * as store from "../../store.js";
import { type Part, upload } from "../parts.js";
import { asCondition, Retries, type Sending } from "../retries.js";
import { Accounts, type AzureOptions, type Sdk } from "./accounts.js";
import { blobName, FOLDER_FLAG, fromSdk, toBlob, toEntry, toHttpHeaders } from "./blobs.js";
import { givenOnce } from "./folders.js";

const METADATA = {
  name: new RegExp(`^(?!${FOLDER_FLAG}$)[a-z_]\\w*$`, "i"),
  names: "made of letters, digits and _, with no digit first",
  maxBytes: 8192,
};
const PAGE_SIZE = 5000;
/** How long ago a delegation key begins, for clocks that differ, in milliseconds. */
const CLOCK_ALLOWANCE = 15 * 60_000;

let sdk: Sdk | undefined;

async function loadSdk(): Promise<Sdk> {
  try {
    return await import("@azure/storage-blob");
  } catch (cause) {
    throw notInstalled("@azure/storage-blob", cause);
  }
}

const md5Of = (bytes: Part): Uint8Array => createHash("md5").update(bytes).digest();
const toBuffer = (bytes: Part): Buffer => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
const quoted = (etag: string | undefined): string | undefined => etag && `"${etag}"`;

/** Azure Blob Storage. It needs the package `@azure/storage-blob`, and Node's modules. */
export class AzureStore implements store.Store {
  /** @internal */
  readonly guardsDeletes = true;
  readonly #accounts: Accounts;
  readonly #retries = new Retries();

  constructor(options: AzureOptions) {
    this.#accounts = new Accounts(options);
  }

  async stat(path: BlobPath, request: store.StoreRequest): Promise<store.StoredBlob | undefined> {
    if (path.isRoot) {
      const page = await this.list(path, { ...request, oneLevel: true, size: 1 }).catch(
        ignoreMissing,
      );
      return page && { key: "", size: 0 };
    }
    const found = await this.#head(path, blobName(path.key), request);
    if (path.isFile || found?.key === path.key) return found;
    // Other tools mark a folder with the blob `d/`. A server that drops the slash answers for `d`.
    const slashed = await this.#head(path, path.key, request).catch((error: unknown) => {
      if (!isKind(error, "invalid-input")) throw error;
      return undefined;
    });
    return slashed && slashed.etag !== found?.etag ? { ...slashed, key: path.key } : undefined;
  }

  async list(prefix: BlobPath, request: store.ListRequest): Promise<store.StoredPage> {
    if (request.startAfter !== undefined) throw unsupported("listing from a key");
    const container = await this.#container(prefix);
    // The service allows itself 30 s for a page.
    const patient = { ...request, timeout: 3 * request.timeout };
    return givenOnce(request.token, (continuationToken) =>
      this.#send(patient, {}, async (abortSignal) => {
        const options = { prefix: prefix.key || undefined, includeMetadata: true, abortSignal };
        const paging = {
          continuationToken,
          maxPageSize: Math.min(request.size ?? PAGE_SIZE, PAGE_SIZE),
        };
        const listing = request.oneLevel
          ? container.listBlobsByHierarchy("/", options)
          : container.listBlobsFlat(options);
        for await (const { segment, continuationToken: next } of listing.byPage(paging)) {
          const { blobPrefixes: prefixes = [] } = segment as BlobHierarchyListSegment;
          const folders = prefixes.map(({ name }) => ({ key: name, size: 0 }));
          return {
            entries: [...folders, ...segment.blobItems.map(toEntry)],
            next: next || undefined,
          };
        }
        throw new Error("it gave no page");
      }),
    );
  }

  async read(path: BlobPath, request: store.ReadRequest): Promise<store.StoredBytes> {
    const { offset, length, ifMatch } = request;
    const [name, client] = [blobName(path.key), await this.#blob(path)];
    const count = length && Math.min(length, Number.MAX_SAFE_INTEGER - offset);
    const reply = await this.#send(request, {}, (abortSignal) => {
      const options = {
        conditions: { ifMatch: quoted(ifMatch) },
        maxRetryRequests: 0,
        abortSignal,
      };
      return client.download(offset, count, options).catch((error: unknown) => {
        if ((error as { statusCode?: number }).statusCode !== 416) throw error;
        return undefined;
      });
    });
    if (!reply) {
      const blob = await this.#head(path, name, request);
      if (blob?.key !== path.key) throw missing();
      if (blob.size > offset) throw refused(false);
      return { blob, body: new Uint8Array() };
    }
    const size = reply.contentRange
      ? http.parseSize(reply.contentRange.split("/")[1])
      : reply.contentLength;
    const blob = toBlob(
      name,
      size ?? NaN,
      reply,
      reply.contentRange ? reply.blobContentMD5 : reply.contentMD5,
    );
    const body = reply.readableStreamBody as import("node:stream").Readable;
    // A stream that breaks before it is read would otherwise end the process.
    body.on("error", () => undefined);
    // The service does not keep the MD5 of an append or page blob up to date.
    const value = reply.blobType === "BlockBlob" ? blob.md5 : undefined;
    const checksum = value ? ({ algorithm: "md5", value } as const) : undefined;
    if (blob.key === path.key) return { blob, body, checksum };
    body.destroy();
    throw missing();
  }

  async write(
    path: BlobPath,
    body: AsyncIterable<Uint8Array>,
    request: store.WriteRequest,
  ): Promise<store.Receipt> {
    if (path.isFile) return this.#upload(path, body, request);
    // The marker takes the name that a blob `d` would have, so it never replaces one.
    const marker = { ...request, createOnly: true, metadata: { [FOLDER_FLAG]: "true" } };
    try {
      return await this.#upload(path, body, marker);
    } catch (error) {
      if (!isKind(error, "already-exists")) throw error;
      if (await this.stat(path, request)) return {};
      throw new BlobPathError("not-a-folder", "a blob has the name that the folder's marker needs");
    }
  }

  async delete(path: BlobPath, request: store.DeleteRequest): Promise<void> {
    if (path.isRoot) return;
    const container = await this.#container(path);
    const remove = (name: string, etag?: string): Promise<unknown> =>
      this.#send(request, {}, (abortSignal) =>
        container
          .getBlobClient(name)
          .delete({ conditions: { ifMatch: quoted(etag) }, abortSignal }),
      ).catch(ignoreMissing);
    const name = blobName(path.key);
    if (path.isFile) {
      await remove(name, request.ifMatch);
      return;
    }
    // Each form of marker is looked at first, so that no file goes.
    const flagged = await this.#head(path, name, request);
    if (flagged?.key === path.key) await remove(name, flagged.etag);
    const slashed = await this.stat(path, request);
    if (slashed) await remove(path.key, slashed.etag);
  }

  async presign(path: BlobPath, request: store.PresignRequest): Promise<string> {
    const [client, azure] = [await this.#blob(path), (sdk ??= await loadSdk())];
    const permissions = azure.BlobSASPermissions.parse(request.method === "GET" ? "r" : "cw");
    const expiresOn = new Date(Date.now() + request.seconds * 1000);
    if (client.credential instanceof azure.StorageSharedKeyCredential) {
      return client.generateSasUrl({ permissions, expiresOn });
    }
    if (!this.#accounts.usesTokens(path)) throw unsupported("presigning without a key or Entra ID");
    const [service, startsOn] = [
      this.#accounts.clientOf(azure, path),
      new Date(Date.now() - CLOCK_ALLOWANCE),
    ];
    const key = await this.#send(request, {}, (abortSignal) =>
      service.getUserDelegationKey(startsOn, expiresOn, { abortSignal }),
    );
    return client.generateUserDelegationSasUrl({ permissions, expiresOn }, key);
  }

  checkMetadata(metadata: Record<string, string>): void {
    http.checkMetadata(metadata, METADATA);
  }

  async #container(path: BlobPath): Promise<ContainerClient> {
    sdk ??= await loadSdk();
    return this.#accounts.clientOf(sdk, path).getContainerClient(path.fields[1] ?? "");
  }

  async #blob(path: BlobPath): Promise<BlockBlobClient> {
    return (await this.#container(path)).getBlockBlobClient(blobName(path.key));
  }

  async #head(
    path: BlobPath,
    name: string,
    request: store.StoreRequest,
  ): Promise<store.StoredBlob | undefined> {
    const client = (await this.#container(path)).getBlobClient(name);
    const asked = this.#send(request, {}, (abortSignal) => client.getProperties({ abortSignal }));
    const reply = await asked.catch(ignoreMissing);
    return reply && toBlob(name, checkSize(reply.contentLength), reply, reply.contentMD5);
  }

  async #upload(
    path: BlobPath,
    body: AsyncIterable<Uint8Array>,
    request: store.WriteRequest,
  ): Promise<store.Receipt> {
    const client = await this.#blob(path);
    const { createOnly, ifMatch } = request;
    const commit = async (
      bytes: number,
      blobContentMD5: Uint8Array,
      send: (options: object) => Promise<{ etag?: string }>,
    ): Promise<store.Receipt> => {
      const options = {
        blobHTTPHeaders: { ...toHttpHeaders(request.headers), blobContentMD5 },
        metadata: http.convertMetadata(request.metadata, http.encodeValue),
        conditions: { ifNoneMatch: createOnly ? "*" : undefined, ifMatch: quoted(ifMatch) },
      };
      const sending = { bytes, commits: true, isConditional: hasCondition(request) };
      const { etag } = await this.#send(request, sending, (abortSignal) =>
        send({ ...options, abortSignal }),
      );
      return { etag: etag && http.unquoteEtag(etag) };
    };
    // Another writer's blocks for this blob must have other ids.
    const [uploadId, whole] = [randomUUID(), createHash("md5")];
    const blocks = {
      send: async (
        number: number,
        part: Part,
        partRequest: store.StoreRequest,
      ): Promise<string> => {
        whole.update(part);
        const id = btoa(`${uploadId}-${String(number).padStart(11, "0")}`);
        const transactionalContentMD5 = md5Of(part);
        await this.#send(partRequest, { bytes: part.length }, (abortSignal) =>
          client.stageBlock(id, toBuffer(part), part.length, {
            transactionalContentMD5,
            abortSignal,
          }),
        );
        return id;
      },
      complete: (ids: string[]) =>
        commit(0, whole.digest(), (options) => client.commitBlockList(ids, options)),
      // Blocks cannot be deleted. They expire after a week.
      abort: () => Promise.resolve(),
    };
    const put = (bytes: Part): Promise<store.Receipt> =>
      commit(bytes.length, md5Of(bytes), (options) =>
        client.upload(toBuffer(bytes), bytes.length, options),
      );
    try {
      return await upload(body, request, { put, begin: () => Promise.resolve(blocks) });
    } catch (error) {
      throw asCondition(error, request);
    }
  }

  #send<T>(
    request: store.StoreRequest,
    sending: Sending,
    attempt: (signal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    return this.#retries.run(request, sending, (signal) =>
      attempt(signal).catch((thrown: unknown) => {
        throw fromSdk(thrown);
      }),
    );
  }
}
