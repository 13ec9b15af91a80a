"""Describes the Python API from its source, in terms that name no private module or class."""

import ast
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import griffe

PACKAGE = "blobpath"
Description = dict[str, Any]
Annotation = str | griffe.Expr | None


def describe(folder: Path, *, repeat_members: bool = True) -> dict[str, Description]:
    """Every public name of the package in `folder`, by its dotted path.

    Without `repeat_members`, a class that has several public paths shows its members under one.
    """
    package = griffe.load(PACKAGE, search_paths=[folder], allow_inspection=False)
    exports = dict(_exports(_target(package)))
    describer = _Describer(_target(package), list(exports.values()))
    names: dict[str, Description] = {}
    seen: set[str] = set()
    for path, item in exports.items():
        names[path] = describer.item(item)
        if isinstance(item, griffe.Class) and (repeat_members or item.path not in seen):
            seen.add(item.path)
            for name, member in _members(item).items():
                names[f"{path}.{name}"] = describer.item(member)
    return names


def _target(item: griffe.Object | griffe.Alias) -> griffe.Object:
    return item.final_target if isinstance(item, griffe.Alias) else item


def _is_public(name: str) -> bool:
    is_special = name.endswith("__") and name not in ("__all__", "__module__", "__slots__")
    return is_special or not name.startswith("_")


def _exports(module: griffe.Object) -> Iterator[tuple[str, griffe.Object]]:
    yield module.path, module
    listed = {str(name) for name in module.exports or []}
    own = {name for name, member in module.members.items() if not member.is_alias}
    names = listed | {name for name in own if _is_public(name)}
    targets = {name: _target(module.members[name]) for name in sorted(names)}
    yield from ((f"{module.path}.{name}", it) for name, it in targets.items() if not it.is_module)
    for target in targets.values():
        if target.is_module:
            yield from _exports(target)


def _members(owner: griffe.Class) -> dict[str, griffe.Object]:
    members = sorted(owner.all_members.items())
    return {name: _target(member) for name, member in members if _is_public(name)}


def _bases(owner: griffe.Class) -> set[str]:
    """The paths of the class, and of all that it derives from outside the package too."""
    classes = [owner, *owner.mro()]
    bases = {base for each in classes for base in map(_path_of, each.bases)}
    return {each.path for each in classes} | {it for it in bases if not it.startswith(PACKAGE)}


def _path_of(expression: str | griffe.Expr) -> str:
    path = expression if isinstance(expression, str) else expression.canonical_path
    return path.replace("typing_extensions.", "typing.")


class _Describer:
    def __init__(self, package: griffe.Object, exports: list[griffe.Object]) -> None:
        self.package = package
        self.classes = {it.path: it for it in exports if isinstance(it, griffe.Class)}

    def item(self, item: griffe.Object) -> Description:
        if isinstance(item, griffe.Class):
            return self.class_(item)
        if isinstance(item, griffe.Function):
            binding = sorted(item.labels & {"async", "classmethod", "staticmethod"})
            signatures = [self.signature(each) for each in item.overloads or [item]]
            return {"kind": " ".join([*binding, "function"]), "signatures": signatures}
        if isinstance(item, griffe.Attribute):
            description = {"kind": "attribute", "type": self.union(item.annotation)}
            # A constant such as a path class's `kind` is part of the wire format.
            if isinstance(item.value, str) and item.name != "__version__":
                description["value"] = item.value
            return description
        return {"kind": "module"}

    def class_(self, item: griffe.Class) -> Description:
        paths = _bases(item)
        bases = {self.classes[path].name for path in paths if path in self.classes}
        bases |= {path for path in paths if not path.startswith(PACKAGE)}
        description: Description = {"kind": "class", "bases": sorted(bases)}
        if "dataclass" in item.labels and isinstance(init := item["__init__"], griffe.Function):
            description["fields"] = [each.name for each in init.parameters][1:]
        return description

    def signature(self, function: griffe.Function) -> Description:
        is_bound = function.parent and function.parent.is_class
        skipped = 1 if is_bound and "staticmethod" not in function.labels else 0
        parameters: list[Description] = []
        for each in list(function.parameters)[skipped:]:
            if options := self.unpacked(each.annotation):
                parameters += self.keys(options)
                continue
            kind = each.kind.value if each.kind else ""
            default = None if each.default is None else str(each.default)
            types = self.union(each.annotation)
            parameters.append({"name": each.name, "kind": kind, "default": default, "type": types})
        return {"parameters": parameters, "returns": self.union(function.returns)}

    def unpacked(self, annotation: Annotation) -> griffe.Class | None:
        """The TypedDict of `**options: Unpack[...]`."""
        if isinstance(annotation, griffe.ExprSubscript) and _path_of(annotation) == "typing.Unpack":
            options = self.own(annotation.slice)
            return options if isinstance(options, griffe.Class) else None
        return None

    def keys(self, options: griffe.Class) -> Iterator[Description]:
        """A TypedDict's keys as keyword parameters. `...` marks an optional one."""
        for name, key in _members(options).items():
            if isinstance(key, griffe.Attribute) and isinstance(key.parent, griffe.Class):
                default = "..." if str(key.parent.keywords.get("total")) == "False" else None
                types = self.union(key.annotation)
                yield {"name": name, "kind": "keyword-only", "default": default, "type": types}

    def own(self, expression: str | griffe.Expr) -> griffe.Object | None:
        """What a name stands for, if that is in the package."""
        package, _, path = _path_of(expression).partition(".")
        return _target(self.package[path]) if package == PACKAGE else None

    def union(self, annotation: Annotation) -> list[str]:
        """The alternatives of a type, with aliases expanded."""
        if annotation is None:
            return []
        if isinstance(annotation, str):
            return [annotation]
        if isinstance(annotation, griffe.ExprBinOp):
            return sorted({*self.union(annotation.left), *self.union(annotation.right)})
        if isinstance(annotation, griffe.ExprSubscript):
            inner = annotation.slice
            if _path_of(annotation) == "typing.Literal":
                values = inner.elements if isinstance(inner, griffe.ExprTuple) else [inner]
                return sorted(f"Literal[{value}]" for value in values)
            return [f"{self.text(annotation.left)}[{self.text(inner)}]"]
        if isinstance(annotation, griffe.ExprTuple | griffe.ExprList):
            text = ", ".join(map(self.text, annotation.elements))
            return [f"[{text}]" if isinstance(annotation, griffe.ExprList) else text]
        item = self.own(annotation)
        if isinstance(item, griffe.Attribute) and item.parent:
            return self.union(self.aliased(item.value, item.parent))
        return [self.class_name(item) if isinstance(item, griffe.Class) else _path_of(annotation)]

    def text(self, annotation: Annotation) -> str:
        return " | ".join(self.union(annotation))

    def aliased(self, value: Annotation, module: griffe.Object) -> Annotation:
        """The type behind an alias, which may be written in quotes."""
        if not (isinstance(value, str) and isinstance(module, griffe.Module)):
            return value
        return griffe.get_expression(ast.parse(value, mode="eval").body, module, parse_strings=True)

    def class_name(self, item: griffe.Class) -> str:
        """A private base goes by its first public heir, and any other by its members."""
        heirs = [each for each in self.classes.values() if item.path in _bases(each)]
        if heirs:
            return min(heirs, key=lambda heir: len(heir.mro())).name
        return "{" + ", ".join(_members(item)) + "}"
