export * as columns from "./columns.js";
export type { Defaults } from "./defaults.js";
export { BlobPathError, type ErrorDetails, type ErrorKind } from "./error.js";
export { type Field, Kind, type KindDefinition } from "./kind.js";
export { BlobPath, type BlobPathRecord } from "./path.js";
export { RelativePath } from "./relative.js";
