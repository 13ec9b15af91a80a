// From a caller's options to the component's records.

import { BlobPathError } from "../error.js";
import * as check from "./checks.js";
import { unquoteEtag } from "./headers.js";
import type * as wit from "./host/wit.js";
import type * as given from "./options.js";

const U32_MAX = 2 ** 32 - 1;

export const CALL: check.Checks<given.CallOptions> = { signal: check.abortSignal };

const ATTRIBUTES: check.Checks<given.Attributes> = {
  contentType: check.text,
  headers: check.textsByName,
  metadata: check.textsByName,
};
const SELECTION: check.Checks<given.Selection> = { glob: check.text, filter: check.text };
const TREE: check.Checks<given.TreeOptions> = {
  ...CALL,
  include: check.texts,
  exclude: check.texts,
  links: check.oneOf("follow", "skip"),
  wholeRoot: check.flag,
  dryRun: check.flag,
  onProgress: check.callback,
};

export const CLIENT: check.Checks<given.ClientOptions> = {
  stores: check.object,
  defaults: check.object,
  concurrency: check.integer(1),
  timeout: check.integer(1, 2 ** 30),
};
export const READ: check.Checks<given.ReadOptions> = {
  ...CALL,
  offset: check.integer(0),
  length: check.integer(0),
  ifMatch: check.text,
};
export const WRITE: check.Checks<given.WriteOptions> = {
  ...CALL,
  ...ATTRIBUTES,
  createOnly: check.flag,
  ifMatch: check.text,
};
export const PRESIGN: check.Checks<given.PresignOptions> = {
  ...CALL,
  method: check.oneOf("GET", "PUT"),
  seconds: check.integer(1, U32_MAX),
};
export const LIST: check.Checks<given.ListOptions> = {
  ...CALL,
  ...SELECTION,
  recursive: check.flag,
  limit: check.integer(0),
  pageSize: check.integer(1, U32_MAX),
};
export const PAGE: check.Checks<given.PageOptions> = { ...LIST, cursor: check.text };
export const DELETE_TREE: check.Checks<given.DeleteTreeOptions> = { ...TREE, ...SELECTION };
export const COPY_TREE: check.Checks<given.CopyTreeOptions> = {
  ...DELETE_TREE,
  ...ATTRIBUTES,
  skipExisting: check.flag,
};
export const SYNC: check.Checks<given.SyncOptions> = {
  ...TREE,
  ...ATTRIBUTES,
  delete: check.flag,
  maxDelete: check.integer(0),
  sizeOnly: check.flag,
};

const toBigInt = (value: number | undefined): bigint | undefined =>
  value === undefined ? undefined : BigInt(value);

/** An ETag as a caller gives it, with or without quotes. */
function etag(ifMatch: string): string {
  const bare = unquoteEtag(ifMatch);
  if (/^[!#-~]+$/.test(bare) && bare !== "*") return bare;
  throw new BlobPathError(
    "invalid-input",
    `ifMatch must be one ETag, not ${JSON.stringify(ifMatch)}`,
  );
}

export function readOptions({ offset = 0, length, ifMatch }: given.ReadOptions): wit.ReadOptions {
  return {
    offset: BigInt(offset),
    length: toBigInt(length),
    ifMatch: ifMatch === undefined ? undefined : etag(ifMatch),
  };
}

function attributes(options: given.Attributes, typeOfData?: string): wit.Attributes {
  const { contentType, headers = {}, metadata = {} } = options;
  const named = new Map(Object.entries(headers).map(([name, it]) => [name.toLowerCase(), it]));
  const type = contentType ?? named.get("content-type") ?? typeOfData;
  if (type !== undefined) named.set("content-type", type);
  return { headers: [...named], metadata: Object.entries(metadata), tags: [] };
}

function condition({ createOnly, ifMatch }: given.WriteOptions): wit.Condition {
  if (ifMatch === undefined) return { tag: createOnly ? "create-only" : "always" };
  if (createOnly) throw new BlobPathError("invalid-input", "give createOnly or ifMatch, not both");
  return { tag: "if-match", val: etag(ifMatch) };
}

export function writeOptions(options: given.WriteOptions, typeOfData?: string): wit.WriteOptions {
  return { condition: condition(options), attributes: attributes(options, typeOfData) };
}

export function listOptions(options: given.ListOptions): wit.ListOptions {
  const { recursive = false, glob, filter, pageSize = 0, limit } = options;
  const selection = { glob, filter };
  return {
    recursive,
    markers: false,
    versions: false,
    selection,
    pageSize,
    limit: toBigInt(limit),
  };
}

export function treeOptions(options: given.CopyTreeOptions): wit.TreeOptions {
  const { glob, filter, wholeRoot = false, dryRun = false } = options;
  const selection = { glob, filter };
  return { ...writeOptions(options), selection, allVersions: false, wholeRoot, dryRun };
}

export function syncOptions(options: given.SyncOptions): wit.SyncOptions {
  const { delete: deletes = false, dryRun = false } = options;
  return { delete: deletes, include: [], exclude: [], attributes: attributes(options), dryRun };
}

export function settings(options: given.CopyTreeOptions & given.SyncOptions): wit.Settings {
  const { include = [], exclude = [], links, maxDelete } = options;
  const { skipExisting = false, sizeOnly = false, wholeRoot = false } = options;
  return {
    ...{ include: [...include], exclude: [...exclude] },
    ...{ skipExisting, sizeOnly, wholeRoot, maxDelete: toBigInt(maxDelete) },
    followSymlinks: links && links === "follow",
    ...{ preserve: false, skipArchived: false, keepNames: false, filesOnly: false },
    ...{ removeHeaders: [], removeMetadata: [] },
  };
}
