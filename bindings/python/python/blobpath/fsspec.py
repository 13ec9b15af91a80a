"""An fsspec file system over every kind of path, for pandas, pyarrow, DuckDB, zarr and others.

files = BlobFileSystem()  # takes whole URIs
register()  # serves s3://, gs:// and az:// wherever fsspec is asked for them
"""

from __future__ import annotations

import asyncio
import contextlib
import inspect
import os
from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import datetime
from typing import Any, ClassVar, TypeAlias, get_type_hints

import fsspec
from fsspec.asyn import AsyncFileSystem
from fsspec.callbacks import DEFAULT_CALLBACK
from fsspec.core import has_magic

from blobpath._async_files import AsyncFile
from blobpath._bridge import finished, for_this_loop
from blobpath._client import DEFAULT_CLIENT, Client
from blobpath._errors import DoesNotExist, InvalidInput, IsAFolder, NotAFolder, about
from blobpath._fsspec_files import open_file
from blobpath._options import Attributes, OnProgress
from blobpath._path import BlobPath, Entry, Stat
from blobpath._pickling import Settings, client_with, portable_settings
from blobpath._s3_account import S3Account

__all__ = ["BlobFileSystem", "register"]

_Info: TypeAlias = dict[str, Any]

# The names of s3fs, gcsfs and adlfs for the settings of a `Client`.
_ALIASES = {
    "anon": "anonymous",
    "region_name": "region",
    "connection_string": "azure_connection_string",
}
# The options that fsspec itself reads, or that tune a cache which this file system does not have.
_OF_FSSPEC = {
    *("asynchronous", "loop", "batch_size", "use_listings_cache", "listings_expiry_time"),
    *("max_paths", "auto_mkdir", "default_block_size", "default_cache_type", "default_fill_cache"),
}
_FILE_OPTIONS = {*get_type_hints(Attributes), "version_id", "if_match"}
# Beyond this depth, one recursive listing costs less than a glob of every depth.
_MAX_GLOB_DEPTH = 8


def _client_from(options: dict[str, Any]) -> Client | None:
    """The client that storage options describe. An unknown one could mean another store."""
    options = {**options.pop("client_kwargs", {}), **options}
    settings = {_ALIASES.get(name, name): value for name, value in options.items()}
    if "key" in settings and "secret" in settings:
        keys = settings.pop("key"), settings.pop("secret")
        settings["s3"] = S3Account(*keys, session_token=settings.pop("token", None))
    if unknown := settings.keys() - inspect.signature(Client).parameters.keys():
        raise InvalidInput(f"{min(unknown)} is no storage option; give those of blobpath.Client")
    return Client(**settings) if settings else None


def _file_options(given: dict[str, Any]) -> dict[str, Any]:
    """Those of fsspec's keywords that are ours. It passes on any that were meant for others."""
    return {name: it for name, it in given.items() if name in _FILE_OPTIONS and it is not None}


def _folder(name: str) -> _Info:
    return {"name": name, "size": 0, "type": "directory"}


def _describe(name: str, entry: Entry) -> _Info:
    if entry.is_dir:
        return _folder(name)
    return {"name": name, "size": entry.size, "type": "file", "etag": entry.etag} | {
        "mtime": entry.st_mtime
    }


def _report_to(callback: Any) -> OnProgress:
    def report(progress: Any) -> None:
        callback.set_size(progress.total_bytes)
        callback.absolute_update(progress.bytes)

    return None if callback is DEFAULT_CALLBACK else report


