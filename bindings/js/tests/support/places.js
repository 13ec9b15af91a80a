import { execFile } from "node:child_process";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

export const inRepository = (path) =>
  fileURLToPath(new URL(`../../../../${path}`, import.meta.url));
export const inPackage = (path) => inRepository(`bindings/js/${path}`);

export function required(variable) {
  const value = process.env[variable];
  if (!value) throw new Error(`${variable} is not set: run scripts/test js`);
  return value;
}

/** A test's options, which skip it with the reason on a machine that cannot run this server. */
export function needs(server) {
  const variable = `BLOB_PATH_TEST_${server.toUpperCase()}`;
  const isOptional = /^(minio|garage|nginx)$/i.test(server);
  return { skip: isOptional && !process.env[variable] && `${variable} is not set` };
}

/** A new folder outside the checkout, removed after the test. */
export async function scratchFolder(t) {
  const folder = await mkdtemp(join(tmpdir(), "blob-path-js-"));
  t.after(() => rm(folder, { recursive: true, force: true }));
  return folder;
}

/** A program's output. A failure shows both streams, since tsc reports on stdout. */
export async function run(program, args, options) {
  try {
    return (await promisify(execFile)(program, args, options)).stdout;
  } catch (cause) {
    throw new Error(`${cause.message}\n${cause.stdout ?? ""}`, { cause });
  }
}

/** Runs an ES module that can import the package by name. */
export function runModule(source, flags = []) {
  const args = [...flags, "--input-type=module", "--eval", source];
  return run(process.execPath, args, { cwd: inPackage("") });
}
