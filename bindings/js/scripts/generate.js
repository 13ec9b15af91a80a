// Transpiles the committed `paths` component into generated/, and copies the licences in.

import { copyFile, mkdir, readFile, rm, writeFile } from "node:fs/promises";
import { transpile } from "@bytecodealliance/jco";

const home = new URL("../", import.meta.url);
const repository = new URL("../../", home);
const CORE_MODULE = "paths.core.wasm";

const component = await readFile(new URL("host/components/paths.wasm", repository));
const { files } = await transpile(component, {
  name: "paths",
  instantiation: "sync",
  wasiShim: false,
  nodejsCompat: false,
  minify: true,
});

const modules = Object.keys(files).filter((name) => name.endsWith(".wasm"));
if (modules.join() !== CORE_MODULE) {
  throw new Error(`src/entry loads ${CORE_MODULE} alone, but jco made ${modules.join(", ")}`);
}
const base64 = Buffer.from(files[CORE_MODULE]).toString("base64");
files["embedded.js"] = `export default "${base64}";\n`;
files["embedded.d.ts"] = "declare const base64: string;\nexport default base64;\n";

for (const folder of ["dist", "generated"]) {
  await rm(new URL(folder, home), { recursive: true, force: true });
}
for (const [name, content] of Object.entries(files)) {
  const file = new URL(`generated/${name}`, home);
  await mkdir(new URL(".", file), { recursive: true });
  await writeFile(file, content);
}
for (const licence of ["LICENSE-APACHE", "LICENSE-MIT"]) {
  await copyFile(new URL(licence, repository), new URL(licence, home));
}
