import { Failure, unsupported } from "../failure.js";
import type { Info, Path, ReadOptions } from "../wit.js";
import type { S3Client } from "./client.js";
import { parseInfo } from "./replies.js";

/** An open download. The component only hands it on, so the bytes never enter its memory. */
export class Reader {
  constructor(
    readonly info: Info,
    readonly body: ReadableStream | null,
  ) {}
}

export async function stat(s3: S3Client, path: Path, version?: string): Promise<Info | undefined> {
  if (version !== undefined) throw unsupported("versions", path);
  try {
    return parseInfo(path.key, await s3.send(path, { method: "HEAD" }));
  } catch (error) {
    if (error instanceof Failure && error.payload.kind === "does-not-exist") return undefined;
    throw error;
  }
}

export async function openReader(s3: S3Client, path: Path, options: ReadOptions): Promise<Reader> {
  const { offset, length, versionId, ifMatch } = options;
  if (versionId !== undefined) throw unsupported("versions", path);
  if (offset !== 0n || length !== undefined) throw unsupported("ranges", path);
  const headers: [string, string][] = ifMatch === undefined ? [] : [["if-match", `"${ifMatch}"`]];
  const response = await s3.send(path, { method: "GET", headers });
  return new Reader(parseInfo(path.key, response), response.body);
}
