// Reading, writing and listing in one line each. `wit/deps/blob-path` has the whole API.
//
// A failure is thrown with the error's record in its `payload`.

import * as blobs from "blob-path:core/blobs@1.0.0";
import * as paths from "blob-path:core/paths@1.0.0";

const CHUNK = 1 << 20;

/** Closes a reader or a writer, of which a plugin may hold only a few. */
function close(handle) {
  handle[Symbol.dispose ?? Symbol.for("dispose")]();
}

/**
 * The bytes of a blob.
 * @param {string} uri
 * @returns {Uint8Array}
 */
export function read(uri) {
  const reader = blobs.openReader(paths.parse(uri, []), { offset: BigInt(0) });
  try {
    const content = new Uint8Array(Number(reader.info().entry.size));
    for (let done = 0; done < content.length;) {
      const chunk = reader.read(CHUNK);
      content.set(chunk, done);
      done += chunk.length;
    }
    return content;
  } finally {
    close(reader);
  }
}

/**
 * Creates or replaces a blob, which appears whole.
 * @param {string} uri
 * @param {Uint8Array | string} content
 */
export function write(uri, content) {
  const bytes = typeof content === "string" ? new TextEncoder().encode(content) : content;
  const attributes = { headers: [], metadata: [], tags: [] };
  const options = { condition: { tag: "always" }, attributes };
  const writer = blobs.openWriter(paths.parse(uri, []), options);
  try {
    for (let start = 0; start < bytes.length; start += CHUNK) {
      writer.write(bytes.slice(start, start + CHUNK));
    }
    writer.commit();
  } finally {
    close(writer);
  }
}

/**
 * The files at any depth in a folder, relative to it.
 * @param {string} uri
 * @returns {string[]}
 */
export function list(uri) {
  const folder = paths.parse(uri, []);
  const options = { recursive: true, markers: false, versions: false, selection: {}, pageSize: 0 };
  const names = [];
  let cursor;
  do {
    const page = blobs.listEntries(folder, options, cursor);
    for (const payload of page.failures) {
      throw Object.assign(new Error(payload.message), { payload });
    }
    names.push(...page.entries.map(({ key }) => paths.relativeTo({ ...folder, key }, folder)));
    cursor = page.cursor;
  } while (cursor !== undefined);
  return names;
}

/**
 * The URI of a name in a folder.
 * @param {string} folder
 * @param {string} name
 * @returns {string}
 */
export function join(folder, name) {
  return paths.uri(paths.join(paths.parse(folder, []), name));
}
