"""Copies the one core module out of a component: `extract.py COMPONENT MODULE`."""

import sys
from collections.abc import Iterator
from pathlib import Path

COMPONENT_HEADER = b"\0asm\x0d\0\x01\0"
CORE_MODULE_SECTION = 1


def read_leb128(data: bytes, at: int) -> tuple[int, int]:
    """Returns the unsigned number at an offset, and the offset after it."""
    value = shift = 0
    for end in range(at, len(data)):
        value |= (data[end] & 0x7F) << shift
        shift += 7
        if data[end] < 0x80:
            return value, end + 1
    raise ValueError("the file ends inside a section's size")


def sections(binary: bytes) -> Iterator[tuple[int, bytes]]:
    """Yields the id and content of each section. Components and modules are framed alike."""
    at = len(COMPONENT_HEADER)
    while at < len(binary):
        size, start = read_leb128(binary, at + 1)
        if start + size > len(binary):
            raise ValueError("the file ends inside a section")
        yield binary[at], binary[start : start + size]
        at = start + size


def core_module(component: bytes) -> bytes:
    """Returns the component's core module, which must be its only one to be of use alone."""
    if not component.startswith(COMPONENT_HEADER):
        raise ValueError("the file is not a WebAssembly component")
    modules = [content for kind, content in sections(component) if kind == CORE_MODULE_SECTION]
    if len(modules) != 1:
        raise ValueError(f"the component has {len(modules)} core modules, and one was expected")
    return modules[0]


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    Path(sys.argv[2]).write_bytes(core_module(Path(sys.argv[1]).read_bytes()))
