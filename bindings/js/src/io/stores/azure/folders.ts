// Giving each folder once. Its marker `d` sorts before `d.txt`, and its prefix `d/` after it, perhaps
// on a later page, so the folders that may come again travel in the token.

import { compareKeys } from "../../order.js";
import type { StoredPage } from "../../store.js";

export async function givenOnce(
  token: string | undefined,
  list: (marker: string | undefined) => Promise<StoredPage>,
): Promise<StoredPage> {
  const [marker, ...earlier] = token?.split("\n") ?? [];
  const page = await list(marker);
  const given = new Set(earlier);
  const entries = page.entries.filter(({ key }) => {
    const isNew = !given.has(key);
    if (key.endsWith("/")) given.add(key);
    return isNew;
  });
  if (page.next === undefined) return { entries };
  // Without its slash, a key sorts no later than the name that the service listed.
  const names = page.entries.map(({ key }) => key.replace(/\/$/, ""));
  const last = names.sort(compareKeys).at(-1);
  const mayReturn = (folder: string): boolean =>
    last === undefined || (last.startsWith(folder.slice(0, -1)) && compareKeys(last, folder) < 0);
  return { entries, next: [page.next, ...[...given].filter(mayReturn)].join("\n") };
}
