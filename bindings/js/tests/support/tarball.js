import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { inPackage, run, scratchFolder } from "./places.js";

/** Packs the package and installs it in an empty folder, without its optional peers. */
export async function installTarball(t) {
  const cwd = await scratchFolder(t);
  // The package is built already, and other tests are reading that build.
  const pack = ["pack", "--ignore-scripts", "--json", "--pack-destination", cwd];
  const [{ filename, files }] = JSON.parse(await run("npm", pack, { cwd: inPackage("") }));
  await writeFile(join(cwd, "package.json"), '{"type": "module"}');
  await run("npm", ["install", "--offline", "--no-audit", `./${filename}`], { cwd });
  return { cwd, files };
}
