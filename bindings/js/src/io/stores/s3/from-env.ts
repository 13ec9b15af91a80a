import { BlobPathError } from "../../../error.js";
import { checkNoStandIn, type Variables } from "../../from-env.js";
import type { CredentialProvider } from "./credentials.js";
import { S3Store } from "./store.js";

/** The store that the AWS variables describe. Without keys in them, it signs in through `chain`. */
export function s3FromEnv(variables: Variables, chain?: CredentialProvider): S3Store {
  checkNoStandIn(variables);
  const accessKeyId = variables("AWS_ACCESS_KEY_ID");
  const secretAccessKey = variables("AWS_SECRET_ACCESS_KEY");
  const sessionToken = variables("AWS_SESSION_TOKEN");
  const keys = accessKeyId && secretAccessKey && { accessKeyId, secretAccessKey, sessionToken };
  // Half of a pair is a mistake, and must not lead to another identity.
  const credentials = keys || ((accessKeyId ?? secretAccessKey) ? undefined : chain);
  if (!credentials) {
    const name = accessKeyId ? "AWS_SECRET_ACCESS_KEY" : "AWS_ACCESS_KEY_ID";
    throw new BlobPathError("missing-variable", `the variable ${name} is not set`);
  }
  return new S3Store({
    credentials,
    endpoint: variables("AWS_ENDPOINT_URL_S3") ?? variables("AWS_ENDPOINT_URL"),
    virtualHosted: variables("AWS_S3_ADDRESSING_STYLE") === "virtual",
  });
}
