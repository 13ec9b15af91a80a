// `#modules` outside workerd: the core modules of the `blobs` component.

import table from "../../../generated/io/embedded.js";
import { embedded } from "../../modules.js";

export const loadModule = embedded(table);
