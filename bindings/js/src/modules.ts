// The core modules of a component, which each entry point has in its own form.

export type ModuleLoader = (name: string) => WebAssembly.Module;

function lookUp<T>(table: Record<string, T>, name: string): T {
  const found = table[name];
  if (found === undefined) throw new Error(`the build left out ${name}`);
  return found;
}

/** Compiles each module from Base64 on first use. Bundlers then need no rule for assets. */
export function embedded(table: Record<string, string>): ModuleLoader {
  const compiled: Record<string, WebAssembly.Module> = {};
  const compile = (name: string): WebAssembly.Module => {
    const binary = atob(lookUp(table, name));
    const bytes = new Uint8Array(binary.length);
    for (let at = 0; at < bytes.length; at++) bytes[at] = binary.charCodeAt(at);
    return new WebAssembly.Module(bytes);
  };
  return (name) => (compiled[name] ??= compile(name));
}

/** Modules that the runtime has compiled, as workerd must. */
export function imported(table: Record<string, WebAssembly.Module>): ModuleLoader {
  return (name) => lookUp(table, name);
}
