import type { Path } from "../generated/interfaces/blob-path-core-types.js";
import type { Root } from "../generated/paths.js";
import { checkInput, checkString, checkStrings, wrongType } from "./arguments.js";
import { call } from "./component.js";
import { type Defaults, withEnvironment } from "./defaults.js";
import type { Direct } from "./direct.js";
import { BlobPathError } from "./error.js";
import { Kind } from "./kind.js";
import { RelativePath } from "./relative.js";

/** The JSON form of a path, the same in every language. */
export interface BlobPathRecord {
  kind: string;
  /** The kind's fields, and last the parts of the key. */
  payload: Record<string, string | string[]>;
}

/** The constructor's key. Plain JavaScript ignores `private`, and could make an unchecked path. */
const CONSTRUCTOR_KEY = Symbol();

/** A path's members, and what the component has told of it in passing. */
interface Members extends Path {
  rootUri?: string | undefined;
  parentKey?: string;
}

/** @internal A path with another key, unchecked: the key is the component's or a store's own. */
export let beside: (path: BlobPath, key: string) => BlobPath;

/**
 * One file or folder on S3, Azure Blob Storage, Cloud Storage or a local disk. It is immutable,
 * holds no credentials and makes no request. It prints as a URI and serialises as its record.
 */
export class BlobPath {
  /** The name of the kind, such as `Kind.S3`. */
  readonly kind: string;
  /** The values of the kind's fields, in the kind's order. */
  readonly fields: readonly string[];
  /** The exact key; for a local path, the path below the root. The root's is empty. */
  readonly key: string;
  readonly #path: Members;

  static {
    beside = (path, key) => path.#withUncheckedKey(key);
  }

  private constructor(path: Members, constructorKey: typeof CONSTRUCTOR_KEY) {
    if ((constructorKey as unknown) !== CONSTRUCTOR_KEY) {
      throw new BlobPathError("invalid-input", "BlobPath has no public constructor", {
        hint: "use BlobPath.parse",
      });
    }
    this.#path = path;
    // Own properties, so that deep equality in test libraries tells paths apart.
    this.kind = path.kind;
    this.fields = Object.freeze(path.fields);
    this.key = path.key;
    Object.freeze(this);
  }

