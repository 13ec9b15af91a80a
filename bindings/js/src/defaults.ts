import { checkObject, checkInput, checkString } from "./arguments.js";

/** Values for fields that a URI lacks, by their names in the record. */
export interface Defaults {
  readonly region?: string | undefined;
  readonly storage_account?: string | undefined;
  readonly [field: string]: string | undefined;
}

/** The environment variables for each field. The first that is set counts. */
const VARIABLES = {
  region: ["IMPLICIT_BLOB_PATH_GEN_S3_REGION", "AWS_REGION", "AWS_DEFAULT_REGION"],
  storage_account: ["IMPLICIT_BLOB_PATH_GEN_AZURE_BLOB_STORAGE_ACCOUNT", "AZURE_STORAGE_ACCOUNT"],
};

interface Runtime {
  process?: { env?: Record<string, string | undefined> };
}

/** @internal The caller's defaults, then the environment's. The component takes the first. */
export function withEnvironment(defaults: Defaults = {}): [string, string][] {
  checkObject(defaults, "the defaults");
  const pairs: [string, string][] = [];
  for (const [field, value] of Object.entries(defaults)) {
    if (value === undefined) continue;
    pairs.push([checkInput(field, "a default's name"), checkString(value, `the default ${field}`)]);
  }
  const environment = (globalThis as Runtime).process?.env ?? {};
  for (const [field, names] of Object.entries(VARIABLES)) {
    const value = names.map((name) => environment[name]).find(Boolean);
    if (value) pairs.push([field, value]);
  }
  return pairs;
}
