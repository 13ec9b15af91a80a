"""What fsspec's names and globs stand for, in a store or on this machine's disk.

A key is a name as fsspec spells it, except that a folder's ends in a slash. That tells the blob
`sub` from the folder `sub/`, and a bucket may hold both.
"""

from __future__ import annotations

import contextlib
import os
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from fsspec.core import has_magic
from fsspec.implementations.local import LocalFileSystem, make_path_posix, trailing_sep
from fsspec.utils import glob_translate

from blobpath import _native
from blobpath._client import Client
from blobpath._errors import (
    DoesNotExist,
    InvalidInput,
    InvalidPath,
    NotAFolder,
    PermissionDenied,
    about,
)
from blobpath._fsspec_options import check_depth
from blobpath._path import BlobPath, Entry
from blobpath._transfers import text_of, uri_of

Info: TypeAlias = dict[str, Any]

# Beyond this depth, one recursive listing costs less than a glob of every depth.
_MAX_GLOB_DEPTH = 8


class Exact(str):
    """A name that is never read as a glob."""


class Selection(NamedTuple):
    """The keys that one name or glob stands for."""

    keys: list[str]
    is_glob: bool


def is_folder(key: str) -> bool:
    return key.endswith("/")


def as_folder(name: str) -> str:
    return name if is_folder(name) else f"{name}/"


def folders_above(key: str) -> Iterator[str]:
    """The key of each folder that holds this one, the topmost first."""
    return (key[: slash.end()] for slash in re.finditer("/", key[:-1]))


def strip_uri(uri: str) -> str:
    scheme, slashes, rest = uri.partition("://")
    return scheme + slashes + rest.rstrip("/")


def folder_info(name: str) -> Info:
    return {"name": name, "size": 0, "type": "directory"}


def describe(name: str, entry: Entry) -> Info:
    if entry.is_dir:
        return folder_info(name)
    return {"name": name, "size": entry.size, "type": "file", "etag": entry.etag} | {
        "mtime": entry.st_mtime
    }


class Names(ABC):
    """fsspec's rules for globs and depths, under which a name that exists is no glob."""

    @abstractmethod
    def name(self, path: Any) -> str:
        """As fsspec spells it, with no slash at the end."""

    @abstractmethod
    def locate(self, key: str) -> BlobPath | Path: ...

    @abstractmethod
    def below(self, name: str, relative: str) -> BlobPath | Path:
        """The place of a relative key in a folder, which it cannot leave."""

    @abstractmethod
    async def find(self, key: str) -> str | None:
        """The key of what is there. A blob wins over a folder, unless the folder is asked for."""

    @abstractmethod
    async def tree(self, folder: str, maxdepth: int | None) -> dict[str, Info]:
        """A folder and all below it, by key. It is empty where there is no such folder."""

    def has_slash(self, path: Any) -> bool:
        """Whether it is spelled as a folder."""
        return is_folder(str(path))

    async def _exists(self, key: str) -> bool:
        try:
            return await self.find(key) is not None
        except InvalidPath:
            return False

    async def glob(
        self, path: Any, maxdepth: int | None, folders_only: bool
    ) -> dict[str, Info] | None:
        """What a glob matches, by key. None for a plain name."""
        check_depth(maxdepth)
        if isinstance(path, Exact | BlobPath):
            return None
        name, slash = self.name(path), "/" * folders_only
        for part in re.finditer("[^/]+", name):
            if has_magic(part[0]) and not await self._exists(name[: part.end() + 1]):
                root, pattern = name[: part.start()], name[part.start() :]
                break
        else:
            return None
        before, stars, _ = pattern.partition("**")
        depth: int | None = pattern.count("/") + 1
        if stars:
            depth = None if maxdepth is None else before.count("/") + maxdepth
        matches = re.compile(glob_translate(pattern + slash)).match
        keeps_slash = slash or f"/{pattern}".endswith("/**")
        return {
            key: info
            for key, info in (await self.tree(root, depth)).items()
            if matches(key[len(root) :] if keeps_slash else key[len(root) :].removesuffix("/"))
        }

    async def look(self, path: Any) -> list[str]:
        """The blob and the folder of a name. After a slash, a blob counts only if it is alone."""
        name = self.name(path)
        if (key := await self.find(name)) != name or is_folder(name):
            return [key] if key else []
        # A role that may not list still has its blob.
        with contextlib.suppress(PermissionDenied):
            if folder := await self.find(as_folder(name)):
                return [folder] if self.has_slash(path) else [name, folder]
        return [name]

    async def select(
        self, path: Any, recursive: bool, maxdepth: int | None, folders_only: bool = False
    ) -> Selection:
        if (matches := await self.glob(path, maxdepth, folders_only)) is not None:
            return Selection(sorted(matches), is_glob=True)
        if recursive:
            return Selection(await self.look(path), is_glob=False)
        return await self.select_exactly(path)

    async def select_exactly(self, path: Any) -> Selection:
        """Only a name with a slash at its end is looked up. Any other is taken for a file."""
        folder = await self.find(as_folder(self.name(path))) if self.has_slash(path) else None
        return Selection([folder or self.name(path)], is_glob=False)

    async def unfold(self, selection: Selection, maxdepth: int | None) -> list[str]:
        """The selection with the contents of its folders. A glob has used up one level."""
        depth = None if maxdepth is None else maxdepth - selection.is_glob
        below: set[str] = set()
        for key in selection.keys:
            if is_folder(key) and depth != 0 and (depth or key not in below):
                below.update(await self.tree(key, depth))
        return sorted(below.union(selection.keys))


