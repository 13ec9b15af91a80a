// The entry point of `blob-path/io` for runtimes without Node's modules, such as browsers.

import modules from "../../generated/io/embedded.js";
import { setModuleLoader } from "../io/host/pool.js";
import { embedded } from "../modules.js";
import "./embedded.js";

setModuleLoader(embedded(modules));

export * from "../io/index.js";
