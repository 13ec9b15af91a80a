// For Node and browsers. The module is embedded, so no bundler needs to be told about an asset.

import base64 from "../../generated/embedded.js";
import { loadModuleWith } from "../component.js";

loadModuleWith(() => {
  const bytes = Uint8Array.from(atob(base64), (byte) => byte.charCodeAt(0));
  return new WebAssembly.Module(bytes);
});

export * from "../index.js";
