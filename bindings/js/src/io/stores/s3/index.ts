// `blob-path/io/s3`. Importing it lets `Client.fromEnv` reach S3 where the entry point bundles no store.

import { storeMakers } from "../../from-env.js";
import { s3FromEnv } from "./from-env.js";

if (!storeMakers.has("s3")) storeMakers.set("s3", s3FromEnv);

export type { AwsCredentials } from "./credentials.js";
export { type S3Options, S3Store } from "./store.js";