@dataclass(frozen=True)
class Blobs(Names):
    client: Client
    scheme: str = ""
    """What a name lacks to be a URI."""
    strip: Callable[[str], str] = strip_uri

    def name(self, path: Any) -> str:
        if isinstance(path, BlobPath) and path._bound_client not in (None, self.client):
            raise about(path, InvalidInput, "has a client of its own; give the file system that")
        if isinstance(path, BlobPath) and f"/{path.key}".endswith("//"):
            raise about(path, InvalidPath, "has an empty name, which fsspec takes for its parent")
        return self.strip(str(path))

    def of_remote(self, _: Any) -> Names:
        return self

    def of_local(self, path: Any) -> Names:
        """The other end of `get` and `put` is the disk, unless its text is a URI."""
        uri = uri_of(path)
        return Blobs(self.client) if uri and not uri.startswith("file:") else Disk()

    def locate(self, key: str) -> BlobPath:
        return BlobPath(self.scheme + key, client=self.client)

    def below(self, name: str, relative: str) -> BlobPath:
        return self.locate(as_folder(name) + relative)

    async def find(self, key: str) -> str | None:
        path = self.locate(key).aio
        if is_folder(key):
            return key if await path.is_dir() else None
        try:
            return as_folder(key) if (await path.stat()).is_dir else key
        except (DoesNotExist, NotAFolder):
            return None
        except PermissionDenied:
            # A role that may list and not read can still tell.
            if await path.is_file():
                return key
            raise

    async def entries(self, folder: str, **options: Any) -> dict[str, Info]:
        """What one listing of a folder gives, by key."""
        path, found = self.locate(folder), {}
        async for entry in path.aio._entries(path, **options):
            if (relative := entry.path.key[len(path.key) :]).strip("/"):
                key = folder + relative
                found[key] = describe(key.rstrip("/"), entry)
        return found

    async def tree(self, folder: str, maxdepth: int | None) -> dict[str, Info]:
        with contextlib.suppress(NotAFolder):
            return await self.contents(folder, maxdepth, withdirs=True)
        return {}

    async def contents(self, folder: str, maxdepth: int | None, withdirs: bool) -> dict[str, Info]:
        glob = None
        if maxdepth is not None and maxdepth <= _MAX_GLOB_DEPTH:
            glob = "{" + ",".join("*" + "/*" * depth for depth in range(maxdepth)) + "}"
        try:
            found = await self.entries(folder, recursive=True, markers=withdirs, glob=glob)
        except DoesNotExist:
            return {}
        if withdirs:
            above = {it for key in found for it in folders_above(key) if it.startswith(folder)}
            found |= {key: folder_info(self.name(key)) for key in {folder, *above}}
        most = None if maxdepth is None else folder.count("/") + maxdepth
        return {key: it for key, it in found.items() if most is None or key[:-1].count("/") < most}


class Disk(Names):
    def name(self, path: Any) -> str:
        return str(LocalFileSystem._strip_protocol(text_of(path)))

    def has_slash(self, path: Any) -> bool:
        return bool(trailing_sep(make_path_posix(text_of(path))))

    def locate(self, key: str) -> Path:
        return Path(key)

    def below(self, name: str, relative: str) -> Path:
        return _native.file_below(name, relative)

    async def find(self, key: str) -> str | None:
        if os.path.isdir(key):
            return as_folder(key)
        return key if os.path.lexists(key) else None

    async def tree(self, folder: str, maxdepth: int | None) -> dict[str, Info]:
        """A link to a folder is not entered. It is given as a file, whose copy will fail."""
        if not os.path.isdir(folder):
            return {}
        found: dict[str, Info] = {folder: {}}
        if maxdepth != 0:
            with os.scandir(folder) as listing:
                entries = list(listing)
            for entry in entries:
                if entry.is_dir(follow_symlinks=False):
                    found |= await self.tree(f"{folder}{entry.name}/", maxdepth and maxdepth - 1)
                else:
                    found[folder + entry.name] = {}
        return found
