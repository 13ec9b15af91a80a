/** Compares keys as stores sort them, by their UTF-8 bytes. JavaScript's own order is UTF-16's. */
export function compareKeys(left: string, right: string): number {
  let at = 0;
  while (at < left.length && left.charCodeAt(at) === right.charCodeAt(at)) at++;
  return (left.codePointAt(at) ?? -1) - (right.codePointAt(at) ?? -1);
}
