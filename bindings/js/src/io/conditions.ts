// A condition on the blob that a write or a delete would replace.

import { refused } from "./errors.js";

export interface Condition {
  createOnly?: boolean;
  ifMatch?: string | undefined;
}

export function hasCondition({ createOnly = false, ifMatch }: Condition): boolean {
  return createOnly || ifMatch !== undefined;
}

/** Throws unless the blob that is there, if any, meets the condition. */
export function checkCondition(
  found: { etag?: string | undefined } | undefined,
  { createOnly = false, ifMatch }: Condition,
): void {
  if (createOnly ? found : ifMatch !== undefined && ifMatch !== found?.etag) {
    throw refused(createOnly);
  }
}
