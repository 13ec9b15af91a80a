// AWS credentials, renewed before they expire.

import { BlobPathError } from "../../../error.js";
import { rootCause } from "../../errors.js";

/** How long before they expire credentials are renewed, in milliseconds. */
const RENEW_EARLY = 5 * 60_000;
/** How long to go on with credentials that are about to expire before asking again. */
const RENEW_PAUSE = 10_000;

export interface AwsCredentials {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string | undefined;
  expiration?: Date | undefined;
}

/** The shape of the AWS SDK's providers. */
export type CredentialProvider = (options?: { forceRefresh?: boolean }) => Promise<AwsCredentials>;

export function checkCredentials(given: unknown): AwsCredentials {
  const {
    accessKeyId,
    secretAccessKey,
    sessionToken = "-",
  } = Object(given) as Record<string, unknown>;
  const isToken = (value: unknown): boolean => typeof value === "string" && /^[!-~]+$/.test(value);
  if (
    isToken(accessKeyId) &&
    isToken(sessionToken) &&
    typeof secretAccessKey === "string" &&
    secretAccessKey
  ) {
    return given as AwsCredentials;
  }
  const message = "the credentials must have an accessKeyId and a secretAccessKey, as plain text";
  throw new BlobPathError("invalid-input", message);
}

export class CredentialCache {
  #current: AwsCredentials | undefined;
  #renewAt = 0;
  #renewing: Promise<AwsCredentials> | undefined;
  #wasRefused = false;

  constructor(private readonly provider: CredentialProvider) {}

  get(): Promise<AwsCredentials> | AwsCredentials {
    if (this.#current && Date.now() < this.#renewAt) return this.#current;
    return (this.#renewing ??= this.#renew().finally(() => (this.#renewing = undefined)));
  }

  /** Forgets credentials that the service has called expired. */
  forget(refused: AwsCredentials): void {
    if (this.#current === refused) [this.#current, this.#wasRefused] = [undefined, true];
  }

  async #renew(): Promise<AwsCredentials> {
    try {
      this.#current = checkCredentials(await this.provider({ forceRefresh: this.#wasRefused }));
      this.#wasRefused = false;
    } catch (cause) {
      // While their source is down, the old ones serve until they expire.
      if (!this.#current || Number(this.#current.expiration) <= Date.now()) throw notLoaded(cause);
    }
    const expires = Number(this.#current.expiration ?? Infinity);
    this.#renewAt = Math.min(expires, Math.max(expires - RENEW_EARLY, Date.now() + RENEW_PAUSE));
    return this.#current;
  }
}

function notLoaded(cause: unknown): BlobPathError {
  if (cause instanceof BlobPathError) return cause;
  const message = `the AWS credentials could not be loaded: ${rootCause(cause)}`;
  const hint = "set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE";
  return new BlobPathError("permission-denied", message, { code: "NoCredentials", hint, cause });
}
