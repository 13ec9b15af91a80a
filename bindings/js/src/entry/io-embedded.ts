// The entry point of `blob-path/io` for runtimes without Node's modules, such as browsers.

import "./embedded.js";

export * from "../io/index.js";
