// ETags, content headers and metadata, as HTTP carries them.

import { BlobPathError } from "../error.js";

/** The headers that a blob keeps beside its bytes. */
export const CONTENT_HEADERS = [
  "content-type",
  "content-encoding",
  "content-language",
  "content-disposition",
  "cache-control",
];

export function isHeaderText(value: string): boolean {
  return /^[ -~]*$/.test(value);
}

/** A header's text, which most runtimes give as one character for each byte. */
export function asUtf8(value: string): string {
  if (isHeaderText(value) || /[^\t -\xff]/.test(value)) return value;
  try {
    const bytes = Uint8Array.from(value, (it) => it.charCodeAt(0));
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    return value;
  }
}

export function unquoteEtag(etag: string): string {
  return etag.replace(/^(?:W\/)?"(.*)"$/, "$1");
}

/** An ETag that may be an MD5, as that of a plain upload to S3 or R2 is. */
export function md5OfEtag(etag: string | undefined): string | undefined {
  return etag !== undefined && /^[0-9a-f]{32}$/i.test(etag) ? etag.toLowerCase() : undefined;
}

/** A count of bytes in decimal. `Number` would take a missing or blank one for 0. */
export function parseSize(text: string | null | undefined): number | undefined {
  return /^\s*\d{1,15}\s*$/.test(text ?? "") ? Number(text) : undefined;
}

export function toHex(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

/** A metadata value, as an RFC 2047 encoded word if a header would not carry it unchanged. */
export function encodeValue(value: string): string {
  if (isHeaderText(value) && !/^ | $| {2}|^=\?/.test(value)) return value;
  return `=?UTF-8?B?${btoa(String.fromCharCode(...new TextEncoder().encode(value)))}?=`;
}

/** Decodes encoded words. Text that is not wholly such words comes back as it is. */
export function decodeValue(value: string): string {
  const decodeWord = (word: string): string => {
    const [, form, body = ""] = /^=\?utf-8\?([bq])\?(.*)\?=$/i.exec(word) ?? [];
    if (form === undefined) throw new Error("no encoded word");
    if (form.toLowerCase() === "b") return atob(body);
    const toByte = (_: string, hex: string): string => String.fromCharCode(parseInt(hex, 16));
    return body.replaceAll("_", " ").replace(/=([0-9a-f]{2})/gi, toByte);
  };
  if (!value.startsWith("=?")) return value;
  try {
    const binary = value.split(" ").map(decodeWord).join("");
    const bytes = Uint8Array.from(binary, (byte) => byte.charCodeAt(0));
    return new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(bytes);
  } catch {
    return value;
  }
}

/** Metadata with lower-case names, and each value converted. */
export function convertMetadata(
  metadata: Record<string, string>,
  convert: (value: string) => string = String,
): Record<string, string> {
  const pairs = Object.entries(metadata);
  return Object.fromEntries(pairs.map(([name, value]) => [name.toLowerCase(), convert(value)]));
}

/** What a store allows of metadata. */
export interface MetadataRule {
  name: RegExp;
  /** The names in words. */
  names: string;
  maxBytes: number;
}

/** The names that a header can have. */
export const HEADER_NAMES = {
  name: /^[\w!#$%&'*+.^`|~-]+$/,
  names: "made of letters, digits and marks such as - and _",
};

/** Checks names and size. Headers ignore case, so two names that differ only by it would become one. */
export function checkMetadata(metadata: Record<string, string>, rule: MetadataRule): void {
  const seen = new Set<string>();
  for (const name of Object.keys(metadata)) {
    if (!rule.name.test(name) || seen.has(name.toLowerCase())) {
      const message = `${JSON.stringify(name)} cannot be a metadata name here`;
      const hint = `names are ${rule.names}, and differ by more than case`;
      throw new BlobPathError("invalid-input", message, { hint });
    }
    seen.add(name.toLowerCase());
  }
  if (new TextEncoder().encode(Object.entries(metadata).flat().join("")).length > rule.maxBytes) {
    const message = `the metadata is over the store's ${String(rule.maxBytes)} bytes`;
    throw new BlobPathError("invalid-input", message);
  }
}
