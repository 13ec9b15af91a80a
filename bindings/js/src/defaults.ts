import { checkObject, checkInput, checkString } from "./arguments.js";
import { variable } from "./environment.js";

/** Values for fields that a URI lacks, by their names in the record. */
export interface Defaults {
  readonly region?: string | undefined;
  readonly storage_account?: string | undefined;
  readonly [field: string]: string | undefined;
}

/** The environment variables for each field. The first that is set counts. */
const VARIABLES = Object.entries({
  region: ["IMPLICIT_BLOB_PATH_GEN_S3_REGION", "AWS_REGION", "AWS_DEFAULT_REGION"],
  storage_account: ["IMPLICIT_BLOB_PATH_GEN_AZURE_BLOB_STORAGE_ACCOUNT", "AZURE_STORAGE_ACCOUNT"],
});

/** @internal The defaults that these variables give. */
export function fromVariables(read: (name: string) => string | undefined): [string, string][] {
  const pairs: [string, string][] = [];
  for (const [field, names] of VARIABLES) {
    for (const name of names) {
      const value = read(name);
      if (!value) continue;
      pairs.push([field, value]);
      break;
    }
  }
  return pairs;
}

/** @internal The caller's defaults, then the environment's. The component takes the first. */
export function withEnvironment(defaults?: Defaults): [string, string][] {
  if (defaults === undefined) return fromVariables(variable);
  checkObject(defaults, "the defaults");
  const pairs: [string, string][] = [];
  for (const [field, value] of Object.entries(defaults)) {
    if (value === undefined) continue;
    pairs.push([checkInput(field, "a default's name"), checkString(value, `the default ${field}`)]);
  }
  return [...pairs, ...fromVariables(variable)];
}
