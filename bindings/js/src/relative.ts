import { checkString } from "./arguments.js";
import { call } from "./component.js";

/**
 * An exact piece of a key, from `BlobPath.relativeTo`. It is no plain string, so that it cannot
 * reach `join`, which forgives slashes at the seam.
 */
export class RelativePath {
  private readonly text: string;

  /** Takes the text as it is, slashes included. */
  constructor(text: string) {
    this.text = checkString(text, "the relative path");
    Object.freeze(this);
  }

  /** Whether this is the way from a folder to itself. */
  get isEmpty(): boolean {
    return this.text === "";
  }

  /** As in `BlobPath.parts`. */
  get parts(): string[] {
    return call(({ keys }) => keys.parts(this.text));
  }

  toString(): string {
    return this.text;
  }

  toJSON(): string {
    return this.text;
  }
}
