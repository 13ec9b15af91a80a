"""Holds the imports of the package and of its native module to one direction."""

import ast
import re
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


def modules_used_by(rust: str) -> Iterator[str]:
    """The first name after each `crate::` or `super::`, or of each member of a group there."""
    code = re.sub(r"//.*", "", rust)
    for name, group in re.findall(r"\b(?:crate|super)::(?:([\w*]+)|\{([^;]*)\};)", code):
        members = group or name
        while "{" in members:
            members = re.sub(r"\{[^{}]*\}", "", members)
        yield from re.findall(r"(?:^|,)\s*([\w*]+)", members)


def assert_no_circle(graph: dict[str, set[str]]) -> None:
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        pytest.fail(" imports ".join(reversed(error.args[1])))


def test_imports_form_no_circle() -> None:
    files = {module_name(file): file for file in PACKAGE.rglob("*.py")}
    # The native module is a leaf: loading it imports nothing of the package.
    modules = {*files, "blobpath._native"}
    graph = {name: modules & set(imports_of(file, modules)) for name, file in files.items()}
    assert graph["blobpath"]
    assert_no_circle(graph)


def test_the_native_modules_imports_form_no_circle(repository: Path) -> None:
    sources = {file.stem: file for file in (repository / "bindings/python/src").glob("*.rs")}
    graph = {
        name: set(modules_used_by(file.read_text("utf-8"))) - {name}
        for name, file in sources.items()
        if name != "lib"
    }
    assert "error" in graph["path"]
    # A name that came through the crate's root would hide the module that it is from.
    assert set().union(*graph.values()) <= graph.keys()
    assert_no_circle(graph)


def test_each_spelling_of_a_rust_import_is_noticed() -> None:
    source = """
        use crate::a::{self, B}; // crate::comment
        use crate::{
            b::{C, d::{E}},
            c,
        };
        fn f() { super::d::g(crate::e::H) }
    """
    assert list(modules_used_by(source)) == ["a", "b", "c", "d", "e"]
