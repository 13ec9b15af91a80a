// The entry point for Node and browsers. The module is embedded, so bundlers need no asset rule.

import base64 from "../../generated/embedded.js";
import { setModuleLoader } from "../component.js";

setModuleLoader(() => {
  const bytes = Uint8Array.from(atob(base64), (byte) => byte.charCodeAt(0));
  return new WebAssembly.Module(bytes);
});

export * from "../index.js";