class BlobFileSystem(AsyncFileSystem):  # type: ignore[misc]
    """Files on every kind of store, named by their whole URIs. It keeps no listing.

    It takes a `client`, with its cache, grants and stand-in, or the keywords of `Client`.
    """

    protocol: ClassVar[str | tuple[str, ...]] = ("s3", "gs", "az", "local")
    _scheme: ClassVar[str] = ""
    """What a name lacks to be a URI."""

    def __init__(self, *, client: Client | None = None, **options: Any) -> None:
        super().__init__(**{name: options.pop(name) for name in options.keys() & _OF_FSSPEC})
        if client is not None and options:
            raise InvalidInput(f"give a client or its settings, and not {min(options)} as well")
        self.client = client or _client_from(options) or DEFAULT_CLIENT
        # The folders of `mkdir`, which have no marker. DuckDB lists one before it writes there.
        # A copy forgets them: after one, fsspec expects a bucket to have no empty folder.
        self._made: set[str] = set()

    def __reduce__(self) -> tuple[Any, ...]:
        settings = () if self.client is DEFAULT_CLIENT else portable_settings(self.client, None)
        return _load, (type(self), settings, self.asynchronous)

    # Names

    @classmethod
    def _strip_protocol(cls, path: Any) -> Any:
        if isinstance(path, list):
            return [cls._strip_protocol(each) for each in path]
        if cls._scheme:
            return super()._strip_protocol(str(path))
        scheme, slashes, rest = str(path).partition("://")
        return scheme + slashes + rest.rstrip("/")

    def unstrip_protocol(self, name: str) -> str:
        return str(self._scheme + self._strip_protocol(name))

    @classmethod
    def _parent(cls, path: Any) -> str:
        scheme, slashes, rest = str(cls._strip_protocol(path)).rpartition("://")
        return scheme + slashes + rest.rpartition("/")[0]

    def _is_account(self, name: str) -> bool:
        """Whether a name stands for all the buckets of a cloud."""
        return self.unstrip_protocol(name) in ("s3://", "gs://", "az://")

    def _path(self, name: Any) -> BlobPath:
        if isinstance(name, BlobPath) and name._bound_client not in (None, self.client):
            raise about(name, InvalidInput, "has a client of its own; give the file system that")
        return BlobPath(self.unstrip_protocol(name), client=self.client)

    # Asking

    async def _info(self, path: Any, **options: Any) -> _Info:
        name = self._strip_protocol(path)
        if self._is_account(name):
            return _folder(name)
        stat: Stat = await self._path(path).aio.stat(version_id=options.get("version_id"))
        return _describe(name, stat)

    async def _exists(self, path: Any, **_: Any) -> bool:
        return self._is_account(path) or await self._path(path).aio.exists()

    async def _isfile(self, path: Any) -> bool:
        return not self._is_account(path) and await self._path(path).aio.is_file()

    async def _isdir(self, path: Any) -> bool:
        return self._is_account(path) or await self._path(path).aio.is_dir()

    def modified(self, path: Any) -> datetime | None:
        return self._path(path).stat().last_modified

    created = modified

    def sign(self, path: Any, expiration: int = 100, **_: Any) -> str:
        return self._path(path).as_url(presign=True, expire_seconds=expiration)

    # Listing

    async def _entries(self, path: Any, **options: Any) -> dict[str, _Info]:
        """What is in a folder by name, or else the blob of that name."""
        name, folder = self._strip_protocol(path), self._path(path).to_dir()
        start, found = name if name.endswith("://") else f"{name}/", {}
        try:
            async for entry in folder.aio._entries(folder, **options):
                if relative := entry.path.key[len(folder.key) :].rstrip("/"):
                    found[start + relative] = _describe(start + relative, entry)
        except NotAFolder:
            return {name: await self._info(path)}
        return found

    async def _ls(self, path: Any, detail: bool = True, **_: Any) -> list[Any]:
        if self._is_account(path):
            connection = for_this_loop(self.client._connect())
            roots = await finished(connection.buckets(BlobPath, self.unstrip_protocol(path)))
            found = {name: _folder(name) for name in map(self._strip_protocol, roots)}
        else:
            found = {}
            with contextlib.suppress(*[DoesNotExist] * (self._strip_protocol(path) in self._made)):
                found = await self._entries(path)
        return list(found.values() if detail else found)

    async def _find(
        self, path: Any, maxdepth: int | None = None, withdirs: bool = False, **options: Any
    ) -> Any:
        if maxdepth is not None and maxdepth < 1:
            raise ValueError("maxdepth must be at least 1")
        top, glob = self._strip_protocol(path), None
        if maxdepth is not None and maxdepth <= _MAX_GLOB_DEPTH:
            glob = "{" + ",".join("*" + "/*" * depth for depth in range(maxdepth)) + "}"
        try:
            found = await self._entries(path, recursive=True, markers=withdirs, glob=glob)
        except DoesNotExist:
            return {} if options.get("detail") else []
        if withdirs and top not in found:
            for name in list(found):
                while len(name := self._parent(name)) > len(top) and name not in found:
                    found[name] = _folder(name)
            found[top] = _folder(top)
        most = None if maxdepth is None else top.count("/") + maxdepth
        names = sorted(name for name in found if most is None or name.count("/") <= most)
        return {name: found[name] for name in names} if options.get("detail") else names

    async def _du(
        self, path: Any, total: bool = True, maxdepth: int | None = None, **_: Any
    ) -> Any:
        found = await self._find(path, maxdepth, detail=True)
        sizes = {name: info["size"] for name, info in found.items()}
        return sum(sizes.values()) if total else sizes

    # Reading and writing

    def _open(self, path: Any, mode: str = "rb", autocommit: bool = True, **options: Any) -> Any:
        file = open_file(self._path(path), mode, autocommit, _file_options(options))
        file.fs, file.path = self, path
        return file

    async def open_async(self, path: Any, mode: Any = "rb", **options: Any) -> AsyncFile[Any]:
        if options.get("compression"):
            raise InvalidInput("open_async takes no compression")
        file: AsyncFile[Any] = await self._path(path).aio.open(mode, **_file_options(options))
        return file

    async def _cat_file(
        self, path: Any, start: int | None = None, end: int | None = None, **options: Any
    ) -> bytes:
        blob, start, version = self._path(path), start or 0, options.get("version_id")
        if start < 0 and end is None and version is None:
            return await blob.aio.read_tail(-start)
        if start < 0 or (end or 0) < 0:
            size = (await blob.aio.stat(version_id=version)).size
            start, end, _ = slice(start, end).indices(size)
        content: bytes = await blob.aio._call("read", start, end, version)
        return content

    async def _cat_ranges(
        self, paths: Any, starts: Any, ends: Any, max_gap: int | None = None, **options: Any
    ) -> list[Any]:
        """The ranges of each blob are read together, from one version."""
        starts, ends = (
            list(it) if isinstance(it, Iterable) else [it] * len(paths) for it in (starts, ends)
        )
        if not isinstance(paths, list) or any(it is None or it < 0 for it in starts + ends):
            return list(await super()._cat_ranges(paths, starts, ends, **options))
        wanted: dict[str, dict[int, tuple[int, int]]] = defaultdict(dict)
        for index, (path, start, end) in enumerate(zip(paths, starts, ends, strict=True)):
            wanted[path][index] = start, end
        answers: list[Any] = [None] * len(paths)

        async def read(path: str) -> None:
            found: list[Any]
            try:
                found = await self._path(path).aio.read_ranges(wanted[path].values())
            except OSError as error:
                if options.get("on_error", "return") != "return":
                    raise
                found = [error] * len(wanted[path])
            for index, answer in zip(wanted[path], found, strict=True):
                answers[index] = answer

        await self._for_each(read, wanted)
        return answers

    async def _for_each(self, work: Callable[[str], Any], names: Iterable[str]) -> None:
        pending = iter(names)

        async def worker() -> None:
            for name in pending:
                await work(name)

        await asyncio.gather(*(worker() for _ in range(max(self.batch_size or 64, 1))))

    async def _pipe_file(
        self, path: Any, value: Any, mode: str = "overwrite", **given: Any
    ) -> None:
        options = {**_file_options(given), "create_only": mode == "create"}
        await self._path(path).aio.write_bytes(value, **options)

    # Copying

    async def _copy(self, *given: Any, **options: Any) -> Any:
        self._made.clear()
        return await super()._copy(*given, **options)

    async def _put(self, *given: Any, **options: Any) -> Any:
        self._made.clear()
        return await super()._put(*given, **options)

    async def _put_file(
        self,
        lpath: Any,
        rpath: Any,
        mode: str = "overwrite",
        callback: Any = DEFAULT_CALLBACK,
        **given: Any,
    ) -> None:
        if os.path.isdir(lpath):
            await self._makedirs(rpath, exist_ok=True)
            return
        options = {**_file_options(given), "create_only": mode == "create"}
        connection, progress = for_this_loop(self.client._connect()), _report_to(callback)
        target = self._path(rpath)
        await finished(connection.copy(os.fspath(lpath), target, {**options, "progress": progress}))

    async def _get_file(
        self, rpath: Any, lpath: Any, callback: Any = DEFAULT_CALLBACK, **given: Any
    ) -> None:
        try:
            target = os.path.abspath(lpath)
            await self._path(rpath).aio.cp(
                target, progress=_report_to(callback), **_file_options(given)
            )
        except IsAFolder:
            if not await self._isdir(rpath):
                raise
            os.makedirs(lpath, exist_ok=True)

    async def _cp_file(self, path1: Any, path2: Any, **given: Any) -> None:
        try:
            await self._path(path1).aio.cp(self._path(path2), **_file_options(given))
        except IsAFolder:
            if not await self._isdir(path1):
                raise
            await self._makedirs(path2, exist_ok=True)

    async def _mv_file(self, path1: Any, path2: Any) -> None:
        await self._path(path1).aio.move(self._path(path2))

    # Folders, and deleting

    async def _makedirs(self, path: Any, exist_ok: bool = False) -> None:
        """Only a disk has folders. fsspec asks for one before each write, so no marker is made."""
        if not self._is_account(path) and not (folder := self._path(path))._is_remote:
            await folder.aio.mkdir()

    async def _mkdir(self, path: Any, create_parents: bool = True, **_: Any) -> None:
        folder = self._path(path)
        if not folder._is_remote or (not folder.key and not await folder.aio.exists()):
            await folder.aio.mkdir()
        else:
            self._made.add(self._strip_protocol(path))

    def rmdir(self, path: Any) -> None:
        self._made.discard(self._strip_protocol(path))
        with contextlib.suppress(DoesNotExist):
            self._path(path).rmdir()

    async def _rm_file(self, path: Any, **_: Any) -> None:
        await self._path(path).aio.delete()

    async def _rm(
        self, path: Any, recursive: bool = False, maxdepth: int | None = None, **_: Any
    ) -> None:
        async def remove(name: str) -> None:
            self._made.discard(self._strip_protocol(name))
            if recursive and maxdepth is None and await self._isdir(name):
                with contextlib.suppress(*[DoesNotExist] * is_expanded):
                    await self._path(name).to_dir().aio.delete_tree()
            elif recursive and not is_expanded:
                await self._path(name).aio.unlink()
            else:
                with contextlib.suppress(*[IsAFolder] * is_expanded):
                    await self._rm_file(name)

        names = path if isinstance(path, list) else [path]
        is_expanded = maxdepth is not None or any(has_magic(str(name)) for name in names)
        if is_expanded:
            names = await self._expand_path(names, recursive and maxdepth is not None, maxdepth)
        await self._for_each(remove, reversed(names))


def _load(kind: type[BlobFileSystem], settings: Settings, asynchronous: bool) -> BlobFileSystem:
    return kind(client=client_with(settings), asynchronous=asynchronous)


class _S3FileSystem(BlobFileSystem):
    protocol, _scheme = ("s3", "s3a"), "s3://"


class _GCSFileSystem(BlobFileSystem):
    protocol, _scheme = ("gs", "gcs"), "gs://"


class _AzureFileSystem(BlobFileSystem):
    protocol, _scheme = ("az", "abfs", "abfss"), "az://"


def register() -> None:
    """Has fsspec use this file system for S3, Cloud Storage and Azure, in place of any other.

    Names then lack their scheme, as those of s3fs do.
    """
    for kind in _S3FileSystem, _GCSFileSystem, _AzureFileSystem:
        for protocol in kind.protocol:
            fsspec.register_implementation(protocol, kind, clobber=True)
