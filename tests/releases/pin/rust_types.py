"""Spells the types of rustdoc's JSON as Rust source, by public paths alone."""

from dataclasses import dataclass, field
from typing import Any

Node = dict[str, Any]

# The public paths of other crates' items, where `CRATE::NAME` or `std::MODULE::NAME` is not one.
FOREIGN = {
    "AsyncBufRead": "tokio::io",
    "AsyncRead": "tokio::io",
    "AsyncSeek": "tokio::io",
    "AsyncWrite": "tokio::io",
    "Component": "wasmtime::component",
    "Linker": "wasmtime::component",
    "ResourceTable": "wasmtime::component",
    "TcpListener": "tokio::net",
}
CRATES = {"futures_core": "futures", "serde_core": "serde", "wasmtime_internal_core": "wasmtime"}


class Unnameable(Exception):
    """A type that has no public path, so that no program can depend on it."""


@dataclass
class Speller:
    crate: Node
    public: dict[int, str]
    """The path of each public item, by its id."""
    owner: str = "Self"
    """What `Self` stands for."""
    elided: str = ""
    """The lifetime to write where one is left out."""
    anonymous: list[str] = field(default_factory=list)
    """Bounds to add to each `impl Trait`."""

    def name(self, item: int) -> str:
        if item in self.public:
            return self.public[item]
        about = self.crate["paths"].get(str(item))
        if about is None or about["crate_id"] == 0:
            raise Unnameable(about["path"][-1] if about else item)
        crate, *modules, name = about["path"]
        if crate in ("std", "core", "alloc"):
            return f"std::{modules[0]}::{name}"
        if crate == "bitflags" and name.startswith("Iter"):
            return f"bitflags::iter::{name}"
        return f"{FOREIGN.get(name) or CRATES.get(crate, crate)}::{name}"

    def path(self, path: Node, constraints: tuple[str, ...] = ()) -> str:
        arguments = path.get("args") or {"angle_bracketed": {"args": [], "constraints": []}}
        if call := arguments.get("parenthesized"):
            # Lifetimes that are left out here belong to the call.
            inner = Speller(self.crate, self.public, self.owner)
            inputs = ", ".join(map(inner.type, call["inputs"]))
            return f"{self.name(path['id'])}({inputs}) -> {inner.type(call['output'])}"
        angled = arguments["angle_bracketed"]
        parts = [self.argument(each) for each in angled["args"]]
        for each in angled["constraints"]:
            parts.append(f"{each['name']} = {self.type(each['binding']['equality']['type'])}")
        parts += constraints
        return self.name(path["id"]) + (f"<{', '.join(parts)}>" if parts else "")

    def argument(self, argument: Node) -> str:
        if "lifetime" in argument:
            return self.lifetime(argument["lifetime"]) or "'_"
        return self.type(argument["type"]) if "type" in argument else str(argument["const"]["expr"])

    def lifetime(self, name: str | None) -> str:
        return self.elided if name is None or name == "'_" else name

    def bounds(self, bounds: list[Node]) -> str:
        return " + ".join(map(self.bound, bounds))

    def bound(self, bound: Node) -> str:
        if "outlives" in bound:
            return self.lifetime(bound["outlives"]) or "'_"
        if "use" in bound:
            return f"use<{', '.join(name for each in bound['use'] for name in each.values())}>"
        trait = bound["trait_bound"]
        return ("?" if trait["modifier"] == "maybe" else "") + self.path(trait["trait"])

    def type(self, node: Node | None) -> str:
        if node is None:
            return "()"
        ((kind, it),) = node.items()
        match kind:
            case "resolved_path":
                return self.path(it)
            case "primitive" | "generic":
                return {"Self": self.owner, "never": "!"}.get(it, str(it))
            case "tuple":
                return f"({', '.join(map(self.type, it))}{',' * (len(it) == 1)})"
            case "slice":
                return f"[{self.type(it)}]"
            case "array":
                return f"[{self.type(it['type'])}; {it['len']}]"
            case "borrowed_ref":
                target = self.type(it["type"])
                target = f"({target})" if target.startswith(("dyn ", "impl ")) else target
                lifetime = f"{self.lifetime(it['lifetime'])} ".lstrip()
                return f"&{lifetime}{'mut ' * it['is_mutable']}{target}"
            case "impl_trait":
                return "impl " + " + ".join([self.bounds(it), *self.anonymous])
            case "dyn_trait":
                traits = [self.path(each["trait"]) for each in it["traits"]]
                return "dyn " + " + ".join(traits + ([it["lifetime"]] if it["lifetime"] else []))
            case "qualified_path":
                return f"<{self.type(it['self_type'])} as {self.path(it['trait'])}>::{it['name']}"
        raise NotImplementedError(f"a type of the kind {kind}")

    def generics(self, *lists: Node) -> tuple[list[str], list[str]]:
        """The names of the parameters, lifetimes first, and all that is required of them."""
        names, clauses = [], []
        for parameter in (each for generics in lists for each in generics["params"]):
            about = parameter["kind"].get("type", {})
            if not about.get("is_synthetic"):
                names.append(parameter["name"])
                if about.get("bounds"):
                    clauses.append(f"{parameter['name']}: {self.bounds(about['bounds'])}")
        for clause in (each for generics in lists for each in generics["where_predicates"]):
            if bound := clause.get("bound_predicate"):
                clauses.append(f"{self.type(bound['type'])}: {self.bounds(bound['bounds'])}")
            else:
                bound = clause["lifetime_predicate"]
                clauses.append(f"{bound['lifetime']}: {' + '.join(bound['outlives'])}")
        return sorted(names, key=lambda name: not name.startswith("'")), clauses


def angled(names: list[str]) -> str:
    return f"<{', '.join(names)}>" if names else ""


def where(clauses: list[str]) -> str:
    return f" where {', '.join(clauses)}" if clauses else ""
