// workerd compiles no WebAssembly at run time: the module has to be imported.

import coreModule from "../../generated/paths.core.wasm";
import { loadModuleWith } from "../component.js";

loadModuleWith(() => coreModule);

export * from "../index.js";
