import { mkdir, readFile, rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { transpile } from "@bytecodealliance/jco";

/** The imports that await `fetch`. JSPI suspends the component meanwhile. */
const AWAITING = ["stat", "has-prefix", "list-page", "open-reader"];

/** The exports of `blobs`. Any may reach such an import, so each returns a promise. */
const SUSPENDING = `exists is-file is-dir stat open-reader open-writer list-entries measure copy
  copy-if-changed move-file plan-copy delete delete-versions make-dir presign copy-tree move-tree
  delete-tree sync get-tags set-tags update-tags restore get-version-expiry set-version-expiry
  create-default`.split(/\s+/);

/** Source that imports each core module, since workerd compiles no WebAssembly at run time. */
function moduleTable(names) {
  const imports = names.map((name, index) => `import module${index} from "./${name}";\n`);
  const members = names.map((name, index) => `"${name}": module${index}`);
  return `${imports.join("")}export default { ${members.join(", ")} };\n`;
}

/** Transpiles the `blobs` component into a folder. */
export async function generate(component, folder) {
  const { files } = await transpile(await readFile(component), {
    name: "blobs",
    instantiation: "sync",
    wasiShim: false,
    nodejsCompat: false,
    asyncMode: "jspi",
    asyncImports: AWAITING.map((name) => `blob-path:core/storage#${name}`),
    asyncExports: SUSPENDING.map((name) => `blob-path:core/blobs#${name}`),
  });
  files["modules.js"] = moduleTable(Object.keys(files).filter((name) => name.endsWith(".wasm")));
  files["modules.d.ts"] =
    "declare const modules: Record<string, WebAssembly.Module>;\nexport default modules;\n";

  await rm(folder, { recursive: true, force: true });
  for (const [name, content] of Object.entries(files)) {
    await mkdir(dirname(join(folder, name)), { recursive: true });
    await writeFile(join(folder, name), content);
  }
}
