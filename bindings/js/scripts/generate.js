// Transpiles the committed components into generated/, bundles the hashes, and copies the licences in.

import { copyFile, mkdir, readFile, rm, writeFile } from "node:fs/promises";
import { fileURLToPath } from "node:url";
import { transpile } from "@bytecodealliance/jco";
import { build } from "esbuild";

const home = new URL("../", import.meta.url);
const repository = new URL("../../", home);

/** @type {(iface: string, names: string) => string[]} */
const functions = (iface, names) => names.split(/\s+/).map((name) => `blob-path:${iface}#${name}`);

/** The imports that await a store, and the exports that can reach one. JSPI suspends between them. */
const SUSPENSION = {
  asyncMode: "jspi",
  asyncImports: [
    ...functions("core/storage", "open-reader make-dir presign"),
    ...functions("internal/stores", "resolve stat get-file-type has-prefix list-page delete"),
    ...functions("internal/stores", "local-md5 same-content"),
    ...functions("internal/transfers", "copy [method]queue.wait [method]queue.open-folder"),
  ],
  asyncExports: [
    ...functions("core/blobs", "exists stat open-reader copy move-file delete make-dir presign"),
    ...functions("core/blobs", "list-entries"),
    ...functions("internal/operations", "transfer delete sync"),
  ],
};

/** jco's glue asks for this variable many times in each call, which is slow and which Deno may deny. */
const DEBUG_SWITCH = "globalThis?.process?.env?.JCO_DEBUG";

/** @type {(name: string, options?: object) => Promise<Record<string, Uint8Array | string>>} */
async function transpileComponent(name, options = {}) {
  const component = await readFile(new URL(`host/components/${name}.wasm`, repository));
  const { files } = await transpile(component, {
    name,
    instantiation: "sync",
    wasiShim: false,
    nodejsCompat: false,
    minify: true,
    ...options,
  });
  const glue = Buffer.from(files[`${name}.js`]).toString();
  if (!glue.includes(DEBUG_SWITCH)) throw new Error("jco's glue has changed its debug switch");
  return { ...files, [`${name}.js`]: glue.replaceAll(DEBUG_SWITCH, "false") };
}

/**
 * Two tables of the core modules by name: `embedded` has them as Base64, and `imported` as modules,
 * since workerd compiles no WebAssembly at run time.
 * @type {(files: Record<string, Uint8Array | string>) => Record<string, string>}
 */
function moduleTables(files) {
  const names = Object.keys(files).filter((name) => name.endsWith(".wasm"));
  const table = (value) =>
    `export default {${names.map((name, at) => `"${name}": ${value(name, at)}`).join()}};\n`;
  const declared = (type) =>
    `declare const table: Record<string, ${type}>;\nexport default table;\n`;
  const imports = names.map((name, at) => `import module${at} from "./${name}";\n`);
  return {
    "embedded.js": table((name) => `"${Buffer.from(files[name]).toString("base64")}"`),
    "embedded.d.ts": declared("string"),
    "imported.js": imports.join("") + table((_, at) => `module${at}`),
    "imported.d.ts": declared("WebAssembly.Module"),
  };
}

/** @type {(folder: string, files: Record<string, Uint8Array | string>) => Promise<void>} */
async function write(folder, files) {
  for (const [name, content] of Object.entries({ ...files, ...moduleTables(files) })) {
    const file = new URL(folder + name, home);
    await mkdir(new URL(".", file), { recursive: true });
    await writeFile(file, content);
  }
}

/** The hashes that a runtime may lack. They are bundled, so that the package has no dependencies. */
async function writeHashes() {
  const names = "createCRC32, createCRC64, createMD5, createSHA1, createSHA256";
  const contents = `export { ${names} } from "hash-wasm";\n`;
  const licence = await readFile(new URL("node_modules/hash-wasm/LICENSE", home), "utf8");
  await build({
    stdin: { contents, resolveDir: fileURLToPath(home) },
    outfile: fileURLToPath(new URL("generated/io/hashes.js", home)),
    banner: { js: `/*! hash-wasm\n\n${licence}*/` },
    bundle: true,
    minify: true,
    format: "esm",
  });
  await writeFile(new URL("generated/io/hashes.d.ts", home), contents);
}

const paths = await transpileComponent("paths");
const blobs = await transpileComponent("blobs", SUSPENSION);
for (const folder of ["dist", "generated"]) {
  await rm(new URL(folder, home), { recursive: true, force: true });
}
await write("generated/", paths);
await write("generated/io/", blobs);
await writeHashes();
for (const licence of ["LICENSE-APACHE", "LICENSE-MIT"]) {
  await copyFile(new URL(licence, repository), new URL(licence, home));
}
