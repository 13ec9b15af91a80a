import { spawn } from "node:child_process";
import { once } from "node:events";
import { copyFile } from "node:fs/promises";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { bundle } from "../../../../examples/edge/scripts/bundle.js";
import { inPackage, inRepository, scratchFolder } from "./places.js";

const EXAMPLE = inRepository("examples/edge");

export async function workerdProgram() {
  const { default: workerd } = await import(join(EXAMPLE, "node_modules/workerd/lib/main.js"));
  return workerd.default;
}

async function serve(t, folder, variables) {
  const args = ["serve", "workerd.capnp", "--socket-addr=http=127.0.0.1:0", "--control-fd=3"];
  const server = spawn(await workerdProgram(), args, {
    cwd: folder,
    env: variables,
    stdio: ["ignore", "inherit", "inherit", "pipe"],
  });
  const closed = once(server, "close");
  t.after(() => {
    server.kill("SIGKILL");
    return closed;
  });
  for await (const line of createInterface(server.stdio[3])) {
    const { event, port } = JSON.parse(line);
    if (event === "listen") return `http://127.0.0.1:${port}`;
  }
  throw new Error("workerd ended before it listened");
}

/** Serves one of tests/workers under the example's configuration, and gives its address. */
export async function startWorker(t, name, variables = {}) {
  const folder = await scratchFolder(t);
  await bundle(inPackage(`tests/workers/${name}`), join(folder, "dist"));
  await copyFile(join(EXAMPLE, "workerd.capnp"), join(folder, "workerd.capnp"));
  return serve(t, folder, variables);
}

/** Serves the example as it was built, and gives a `fetch` for its routes. */
export async function startExample(t, variables) {
  const origin = await serve(t, EXAMPLE, variables);
  const url = (route, record, query = {}) =>
    `${origin}${route}?${new URLSearchParams({ record: JSON.stringify(record), ...query })}`;
  return {
    origin,
    url,
    read: (record, query, headers) => fetch(url("/blob", record, query), { headers }),
    write: (record, body, headers) =>
      fetch(url("/blob", record), { method: "PUT", body, headers, duplex: "half" }),
    list: (record, query) => fetch(url("/list", record, query)),
  };
}
