"""Reading, writing and listing in one line each. `wit/deps/blob-path` has the whole API.

A failure is raised as `Err`, with the error's record in its `value`.
"""

from dataclasses import replace

from componentize_py_types import Err
from wit_world.imports import blobs, paths, storage, types

CHUNK = 1 << 20


def read(uri: str) -> bytes:
    """The bytes of a blob."""
    whole = storage.ReadOptions(offset=0, length=None, version_id=None, if_match=None)
    with blobs.open_reader(paths.parse(uri, []), whole) as reader:
        return b"".join(iter(lambda: reader.read(CHUNK), b""))


def write(uri: str, content: bytes) -> None:
    """Creates or replaces a blob, which appears whole."""
    options = storage.WriteOptions(types.Condition_Always(), types.Attributes([], [], []))
    with blobs.open_writer(paths.parse(uri, []), options) as writer:
        for start in range(0, len(content), CHUNK):
            writer.write(content[start : start + CHUNK])
        writer.commit()


def names(uri: str) -> list[str]:
    """The files at any depth in a folder, relative to it."""
    folder, everything = paths.parse(uri, []), blobs.Selection(glob=None, filter=None)
    options = blobs.ListOptions(
        recursive=True, markers=False, versions=False, selection=everything, page_size=0, limit=None
    )
    found: list[str] = []
    cursor = None
    while True:
        page = blobs.list_entries(folder, options, cursor)
        if page.failures:
            raise Err(page.failures[0])
        found += (paths.relative_to(replace(folder, key=it.key), folder) for it in page.entries)
        if (cursor := page.cursor) is None:
            return found


def join(folder: str, name: str) -> str:
    """The URI of a name in a folder."""
    return paths.uri(paths.join(paths.parse(folder, []), name))
