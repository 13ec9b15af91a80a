import { readdir, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { build } from "esbuild";

/** Bundles a worker into a folder, with the list of modules that workerd.capnp imports. */
export async function bundle(entry, folder) {
  await rm(folder, { recursive: true, force: true });
  await build({
    entryPoints: { worker: entry },
    outdir: folder,
    bundle: true,
    minify: true,
    format: "esm",
    conditions: ["workerd"],
    external: ["node:*"],
    loader: { ".wasm": "copy" },
    assetNames: "[name]",
  });
  const binaries = (await readdir(folder)).filter((name) => name.endsWith(".wasm"));
  const modules = [
    '(name = "worker.js", esModule = embed "worker.js")',
    ...binaries.map((name) => `(name = "${name}", wasm = embed "${name}")`),
  ];
  await writeFile(
    join(folder, "modules.capnp"),
    `using Workerd = import "/workerd/workerd.capnp";
const modules :List(Workerd.Worker.Module) = [\n  ${modules.join(",\n  ")}\n];\n`,
  );
}
