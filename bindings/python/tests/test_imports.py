"""Holds the package's imports to one direction."""

import ast
from collections.abc import Collection, Iterator
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import blobpath

PACKAGE = Path(blobpath.__file__).parent


def module_name(file: Path) -> str:
    parts = file.relative_to(PACKAGE.parent).with_suffix("").parts
    return ".".join(parts).removesuffix(".__init__")


def imports_of(file: Path, modules: Collection[str]) -> Iterator[str]:
    """Every module that a file imports, inside functions and under `TYPE_CHECKING` too."""
    package = module_name(file.with_name("__init__.py"))
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                submodule = f"{source}.{alias.name}"
                yield submodule if submodule in modules else source


def test_imports_form_no_circle() -> None:
    files = {module_name(file): file for file in PACKAGE.rglob("*.py")}
    # The native module is a leaf: loading it imports nothing of the package.
    modules = {*files, "blobpath._native"}
    graph = {name: modules & set(imports_of(file, modules)) for name, file in files.items()}
    assert graph["blobpath"]
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        pytest.fail(" imports ".join(reversed(error.args[1])))
