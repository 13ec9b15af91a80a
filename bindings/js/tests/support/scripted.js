import { buffer } from "node:stream/consumers";
import { Client } from "blob-path/io";
import { S3Store } from "blob-path/io/s3";
import { listen } from "./http.js";

export const KEYS = { accessKeyId: "key", secretAccessKey: "hush" };

/** A step of a script that answers with this status, body and headers. */
export const answer =
  (status, body = "", headers = {}) =>
  (reply) =>
    reply.writeHead(status, { "content-length": Buffer.byteLength(body), ...headers }).end(body);

export const refusal = (status, code, headers) =>
  answer(status, `<Error><Code>${code}</Code><Message>Because.</Message></Error>`, headers);

export const hangUp = (reply) => reply.destroy();
export const silence = () => {};

/** A server that takes the script's steps in turn and repeats the last. `seen` has its requests. */
export async function scripted(t, script) {
  const seen = [];
  const endpoint = await listen(t, async (request, reply) => {
    const { method, url, headers } = request;
    const received = { method, url, headers };
    const step = script[Math.min(seen.push(received), script.length) - 1];
    received.body = await buffer(request).catch(() => undefined);
    step(reply, received);
  });
  return { endpoint, seen };
}

/** A client whose S3 store is a scripted server. */
export async function scriptedS3(t, script, { timeout, ...options } = {}) {
  const { endpoint, seen } = await scripted(t, script);
  const store = new S3Store({ endpoint, credentials: KEYS, ...options });
  return { client: new Client({ stores: { s3: store }, timeout }), seen };
}

/** A client of S3 that sends nothing: `reply(url, init)` stands in for `fetch` until the test ends. */
export function fakeS3(t, variables, reply) {
  const seen = [];
  t.mock.restoreAll();
  t.mock.method(globalThis, "fetch", async (address, init) => {
    const url = new URL(address);
    seen.push({ url, ...init });
    return reply(url, init);
  });
  const keys = { AWS_ACCESS_KEY_ID: "key", AWS_SECRET_ACCESS_KEY: "hush" };
  return { client: Client.fromEnv({ ...keys, ...variables }), seen };
}