  /**
   * Reads a URI, an ARN, an object or console URL, or a record. A missing S3 region or Azure
   * account comes from `defaults`, else from the environment where there is one.
   */
  static parse(text: string, defaults?: Defaults): BlobPath {
    checkString(text, "the path");
    const pairs = withEnvironment(defaults);
    return BlobPath.#create(
      ({ paths }, direct) => direct.parse(text, pairs) ?? paths.parse(text, pairs),
    );
  }

  /** An object in an S3 bucket. */
  static s3(bucket: string, region: string, key: string): BlobPath {
    return BlobPath.fromFields(Kind.S3, [bucket, region], key);
  }

  /** A blob in an Azure container. */
  static azure(account: string, container: string, key: string): BlobPath {
    return BlobPath.fromFields(Kind.AZURE, [account, container], key);
  }

  /** An object in a Cloud Storage bucket. */
  static gcs(bucket: string, key: string): BlobPath {
    return BlobPath.fromFields(Kind.GCS, [bucket], key);
  }

  /** A file under the local root of whichever program opens it. */
  static local(relpath: string): BlobPath {
    return BlobPath.fromFields(Kind.LOCAL, [], relpath);
  }

  /** A path of any registered kind, with its fields in the kind's order. */
  static fromFields(kind: string, fields: readonly string[], key: string): BlobPath {
    const path = {
      kind: checkString(kind, "the kind"),
      fields: checkStrings(fields, "fields"),
      key: checkString(key, "the key"),
    };
    return BlobPath.#create(({ paths }) => {
      paths.validate(path);
      return path;
    });
  }

  /** Reads a record that has been through `JSON.parse`. */
  static fromJSON(record: unknown): BlobPath {
    if (typeof record !== "object") throw wrongType("the record", "an object", record);
    let json: string;
    try {
      json = JSON.stringify(record);
    } catch (cause) {
      throw new BlobPathError("invalid-path", "the record holds something that is not JSON", {
        cause,
      });
    }
    return BlobPath.deserialise(json);
  }

  /** Reads the text of a record. */
  static deserialise(json: string): BlobPath {
    checkString(json, "the record");
    return BlobPath.#create(
      ({ paths }, direct) => direct.deserialise(json) ?? paths.deserialise(json),
    );
  }

  /**
   * Reads records as files and pipes bring them: UTF-8 or UTF-16, with or without a byte-order
   * mark; one record, JSON Lines or an array.
   */
  static deserialiseAll(data: Uint8Array): BlobPath[] {
    // Not `instanceof`, which fails for an array from another realm.
    if (!ArrayBuffer.isView(data)) throw wrongType("the data", "a Uint8Array", data);
    const bytes = new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
    const all = call(({ paths }) => paths.deserialiseAll(bytes));
    return all.map((path) => new BlobPath(path, CONSTRUCTOR_KEY));
  }

  /** -1, 0 or 1, for `sort`: by kind, then fields, then key, each by its UTF-8 bytes. */
  static compare(this: void, left: BlobPath, right: BlobPath): number {
    const ours = BlobPath.#unwrap(left, "the left side");
    const theirs = BlobPath.#unwrap(right, "the right side");
    return call(({ paths }) => paths.compare(ours, theirs));
  }

  /** The bucket, on S3 and Cloud Storage. */
  get bucket(): string | undefined {
    return this.attribute("bucket");
  }

  /** The region, on S3. */
  get region(): string | undefined {
    return this.attribute("region");
  }

  /** The storage account, on Azure. */
  get account(): string | undefined {
    return this.attribute("storage_account");
  }

  /** The container, on Azure. */
  get container(): string | undefined {
    return this.attribute("container");
  }

  /** The ARN, on S3, in the region's partition. */
  get arn(): string | undefined {
    return this.attribute("arn");
  }

  /** The unsigned URL at the public cloud. */
  get httpsUrl(): string | undefined {
    return this.attribute("https_url");
  }

  /** The page in the AWS console. */
  get consoleUrl(): string | undefined {
    return this.attribute("console_url");
  }

  /** `["d", "f.tar.gz"]` for `d/f.tar.gz`. */
  get parts(): string[] {
    return call(({ keys }) => keys.parts(this.key));
  }

  /** `f.tar.gz` for `d/f.tar.gz`, and `e` for `d/e/`. */
  get name(): string {
    return call((_, direct) => direct.key("name", this.key));
  }

  /** `f.tar` for `d/f.tar.gz`. */
  get stem(): string {
    return call((_, direct) => direct.key("stem", this.key));
  }

  /** `.gz` for `d/f.tar.gz`; empty where there is none. */
  get suffix(): string {
    return call((_, direct) => direct.key("suffix", this.key));
  }

  /** `[".tar", ".gz"]` for `d/f.tar.gz`. */
  get suffixes(): string[] {
    return call(({ keys }) => keys.suffixes(this.key));
  }

  /** `e` for `d/e/f`. */
  get folderName(): string {
    return call(({ keys }) => keys.folderName(this.key));
  }

  /** `/d/e/` for `d/e/f`. */
  get folderPath(): string {
    return call(({ keys }) => keys.folderPath(this.key));
  }

  /** Whether the path is spelled as a folder. */
  get isDir(): boolean {
    return call(({ keys }) => keys.isDir(this.key));
  }

  /** Whether the path is spelled as a file. */
  get isFile(): boolean {
    return !this.isDir;
  }

  /** Whether this is a bucket, a container or the local root. */
  get isRoot(): boolean {
    return this.key === "";
  }

  /** Whether the record means the same file on every machine. A local path's does not. */
  get isGloballyUnique(): boolean {
    return Kind.all().some((kind) => kind.name === this.kind && kind.globallyUnique);
  }

  /** `d` for `d/f` and for `d/e/`. The root is its own parent. */
  get parent(): BlobPath {
    const key = this.#path.parentKey ?? call((_, direct) => direct.key("parent", this.key));
    return this.#withUncheckedKey(key);
  }

  /** Every ancestor, nearest first, ending with the root. */
  get parents(): BlobPath[] {
    return call(({ keys }) => keys.parents(this.key)).map((key) => this.#withUncheckedKey(key));
  }

  /** The bucket, the container or the local root. */
  get root(): BlobPath {
    return this.#withUncheckedKey("");
  }

  /** A field of the kind or another text attribute, by its name in `inspect`. */
  attribute(name: string): string | undefined {
    checkInput(name, "the attribute");
    return call(({ paths }) => paths.attribute(this.#path, name));
  }

  /** Every attribute, as `blob-path inspect --json` prints them. */
  inspect(): Record<string, unknown> {
    return JSON.parse(call(({ paths }) => paths.inspect(this.#path))) as Record<string, unknown>;
  }

  /** Whether the whole key matches a glob of `*`, `?`, `[...]`, `{a,b}` and `**`. */
  matches(glob: string): boolean {
    checkInput(glob, "the glob");
    return call(({ paths }) => paths.matches(this.key, glob));
  }

  /** Whether `other` is a path with the same kind, fields and key. The region counts. */
  equals(other: unknown): boolean {
    return BlobPath.#isPath(other) && BlobPath.compare(this, other) === 0;
  }

  /** Spelled as a folder, with a trailing slash. */
  toDir(): BlobPath {
    return this.#withUncheckedKey(call(({ keys }) => keys.toDir(this.key)));
  }

  /** Without the trailing slash. */
  toFile(): BlobPath {
    return this.#withUncheckedKey(call(({ keys }) => keys.toFile(this.key)));
  }

  /** Appends each text in turn, forgiving slashes at the seams only. */
  join(...texts: string[]): BlobPath {
    for (const text of texts) checkString(text, "the text to join");
    return BlobPath.#create(({ paths }) =>
      texts.reduce((path, text) => paths.join(path, text), this.#path),
    );
  }

  /** Appends exactly, so that odd keys survive. */
  joinRelative(relative: RelativePath): BlobPath {
    if (!(relative instanceof RelativePath)) {
      throw wrongType("the relative path", "a RelativePath", relative);
    }
    return BlobPath.#create(({ paths }) => paths.joinRelative(this.#path, relative.toString()));
  }

  /** The way from the folder `base` to this path. The region is ignored. */
  relativeTo(base: BlobPath): RelativePath {
    const folder = BlobPath.#unwrap(base, "the base");
    return new RelativePath(call(({ paths }) => paths.relativeTo(this.#path, folder)));
  }

  /** With another value for a field of the kind, such as `region` or `container`. */
  withField(name: string, value: string): BlobPath {
    return this.#change(checkInput(name, "the field's name"), value);
  }

  /** In another bucket. */
  withBucket(bucket: string): BlobPath {
    return this.#change("bucket", bucket);
  }

  /** With another whole key. */
  withKey(key: string): BlobPath {
    return this.#change("key", key);
  }

  /** With another last part. One that ends in `/` makes a folder. */
  withName(name: string): BlobPath {
    return this.#change("name", name);
  }

  /** With another name before the same suffix. */
  withStem(stem: string): BlobPath {
    return this.#change("stem", stem);
  }

  /** With another suffix, or with none if it is empty. */
  withSuffix(suffix: string): BlobPath {
    return this.#change("suffix", suffix);
  }

  /** In a sibling of its folder. */
  withFolderName(name: string): BlobPath {
    return this.#change("folder_name", name);
  }

  /** In another folder of the same bucket. */
  withFolderPath(folder: string): BlobPath {
    return this.#change("folder_path", folder);
  }

  /** The text of the record, on one line. */
  serialise(): string {
    return call(({ paths }) => paths.serialise(this.#path));
  }

  /** The record, which `JSON.stringify` writes in the path's place. */
  toJSON(): BlobPathRecord {
    return JSON.parse(this.serialise()) as BlobPathRecord;
  }

  /** The URI. It has no region: send the record instead. */
  toString(): string {
    this.#path.rootUri ??= call(({ paths }) => paths.uri({ ...this.#path, key: "" }));
    return this.#path.rootUri + this.key;
  }

  static #create(make: (guest: Root, direct: Direct) => Members): BlobPath {
    return new BlobPath(call(make), CONSTRUCTOR_KEY);
  }

  static #isPath(value: unknown): value is BlobPath {
    return typeof value === "object" && value !== null && #path in value;
  }

  static #unwrap(value: unknown, what: string): Path {
    if (!BlobPath.#isPath(value)) throw wrongType(what, "a BlobPath", value);
    return value.#path;
  }

  #withUncheckedKey(key: string): BlobPath {
    const { kind, fields, rootUri } = this.#path;
    return new BlobPath({ kind, fields, key, rootUri }, CONSTRUCTOR_KEY);
  }

  #change(part: string, value: string): BlobPath {
    checkString(value, `the new ${part}`);
    return BlobPath.#create(({ paths }) => paths.change(this.#path, part, value));
  }
}
