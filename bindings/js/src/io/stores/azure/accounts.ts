// The SDK's client for each storage account. A key or a SAS goes to its own account only.

import type { BlobServiceClient } from "@azure/storage-blob";
import { BlobPathError } from "../../../error.js";
import { Kind } from "../../../kind.js";
import type { BlobPath } from "../../../path.js";
import * as check from "../../checks.js";
import { unsupported } from "../../errors.js";
import { connectionValue } from "../../from-env.js";

/** @internal */
export type Sdk = typeof import("@azure/storage-blob");

/** A source of Entra ID tokens, such as any credential of `@azure/identity`. */
export interface TokenCredential {
  getToken(
    scopes: string | string[],
  ): Promise<{ token: string; expiresOnTimestamp: number } | null>;
}

export interface AzureOptions {
  /** Serves the account that it names, at its endpoint. */
  connectionString?: string | undefined;
  /** The account that `key`, `sas` and `endpoint` are for. */
  account?: string | undefined;
  key?: string | undefined;
  sas?: string | undefined;
  /** The account's URL, where it is not the public cloud's. */
  endpoint?: string | undefined;
  /** Serves every account that has no key or SAS. */
  credential?: TokenCredential | undefined;
  /** Sends no credentials to those accounts, for a public container. */
  anonymous?: boolean | undefined;
}

const OPTIONS: check.Checks<AzureOptions> = {
  connectionString: check.text,
  account: check.text,
  key: check.text,
  sas: check.text,
  endpoint: check.httpUrl,
  credential: check.object,
  anonymous: check.flag,
};

/** The store makes its own retries, which also time out. */
const PIPELINE = { retryOptions: { maxTries: 1 } };

interface Account {
  name: string;
  key?: string | undefined;
  sas?: string | undefined;
  endpoint?: string | undefined;
}

function parseConnectionString(text: string): Account {
  const value = (name: string): string | undefined => connectionValue(text, name);
  const given = value("BlobEndpoint");
  if (given !== undefined) check.httpUrl(given, "the connection string's BlobEndpoint");
  const name = value("AccountName") ?? (given && /^(\w+)\.blob\./.exec(new URL(given).host)?.[1]);
  if (!name) throw new BlobPathError("invalid-input", "the connection string has no AccountName");
  const suffix = value("EndpointSuffix");
  const endpoint =
    given ?? (suffix && `${value("DefaultEndpointsProtocol") ?? "https"}://${name}.blob.${suffix}`);
  return { name, key: value("AccountKey"), sas: value("SharedAccessSignature"), endpoint };
}

/** @internal The clients, made on first use. */
export class Accounts {
  readonly #known: Account[] = [];
  readonly #clients = new Map<string, BlobServiceClient>();

  constructor(private readonly options: AzureOptions) {
    const { connectionString, account, key, sas, endpoint } = check.checkOptions(options, OPTIONS);
    if (connectionString !== undefined) this.#known.push(parseConnectionString(connectionString));
    if (account !== undefined) this.#known.push({ name: account, key, sas, endpoint });
    else if (key ?? sas ?? endpoint) {
      throw new BlobPathError("invalid-input", "a key, a SAS or an endpoint needs its account");
    }
  }

  /** Whether the account is reached with Entra ID. */
  usesTokens(path: BlobPath): boolean {
    const own = this.#find(path);
    return !(own?.key ?? own?.sas) && !this.options.anonymous;
  }

  clientOf(sdk: Sdk, path: BlobPath): BlobServiceClient {
    if (path.kind !== Kind.AZURE) throw unsupported(`paths of the kind ${path.kind}`);
    const [name = ""] = path.fields;
    const client = this.#clients.get(name) ?? this.#connect(sdk, path);
    this.#clients.set(name, client);
    return client;
  }

  /** An account in another cloud has its domain after its name, which a setting may leave out. */
  #find({ fields: [account = ""] }: BlobPath): Account | undefined {
    const isAt = ({ endpoint }: Account): boolean =>
      !!endpoint && new URL(endpoint).host === account;
    return this.#known.find((it) => it.name === account || isAt(it));
  }

  #connect(sdk: Sdk, path: BlobPath): BlobServiceClient {
    const { credential, anonymous } = this.options;
    const own = this.#find(path);
    const url = (own?.endpoint ?? new URL(path.root.httpsUrl ?? "").origin).replace(/\/+$/, "");
    if (own?.key) {
      const key = new sdk.StorageSharedKeyCredential(own.name.replace(/\..*/, ""), own.key);
      return new sdk.BlobServiceClient(url, key, PIPELINE);
    }
    if (own?.sas)
      return new sdk.BlobServiceClient(`${url}?${own.sas.replace(/^\?/, "")}`, undefined, PIPELINE);
    if (anonymous) return new sdk.BlobServiceClient(url, undefined, PIPELINE);
    if (credential) return new sdk.BlobServiceClient(url, credential, PIPELINE);
    throw new BlobPathError("permission-denied", "there are no credentials for this account", {
      code: "NoCredentials",
      hint: "give the store a connection string, a key, a SAS or a credential",
    });
  }
}
