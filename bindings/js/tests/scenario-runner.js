// The runner for JavaScript of the scenarios in tests/scenarios. It reads one call a line as JSON,
// and prints one answer a line. The call `connect` makes the client for those that follow.

import { createInterface } from "node:readline";
import { BlobPathError } from "blob-path";
import { Client } from "blob-path/io";

const camelCase = (name) => name.replace(/_(.)/g, (_, letter) => letter.toUpperCase());
const snakeCase = (name) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
const renamed = (object, rename) =>
  Object.fromEntries(Object.entries(object ?? {}).map(([name, value]) => [rename(name), value]));

let client;

async function answer(op, { path, from, to, text, blobType, ...options }) {
  switch (op) {
    case "connect":
      client = Client.fromEnv(undefined, options.timeout && { timeout: options.timeout * 1000 });
      return {};
    case "read":
      return { text: await client.readText(path, options) };
    case "write":
      return client.write(path, blobType ? new Blob([text], { type: blobType }) : text, options);
    case "exists":
      return { exists: await client.exists(path, options) };
    case "delete":
      return { existed: await client.delete(path, options) };
    case "list": {
      const entries = await Array.fromAsync(client.list(path, options));
      return { names: entries.map((entry) => entry.path.key) };
    }
    default:
      return client[camelCase(op)](...(path ? [path] : [from, to]), options);
  }
}

function failure(error) {
  if (!(error instanceof BlobPathError)) throw error;
  const errors = (error.failures ?? [error]).map(({ kind }) => kind);
  return { ...error.report, errors, message: error.message };
}

for await (const line of createInterface({ input: process.stdin })) {
  const { op, ...call } = JSON.parse(line);
  const members = await answer(op, renamed(call, camelCase)).catch(failure);
  // A report leaves out its warnings when it has none.
  console.log(JSON.stringify({ warnings: [], ...renamed(members, snakeCase) }));
}
