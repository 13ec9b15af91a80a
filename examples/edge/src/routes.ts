// What each request does. Bodies stream between the client and the store.

import { type BlobPath, BlobPathError } from "blob-path";
import type { Client } from "blob-path/io";

type Route = (client: Client, path: BlobPath, request: Request) => Promise<Response>;

const read: Route = async (client, path, request) => {
  const response = await client.respond(path, request);
  // A stored page must not run as this origin.
  response.headers.set("content-security-policy", "sandbox");
  return response;
};

const write: Route = async (client, path, { headers, body }) => {
  const ifNoneMatch = headers.get("if-none-match");
  if (ifNoneMatch !== null && ifNoneMatch !== "*") {
    throw new BlobPathError("unsupported", "If-None-Match can only be *");
  }
  const isKept = /^(content-(type|encoding|language|disposition)|cache-control)$/;
  const { size, etag } = await client.write(path, body ?? "", {
    createOnly: ifNoneMatch === "*",
    ifMatch: headers.get("if-match") ?? undefined,
    headers: Object.fromEntries([...headers].filter(([name]) => isKept.test(name))),
  });
  return Response.json({ size, etag });
};

const list: Route = async (client, folder, { url }) => {
  const query = new URL(url).searchParams;
  const pageSize = Number(query.get("page-size") ?? 0);
  const page = await client.listPage(folder, {
    recursive: query.has("recursive"),
    glob: query.get("glob") ?? undefined,
    filter: query.get("where") ?? undefined,
    pageSize: pageSize === 0 ? undefined : pageSize,
    cursor: query.get("cursor") ?? undefined,
  });
  const entries = page.entries.map(({ path, isDir, size, lastModified, etag }) => {
    return { record: path, key: path.key, is_dir: isDir, size, last_modified: lastModified, etag };
  });
  return Response.json({ entries, failures: page.failures.map(describe), cursor: page.cursor });
};

export function describe({ kind, message, path, code, hint }: BlobPathError): object {
  return { kind, message, path, code, hint };
}

export const ROUTES = new Map([
  ["GET /blob", read],
  ["HEAD /blob", read],
  ["PUT /blob", write],
  ["GET /list", list],
]);
