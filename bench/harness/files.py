"""Fixtures on disk, and comparing files with them."""

import hashlib
import io
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from .failure import require

KIB, MIB, GIB = 1 << 10, 1 << 20, 1 << 30
# Before the time that the generated listing gives its blobs, so no tool takes a file for newer.
MODIFIED = 1_600_000_000


@dataclass(frozen=True)
class Tree:
    folder: Path
    md5s: Mapping[str, str]


def relative_name(index: int) -> str:
    """As bench-listing names its keys."""
    return f"{index // 1000:04}/{index:07}.bin"


def md5(content: bytes) -> str:
    return hashlib.md5(content, usedforsecurity=False).hexdigest()


def make_tree(folder: Path, count: int, size: int, *, all_equal: bool) -> Tree:
    md5s = {}
    for index in range(count):
        name, content = relative_name(index), bytes(size) if all_equal else os.urandom(size)
        file = folder / name
        if index % 1000 == 0:
            file.parent.mkdir(parents=True)
        file.write_bytes(content)
        os.utime(file, (MODIFIED, MODIFIED))
        md5s[name] = md5(content)
    return Tree(folder, md5s)


def make_file(file: Path, size: int) -> None:
    with file.open("wb") as output:
        for offset in range(0, size, MIB):
            output.write(os.urandom(min(MIB, size - offset)))


def check_md5s(found: Mapping[str, str], expected: Mapping[str, str]) -> None:
    wrong = sorted({name for name, _ in found.items() ^ expected.items()})
    require(not wrong, f"{len(wrong)} files are missing, extra or different: {wrong[:3]}")


def check_folder(folder: Path, tree: Tree) -> None:
    files = (file for file in folder.rglob("*") if file.is_file())
    check_md5s({str(file.relative_to(folder)): md5(file.read_bytes()) for file in files}, tree.md5s)


def sizes(folder: Path) -> dict[str, int]:
    files = (file for file in folder.rglob("*") if file.is_file())
    return {str(file.relative_to(folder)): file.stat().st_size for file in files}


def check_copy(folder: Path, original: Path) -> None:
    expected = sizes(original)
    require(sizes(folder) == expected, "files are missing, extra or of another size")
    for name in expected:
        check_stream((folder / name).open("rb"), original / name)


def check_stream(found: io.BufferedIOBase, file: Path) -> None:
    with found, file.open("rb") as expected:
        while chunk := expected.read(MIB):
            require(found.read(len(chunk)) == chunk, f"wrong bytes before {expected.tell()}")
        require(not found.read(1), "bytes past the end")
