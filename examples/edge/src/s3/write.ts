import { Failure, unsupported } from "../failure.js";
import type { Path, WriteOptions, Written } from "../wit.js";
import type { S3Client } from "./client.js";
import { unquoteEtag } from "./replies.js";

/** A pending upload. The component only hands it on, so the bytes never enter its memory. */
export class Writer {
  constructor(
    private readonly s3: S3Client,
    private readonly path: Path,
    private readonly options: WriteOptions,
  ) {}

  /** One PUT of a body whose length the runtime knows. If it ends early, the old blob stays. */
  async commit(body: ReadableStream | null, size: bigint): Promise<Written> {
    const { condition, attributes } = this.options;
    const headers = [...attributes.headers];
    if (condition.tag === "create-only") headers.push(["if-none-match", "*"]);
    if (condition.tag === "if-match") headers.push(["if-match", `"${condition.val}"`]);
    try {
      const response = await this.s3.send(this.path, { method: "PUT", headers, body });
      return { size, etag: unquoteEtag(response.headers.get("etag")), dropped: [] };
    } catch (error) {
      const refused = error instanceof Failure && error.payload.kind === "precondition-failed";
      if (!refused || condition.tag !== "create-only") throw error;
      const details = { path: this.path, code: error.payload.code };
      throw new Failure("already-exists", "exists already", details);
    }
  }
}

export function openWriter(s3: S3Client, path: Path, options: WriteOptions): Writer {
  const { metadata, tags } = options.attributes;
  if (metadata.length > 0) throw unsupported("metadata", path);
  if (tags.length > 0) throw unsupported("tags", path);
  return new Writer(s3, path, options);
}
