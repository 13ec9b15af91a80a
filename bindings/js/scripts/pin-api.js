// Writes a TypeScript program that uses every export of the built package, so that tsc checks later
// releases. `scripts/pin-release` runs it with the release's folder.

import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import ts from "typescript";

const { SymbolFlags, TypeFormatFlags, ModifierFlags } = ts;
const inPackage = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const manifest = JSON.parse(await readFile(inPackage("package.json"), "utf8"));
const entries = Object.entries(manifest.exports).filter(([, targets]) => targets.types);
const program = ts.createProgram(
  entries.map(([, targets]) => inPackage(targets.types)),
  { strict: true, target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.NodeNext, types: [] },
);
const checker = program.getTypeChecker();

/** @type {(type: ts.Type, flags?: number) => string} */
const spell = (type, flags = 0) =>
  checker.typeToString(type, undefined, TypeFormatFlags.NoTruncation | flags);

/** @type {(symbol: ts.Symbol, flags: number) => boolean} */
const hasModifier = (symbol, flags) =>
  (symbol.declarations ?? []).some((it) => ts.getCombinedModifierFlags(it) & flags);

/**
 * The members that the package declares, without private ones and those of built-in bases.
 * @type {(type: ts.Type) => ts.Symbol[]}
 */
const membersOf = (type) =>
  type.getProperties().filter((member) => {
    const file = member.declarations?.[0].getSourceFile();
    const isOurs = file && !program.isSourceFileDefaultLibrary(file);
    return isOurs && !member.name.startsWith("#") && !hasModifier(member, ModifierFlags.Private);
  });

/**
 * A function with the released signature, which passes its arguments on.
 * @type {(callee: string, signature: ts.Signature) => string}
 */
function forward(callee, signature) {
  const parameters = signature.parameters.map((symbol, at) => {
    const { dotDotDotToken, questionToken } = symbol.valueDeclaration;
    const name = `${dotDotDotToken ? "..." : ""}a${at}`;
    const declared = `${name}${questionToken ? "?" : ""}: ${spell(checker.getTypeOfSymbol(symbol))}`;
    return { name, declared, isRequired: !dotDotDotToken && !questionToken };
  });
  const list = (some, key) => some.map((it) => it[key]).join(", ");
  const required = parameters.filter((it) => it.isRequired);
  const calls = new Set([parameters, required].map((some) => `${callee}(${list(some, "name")})`));
  const result = spell(signature.getReturnType());
  return `(${list(parameters, "declared")}): (${result})[] => [${[...calls].join(", ")}];`;
}

/** @type {(value: string, type: ts.Type) => string[]} */
function usesOfValue(value, type) {
  const calls = type.getCallSignatures().map((signature) => forward(value, signature));
  return calls.length > 0 ? calls : [`(): ${spell(type)} => ${value};`];
}

/** @type {(value: string, type: ts.Type) => string[]} */
const usesOfMembers = (value, type) =>
  membersOf(type).flatMap((member) => {
    const [path, memberType] = [`${value}.${member.name}`, checker.getTypeOfSymbol(member)];
    // A transient member comes from a mapped type, which may have made it read-only.
    const isWritable =
      !(member.flags & SymbolFlags.Transient) &&
      member.flags & (SymbolFlags.Property | SymbolFlags.SetAccessor) &&
      memberType.getCallSignatures().length === 0 &&
      !hasModifier(member, ModifierFlags.Readonly);
    const write = isWritable ? [`(v: ${spell(memberType)}) => (${path} = v);`] : [];
    return [...usesOfValue(path, memberType), ...write];
  });

/** @type {(path: string, symbol: ts.Symbol) => string[]} */
function usesOfType(path, symbol) {
  const [type, instance] = [checker.getDeclaredTypeOfSymbol(symbol), `(null! as ${path})`];
  if (symbol.flags & SymbolFlags.TypeAlias) {
    return [`(v: ${spell(type, TypeFormatFlags.InTypeAlias)}): ${path} => v;`];
  }
  const uses = usesOfMembers(instance, type);
  if (symbol.flags & SymbolFlags.Class) {
    return [...uses, ...type.getBaseTypes().map((base) => `(): ${spell(base)} => ${instance};`)];
  }
  // A program can make a value of an interface, so no member may become required.
  const members = membersOf(type).map((member) => {
    const mark = member.flags & SymbolFlags.Optional ? "?" : "";
    return `${member.name}${mark}: ${spell(checker.getTypeOfSymbol(member))}`;
  });
  const indexes = checker.getIndexInfosOfType(type).map((index) => {
    uses.push(`(key: ${spell(index.keyType)}): ${spell(index.type)} => ${instance}[key];`);
    return `[key: ${spell(index.keyType)}]: ${spell(index.type)}`;
  });
  return [...uses, `(v: { ${[...members, ...indexes].join("; ")} }): ${path} => v;`];
}

/**
 * The lines that use a module's exports. It adds the paths of those that are values to `values`.
 * @type {(path: string, module: ts.Symbol, values: string[]) => string[]}
 */
const usesOfModule = (path, module, values) =>
  checker.getExportsOfModule(module).flatMap((exported) => {
    const symbol =
      exported.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
    const name = `${path}.${exported.name}`;
    if (symbol.flags & SymbolFlags.ValueModule) {
      return ["{", ...usesOfModule(name, symbol, values), "}"];
    }
    const uses = [];
    if (symbol.flags & SymbolFlags.Type) {
      uses.push(`type ${exported.name} = ${name};`, ...usesOfType(name, symbol));
    }
    if (symbol.flags & SymbolFlags.Value) {
      const type = checker.getTypeOfSymbol(symbol);
      const constructors = type.getConstructSignatures().filter(({ declaration }) => {
        return !declaration || !(ts.getCombinedModifierFlags(declaration) & ModifierFlags.Private);
      });
      const isLeaf = type.getCallSignatures().length > 0 || !(type.flags & ts.TypeFlags.Object);
      uses.push(...constructors.map((signature) => forward(`new ${name}`, signature)));
      uses.push(...(isLeaf ? usesOfValue(name, type) : usesOfMembers(name, type)));
      values.push(name.split(".").slice(1).join("."));
    }
    return uses;
  });

const lines = ["// @generated by scripts/pin-release. Do not edit."];
const values = {};
for (const [at, [subpath, targets]] of entries.entries()) {
  const specifier = manifest.name + subpath.slice(1);
  const module = checker.getSymbolAtLocation(program.getSourceFile(inPackage(targets.types)));
  lines.push(`import * as api${at} from "${specifier}";`);
  lines.push(...usesOfModule(`api${at}`, module, (values[specifier] = [])));
}
const [pin] = process.argv.slice(2);
const exported = JSON.stringify({ exports: manifest.exports, values }, null, 1);
await writeFile(join(pin, "api.ts"), `${lines.join("\n")}\n`);
await writeFile(join(pin, "javascript.json"), `${exported}\n`);
