// The entry point of `blob-path` for workerd.

import modules from "../../generated/imported.js";
import { setModuleLoader } from "../component.js";
import { imported } from "../modules.js";

setModuleLoader(imported(modules));

export * from "../index.js";
