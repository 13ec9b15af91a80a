// The entry point of `blob-path/io` for workerd. It bundles no store that needs another package.

import "./workerd.js";

export * from "../io/index.js";
