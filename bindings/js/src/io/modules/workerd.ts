// `#modules` in workerd, which compiles no WebAssembly at run time.

import table from "../../../generated/io/imported.js";
import { imported } from "../../modules.js";

export const loadModule = imported(table);
