// Environment variables, in the runtimes that have them.

interface Permission {
  readonly state: string;
}

interface Runtime {
  process?: { env?: Record<string, string | undefined> };
  Deno?: { permissions: { querySync(query: { name: "env"; variable: string }): Permission } };
}

const runtime = globalThis as Runtime;

/** Deno's answers by variable. It keeps each up to date. */
const permissions: Record<string, Permission> = {};

/** A variable's value. One that Deno has not been allowed to read counts as unset. */
export function variable(name: string): string | undefined {
  if (runtime.Deno) {
    permissions[name] ??= runtime.Deno.permissions.querySync({ name: "env", variable: name });
    if (permissions[name].state !== "granted") return undefined;
  }
  return runtime.process?.env?.[name];
}
