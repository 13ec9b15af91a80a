"""`walk`: a folder at a time as in `pathlib`, from few listings."""

from __future__ import annotations

from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from typing import Any, TypeAlias, TypeVar

from blobpath._base_path import BaseBlobPath

_P = TypeVar("_P", bound=BaseBlobPath)
_Names: TypeAlias = tuple[list[str], list[str]]
"""The folders and the files that are directly in a folder."""
_Scan: TypeAlias = Callable[..., Awaitable[list[Any]]]
"""Gives the entries of a folder, and takes the options of a listing."""
OnError: TypeAlias = Callable[[OSError], object] | None

# One page. A tree of fewer entries takes one request, however many folders it has.
_SMALL_TREE = 1000


async def _list_tree(scan: _Scan, folder: BaseBlobPath, limit: int | None) -> dict[str, _Names]:
    """The names in each folder of a tree, by the folder's key. Empty, if it is too large."""
    entries = await scan(folder.to_dir(), recursive=True, markers=True, limit=limit)
    top = folder.to_dir().key
    if len(entries) == limit:
        return {}
    tree: dict[str, _Names] = {top: ([], [])}
    for entry in entries:
        *folders, name = entry.path.key[len(top) :].split("/")
        key = top
        for part in folders:
            if f"{key}{part}/" not in tree:
                tree[key][0].append(part)
                tree[f"{key}{part}/"] = [], []
            key += f"{part}/"
        if name:
            tree[key][1].append(name)
    return tree


async def _list_folder(scan: _Scan, folder: BaseBlobPath) -> _Names:
    entries = await scan(folder.to_dir())
    names: _Names = [], []
    for entry in entries:
        # A listing shows a link to a folder as a file.
        is_folder = entry.is_dir or (not folder._is_remote and entry.path.is_dir())
        names[not is_folder].append(entry.path.name)
    return names


def walk(
    top: _P, top_down: bool, on_error: OnError, follow_symlinks: bool
) -> Iterator[tuple[_P, list[str], list[str]]]:
    """`walk_with` listings that block, and so need no event loop."""

    async def scan(folder: BaseBlobPath, **options: object) -> list[Any]:
        return list(folder._connect().scan(folder, **options))

    steps: Any = walk_with(scan, top, top_down, on_error, follow_symlinks)
    while True:
        try:
            steps.asend(None).send(None)
        except StopIteration as reached:
            step = reached.value
        except StopAsyncIteration:
            return
        yield step


async def walk_with(
    scan: _Scan, top: _P, top_down: bool, on_error: OnError, follow_symlinks: bool
) -> AsyncIterator[tuple[_P, list[str], list[str]]]:
    listed: dict[str, _Names] = {}
    pending: list[_P | tuple[_P, list[str], list[str]]] = [top]
    while pending:
        if isinstance(folder := pending.pop(), tuple):
            yield folder
            continue
        key = folder.to_dir().key
        try:
            # Only a disk has links, and a recursive listing enters none.
            if key not in listed and (folder._is_remote or not follow_symlinks):
                listed |= await _list_tree(scan, folder, _SMALL_TREE if folder._is_remote else None)
            folders, files = listed.pop(key) if key in listed else await _list_folder(scan, folder)
        except OSError as error:
            if on_error is not None:
                on_error(error)
            elif not isinstance(error, FileNotFoundError | NotADirectoryError):
                raise
            continue
        if top_down:
            yield folder, folders, files
        else:
            pending.append((folder, folders, files))
        # An empty name, as in `a//b`, needs its slash to be a folder of its own.
        pending += (folder._join_exactly(name or "/") for name in reversed(folders))
