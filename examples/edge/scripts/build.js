import { fileURLToPath } from "node:url";
import { bundle } from "./bundle.js";

const inExample = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

await bundle(inExample("src/worker.ts"), inExample("dist"));
