// The entry point of `blob-path/io` for workerd. It bundles no store that needs another package.

import modules from "../../generated/io/imported.js";
import { setModuleLoader } from "../io/host/pool.js";
import { imported } from "../modules.js";
import "./workerd.js";

setModuleLoader(imported(modules));

export * from "../io/index.js";
