// The entry point of `blob-path` for Node, Deno, Bun and browsers.

import modules from "../../generated/embedded.js";
import { setModuleLoader } from "../component.js";
import { embedded } from "../modules.js";

setModuleLoader(embedded(modules));

export * from "../index.js";
