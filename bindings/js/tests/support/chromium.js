import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";

const OFFLINE = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
];

function executable() {
  const onPath = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium"));
  const found = process.env.BLOB_PATH_TEST_CHROMIUM ?? onPath.find((file) => existsSync(file));
  if (!found) throw new Error("no chromium on PATH: install it, or set BLOB_PATH_TEST_CHROMIUM");
  return found;
}

/** A page in a headless Chromium that ends with the test. */
export async function openPage(t, url) {
  const browser = await chromium.launch({ executablePath: executable(), args: OFFLINE });
  t.after(() => browser.close());
  const page = await browser.newPage();
  await page.goto(url);
  return page;
}
