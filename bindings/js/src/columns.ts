// The path algebra on many rows in one call. A row is a URI or a plain path.

import { checkObject, checkInput, checkString, checkStrings } from "./arguments.js";
import { call } from "./component.js";
import { type Defaults, withEnvironment } from "./defaults.js";
import { BlobPathError } from "./error.js";
import { pack, unpack } from "./packing.js";

export interface Options {
  /** How to read rows that are not URIs: as `pathlib` does on POSIX, the default, or on Windows. */
  style?: "posix" | "windows";
  /** As in `BlobPath.parse`. */
  defaults?: Defaults;
}

/** The character with which the component ends each item of a list. */
const ITEM_TERMINATOR = "\0";

function readOptions(options: Options): ["posix" | "windows", [string, string][]] {
  checkObject(options, "the options");
  const style = checkInput(options.style ?? "posix", "the style");
  if (style !== "posix" && style !== "windows") {
    throw new BlobPathError("invalid-input", `the style is "posix" or "windows", not "${style}"`);
  }
  return [style, withEnvironment(options.defaults)];
}

/** The parts or suffixes of each row. */
export function get(
  rows: readonly string[],
  attribute: "parts" | "suffixes",
  options?: Options,
): string[][];
/** One attribute of each row, as `BlobPath.attribute` names them; empty where a row has none. */
export function get(rows: readonly string[], attribute: string, options?: Options): string[];
export function get(
  rows: readonly string[],
  attribute: string,
  options: Options = {},
): string[] | string[][] {
  const column = pack(checkStrings(rows, "rows"));
  const settings = readOptions(options);
  const getColumn = (name: string) => call(({ columns }) => columns.get(column, name, ...settings));
  const values = unpack(getColumn(checkInput(attribute, "the attribute")));
  if (attribute !== "parts" && attribute !== "suffixes") return values;
  if (getColumn("key").text.includes(ITEM_TERMINATOR)) {
    throw new BlobPathError(
      "invalid-path",
      `a column cannot give the ${attribute} of a key with NUL`,
      {
        hint: `use BlobPath's ${attribute} for that row`,
      },
    );
  }
  return values.map((items) => items.split(ITEM_TERMINATOR).slice(0, -1));
}

/**
 * Each row after `join` or `relative_to`, or with a new `name`, `stem`, `suffix`, `key`,
 * `folder_name`, `folder_path` or field. One value goes with every row, and one row with every value.
 */
export function edit(
  rows: readonly string[],
  part: string,
  values: string | readonly string[],
  options: Options = {},
): string[] {
  const left = pack(checkStrings(rows, "rows"));
  const name = checkInput(part, "the part");
  const right = pack(
    typeof values === "string"
      ? [checkString(values, "the value")]
      : checkStrings(values, "values"),
  );
  const settings = readOptions(options);
  return unpack(call(({ columns }) => columns.edit(left, name, right, ...settings)));
}
