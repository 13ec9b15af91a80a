// The text of elements in S3's replies. None nests in one of its own name, so no parser is needed.

const ENTITIES: Record<string, string> = { lt: "<", gt: ">", amp: "&", quot: '"', apos: "'" };

/** The content of each element of this name, as XML. */
export function elements(xml: string, name: string): string[] {
  const [open, close] = [`<${name}>`, `</${name}>`];
  const found: string[] = [];
  for (let start, end = 0; (start = xml.indexOf(open, end)) >= 0;) {
    end = xml.indexOf(close, start);
    if (end < 0) break;
    found.push(xml.slice(start + open.length, end));
  }
  return found;
}

/** The text of the first element of this name. */
export function text(xml: string, name: string): string | undefined {
  const pattern = /<!\[CDATA\[(.*?)\]\]>|&#(x?[0-9a-f]+);|&(\w+);/gis;
  return elements(xml, name)[0]?.replace(
    pattern,
    (whole, literal?: string, number?: string, entity?: string) =>
      literal ??
      (number ? String.fromCodePoint(Number(`0${number}`)) : (ENTITIES[entity ?? ""] ?? whole)),
  );
}

/** Throws unless the reply is all there, so that it is asked for again. */
export function checkWhole(xml: string, root: string): void {
  const isWhole = xml.trimEnd().endsWith(`</${root}>`);
  if (!isWhole) throw new Error(`its reply is no whole ${root}`);
}

export function escape(value: string): string {
  return value.replace(/[<>&]/g, (mark) => `&#${String(mark.charCodeAt(0))};`);
}
