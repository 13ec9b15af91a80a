// Rows of text as the component takes and gives them: one string, and where each row ends in UTF-8.

import type { Column } from "../generated/interfaces/blob-path-core-columns.js";
import { BlobPathError } from "./error.js";

/**
 * The most UTF-16 units in a column. The rows and the result must fit one string each, and the
 * component's memory.
 */
const MAX_COLUMN_LENGTH = 128 * 1024 * 1024;

/** How many UTF-8 bytes a UTF-16 unit stands for. A surrogate is half of four. */
function utf8Width(unit: number): number {
  if (unit < 0x80) return 1;
  return unit < 0x800 || (unit >= 0xd800 && unit < 0xe000) ? 2 : 3;
}

export function pack(rows: readonly string[]): Column {
  if (rows.reduce((units, row) => units + row.length, 0) > MAX_COLUMN_LENGTH) {
    throw new BlobPathError("limit-exceeded", "the column is over 128 Mi characters", {
      hint: "send it in slices",
    });
  }
  let end = 0;
  const ends = Uint32Array.from(rows, (row) => {
    for (let index = 0; index < row.length; index++) end += utf8Width(row.charCodeAt(index));
    return end;
  });
  return { text: rows.join(""), ends };
}

export function unpack({ text, ends }: Column): string[] {
  let bytes = 0;
  let index = 0;
  return Array.from(ends, (end) => {
    const start = index;
    while (bytes < end) bytes += utf8Width(text.charCodeAt(index++));
    return text.slice(start, index);
  });
}
