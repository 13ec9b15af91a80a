// The entry point for workerd. It compiles no WebAssembly at run time, so the module is imported.

import coreModule from "../../generated/paths.core.wasm";
import { setModuleLoader } from "../component.js";

setModuleLoader(() => coreModule);

export * from "../index.js";
