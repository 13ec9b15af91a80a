import { fileURLToPath } from "node:url";
import { bundle } from "./bundle.js";
import { generate } from "./generate.js";

const inExample = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

await generate(inExample("../../host/components/blobs.wasm"), inExample("generated"));
await bundle(inExample("src/worker.ts"), inExample("dist"));
