// Answering an HTTP request with a blob, by the rules of RFC 9110.

import { isKind } from "./errors.js";
import { unquoteEtag } from "./headers.js";
import type { Range } from "./host/reader.js";
import { FixedLengthStream } from "./runtime.js";
import type { Stat } from "./values.js";

/** How many times the blob may change between a look at it and the read. */
const MAX_RESTARTS = 3;

const CONDITIONS = ["if-match", "if-none-match", "if-modified-since", "if-unmodified-since"];

/** The blob to serve. */
export interface Served {
  stat(): Promise<Stat>;
  open(range: Range): Promise<{ stat: Stat; body: ReadableStream<Uint8Array> }>;
}

/** Whether a list of entity tags has this one. Only a weak comparison takes a weak tag. */
function listsEtag(header: string, etag: string | undefined, isWeak: boolean): boolean {
  const tags = header.match(/(?:W\/)?"[^"]*"|[^\s,]+/g) ?? [];
  return tags.some(
    (tag) => tag === "*" || (unquoteEtag(tag) === etag && (isWeak || !tag.startsWith("W/"))),
  );
}

/** How many seconds the blob is newer than a header's date. NaN where either is unknown. */
function secondsAfter({ lastModified }: Stat, date: string | null): number {
  return Math.floor(Number(lastModified) / 1000) - Date.parse(date ?? "") / 1000;
}

/** The status with which a request's conditions end it, if they do. */
function conditionStatus(headers: Headers, stat: Stat): 304 | 412 | undefined {
  const [ifMatch, ifNoneMatch] = [headers.get("if-match"), headers.get("if-none-match")];
  const hasChanged =
    ifMatch === null
      ? secondsAfter(stat, headers.get("if-unmodified-since")) > 0
      : !listsEtag(ifMatch, stat.etag, false);
  if (hasChanged) return 412;
  const isFresh =
    ifNoneMatch === null
      ? secondsAfter(stat, headers.get("if-modified-since")) <= 0
      : listsEtag(ifNoneMatch, stat.etag, true);
  return isFresh ? 304 : undefined;
}

/** The first byte and the end of the one range asked for. Several ranges get the whole blob. */
function rangeOf(headers: Headers, stat: Stat): [number, number] | undefined {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/i.exec(headers.get("range") ?? "") ?? [];
  const ifRange = headers.get("if-range");
  const isCurrent =
    ifRange === null ||
    (ifRange.includes('"')
      ? listsEtag(ifRange, stat.etag, false)
      : secondsAfter(stat, ifRange) === 0);
  if (!isCurrent || (!first && !last)) return undefined;
  if (!first) return stat.size > 0 ? [Math.max(0, stat.size - Number(last)), stat.size] : undefined;
  if (last && Number(last) < Number(first)) return undefined;
  return [Number(first), Math.min(stat.size, last ? Number(last) + 1 : Infinity)];
}

function validators({ etag, lastModified, headers }: Stat): Record<string, string> {
  return {
    ...(etag && { etag: `"${etag}"` }),
    ...(lastModified && { "last-modified": lastModified.toUTCString() }),
    ...(headers["cache-control"] && { "cache-control": headers["cache-control"] }),
  };
}

function content(stat: Stat, body: ReadableStream | null, range?: [number, number]): Response {
  const [start, end] = range ?? [0, stat.size];
  const headers = {
    "content-type": "application/octet-stream",
    ...stat.headers,
    ...validators(stat),
    ...(range && { "content-range": `bytes ${[start, end - 1].join("-")}/${String(stat.size)}` }),
    "content-length": String(end - start),
    "accept-ranges": "bytes",
    "x-content-type-options": "nosniff",
  };
  if (body && FixedLengthStream) body = body.pipeThrough(new FixedLengthStream(end - start));
  // workerd would otherwise compress a blob that has a content encoding once more.
  const init = { status: range ? 206 : 200, headers, encodeBody: "manual" };
  return new Response(body, init);
}

async function answer(blob: Served, { method, headers }: Request): Promise<Response> {
  if (method === "GET" && ![...CONDITIONS, "range"].some((name) => headers.has(name))) {
    const { stat, body } = await blob.open({ offset: 0 });
    if (!stat.isDir) return content(stat, body);
    await body.cancel();
    return new Response(null, { status: 404 });
  }
  const stat = await blob.stat();
  if (stat.isDir) return new Response(null, { status: 404 });
  const status = conditionStatus(headers, stat);
  if (status)
    return new Response(null, { status, headers: status === 304 ? validators(stat) : {} });
  if (method === "HEAD") return content(stat, null);

  const range = rangeOf(headers, stat);
  const [offset, end] = range ?? [0, stat.size];
  if (range && offset >= end) {
    const unsatisfiable = { "content-range": `bytes */${String(stat.size)}` };
    return new Response(null, { status: 416, headers: unsatisfiable });
  }
  const { body } = await blob.open({ offset, length: range && end - offset, ifMatch: stat.etag });
  return content(stat, body, range);
}

export async function respond(blob: Served, request: Request): Promise<Response> {
  if (request.method !== "GET" && request.method !== "HEAD") {
    return new Response(null, { status: 405, headers: { allow: "GET, HEAD" } });
  }
  for (let restarts = 0; ; restarts++) {
    try {
      return await answer(blob, request);
    } catch (error) {
      if (isKind(error, "does-not-exist", "is-a-folder", "not-a-folder"))
        return new Response(null, { status: 404 });
      if (!isKind(error, "precondition-failed") || restarts >= MAX_RESTARTS) throw error;
    }
  }
}
