// The entry point of `blob-path/io` for Node, Deno and Bun, where `Client.fromEnv` has every store.

import { homedir } from "node:os";
import { BlobPathError } from "../error.js";
import { notInstalled } from "../io/errors.js";
import { storeMakers, type Variables } from "../io/from-env.js";
import { azureFromEnv } from "../io/stores/azure/from-env.js";
import { DiskStore } from "../io/stores/disk/index.js";
import type { CredentialProvider } from "../io/stores/s3/credentials.js";
import { s3FromEnv } from "../io/stores/s3/from-env.js";

const BASE_DIR = "IMPLICIT_BLOB_PATH_LOCAL_RELATIVE_BASE_DIR";

/** The AWS SDK's chain: profiles, SSO, processes, web identity and instance roles. */
function awsChain(variables: Variables): CredentialProvider {
  let chain: CredentialProvider | undefined;
  return async (options) => {
    try {
      const { defaultProvider } = await import("@aws-sdk/credential-provider-node");
      chain ??= defaultProvider({ profile: variables("AWS_PROFILE") });
    } catch (cause) {
      const instead = "set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY";
      throw notInstalled("@aws-sdk/credential-provider-node", cause, instead);
    }
    return chain(options);
  };
}

function diskFromEnv(variables: Variables): DiskStore {
  const folder = variables(BASE_DIR);
  if (!folder) throw new BlobPathError("missing-variable", `the variable ${BASE_DIR} is not set`);
  return new DiskStore(folder.replace(/^~(?=\/|$)/, homedir));
}

storeMakers.set("s3", (variables) => s3FromEnv(variables, awsChain(variables)));
storeMakers.set("az", azureFromEnv);
storeMakers.set("local", diskFromEnv);

export * from "./io-embedded.js";
