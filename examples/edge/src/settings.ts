import { Failure } from "./failure.js";

/** The worker's bindings. One that is not set in the environment is null. */
export type Environment = Partial<Record<string, string | null>>;

export interface Settings {
  /** The only bucket served, since a record from outside can name any. */
  bucket: string;
  endpoint: string;
  credentials: { accessKeyId: string; secretAccessKey: string; sessionToken?: string };
}

export function readSettings(environment: Environment): Settings {
  const required = (name: string): string => {
    const value = environment[name];
    if (!value) throw new Failure("missing-variable", `the variable ${name} is not set`);
    return value;
  };
  return {
    bucket: required("BUCKET"),
    endpoint: required("AWS_ENDPOINT_URL").replace(/\/+$/, ""),
    credentials: {
      accessKeyId: required("AWS_ACCESS_KEY_ID"),
      secretAccessKey: required("AWS_SECRET_ACCESS_KEY"),
      sessionToken: environment.AWS_SESSION_TOKEN ?? undefined,
    },
  };
}
