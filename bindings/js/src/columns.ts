// The path algebra on many rows in one call. A row is a URI or a plain path.

import { checkObject, exactInput, exactText, exactTexts } from "./arguments.js";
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

/** The component ends each item of a list with this. */
const ITEM_END = "\0";

function readOptions(options: Options): ["posix" | "windows", [string, string][]] {
  checkObject(options, "the options");
  const style = exactInput(options.style ?? "posix", "the style");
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
  const column = pack(exactTexts(rows, "rows"));
  const settings = readOptions(options);
  const ask = (name: string) => call(({ columns }) => columns.get(column, name, ...settings));
  const answers = unpack(ask(exactInput(attribute, "the attribute")));
  if (attribute !== "parts" && attribute !== "suffixes") return answers;
  if (ask("key").text.includes(ITEM_END)) {
    throw new BlobPathError(
      "invalid-path",
      `a column cannot give the ${attribute} of a key with NUL`,
      {
        hint: `use BlobPath's ${attribute} for that row`,
      },
    );
  }
  return answers.map((items) => items.split(ITEM_END).slice(0, -1));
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
  const left = pack(exactTexts(rows, "rows"));
  const name = exactInput(part, "the part");
  const right = pack(
    typeof values === "string" ? [exactText(values, "the value")] : exactTexts(values, "values"),
  );
  const settings = readOptions(options);
  return unpack(call(({ columns }) => columns.edit(left, name, right, ...settings)));
}
