"""An fsspec file system over every kind of path, for pandas, pyarrow, DuckDB, zarr and others.

files = BlobFileSystem()  # takes whole URIs
register()  # serves s3://, gs:// and az:// wherever fsspec is asked for them
"""

from __future__ import annotations

import contextlib
from collections import defaultdict
from collections.abc import AsyncIterator, Iterable
from datetime import datetime
from typing import Any, ClassVar

import fsspec
from fsspec.asyn import AsyncFileSystem, sync
from fsspec.callbacks import DEFAULT_CALLBACK
from fsspec.compression import compr
from fsspec.core import get_compression

from blobpath._async_files import AsyncFile
from blobpath._bridge import finished, for_this_loop
from blobpath._client import DEFAULT_CLIENT, Client
from blobpath._errors import AlreadyExists, DoesNotExist, InvalidInput, NotAFolder, about
from blobpath._files import CommitOnClose, Mode
from blobpath._fsspec_batches import Batch
from blobpath._fsspec_codecs import with_codec, wrap_codecs
from blobpath._fsspec_deletes import delete_file, remove
from blobpath._fsspec_files import open_file
from blobpath._fsspec_landing import Plan, is_list
from blobpath._fsspec_mapper import Mapper
from blobpath._fsspec_names import (
    Blobs,
    Exact,
    Info,
    as_folder,
    describe,
    folder_info,
    is_folder,
    strip_uri,
)
from blobpath._fsspec_options import (
    OF_FSSPEC,
    SECRETS,
    TO_COPY,
    TO_READ,
    TO_WRITE,
    check_choice,
    check_depth,
    client_from,
    take,
    write_options,
)
from blobpath._fsspec_transfers import Transfer, copy_file, make_folder
from blobpath._path import BlobPath
from blobpath._pickling import Settings, client_with, portable_settings

__all__ = ["BlobFileSystem", "register"]

_TEXT_OPTIONS = "encoding", "errors", "newline"
_SIGNED_METHODS = {"get_object": "GET", "put_object": "PUT"}


def _by_name(found: dict[str, Info], detail: bool) -> Any:
    """One entry for each name, in order. A blob wins over a folder, as in `info`."""
    infos = {found[key]["name"]: found[key] for key in sorted(found, reverse=True)}
    return dict(sorted(infos.items())) if detail else sorted(infos)


class BlobFileSystem(AsyncFileSystem):  # type: ignore[misc]
    """Files on every kind of store, named by their whole URIs. It keeps no listing.

    It takes a `client`, with its cache, grants and stand-in, or the keywords of `Client`.
    """

    protocol: ClassVar[str | tuple[str, ...]] = ("s3", "gs", "az", "local")
    _scheme: ClassVar[str] = ""
    """What a name lacks to be a URI."""

    def __init__(self, *, client: Client | None = None, **options: Any) -> None:
        super().__init__(**{name: options.pop(name) for name in options.keys() & OF_FSSPEC})
        if client is not None and options:
            raise InvalidInput(f"give a client or its settings, and not {min(options)} as well")
        self.client = client or client_from(options) or DEFAULT_CLIENT
        # The folders of `mkdir`, which have no marker. DuckDB lists one before it writes there.
        # A copy forgets them: after one, fsspec expects a bucket to have no empty folder.
        self._made: set[str] = set()

    def __reduce__(self) -> tuple[Any, ...]:
        settings = () if self.client is DEFAULT_CLIENT else portable_settings(self.client, None)
        return _load, (type(self), settings, self.asynchronous)

    def to_dict(self, *, include_password: bool = True) -> Any:
        given = {*self.storage_options, *self.storage_options.get("client_kwargs", ())}
        if not include_password and (secrets := SECRETS & given):
            raise InvalidInput(f"{min(secrets)} would be included; a pickle holds no secret")
        return super().to_dict(include_password=include_password)

    def get_mapper(self, root: Any = "", *given: Any, **options: Any) -> Any:
        return Mapper(self._blobs.name(root), self, *given, **options)

    def _batch(self, options: dict[str, Any]) -> Batch:
        return Batch(options.get("batch_size") or self.batch_size)

    # Names

    @classmethod
    def _strip_protocol(cls, path: Any) -> Any:
        if isinstance(path, list):
            return [cls._strip_protocol(each) for each in path]
        return super()._strip_protocol(str(path)) if cls._scheme else strip_uri(str(path))

    def unstrip_protocol(self, name: str) -> str:
        return str(self._scheme + self._strip_protocol(name))

    @classmethod
    def _parent(cls, path: Any) -> str:
        scheme, slashes, rest = str(cls._strip_protocol(path)).rpartition("://")
        return scheme + slashes + rest.rpartition("/")[0]

    def _is_account(self, name: str) -> bool:
        """Whether a name stands for all the buckets of a cloud."""
        return self.unstrip_protocol(name) in ("s3://", "gs://", "az://")

    @property
    def _blobs(self) -> Blobs:
        return Blobs(self.client, self._scheme, self._strip_protocol)

    def _path(self, name: Any) -> BlobPath:
        return self._blobs.locate(self._blobs.name(name))

    # Asking

    async def _info(self, path: Any, **options: Any) -> Info:
        name, version = self._strip_protocol(path), take(options, ["version_id"])
        if self._is_account(name):
            return folder_info(name)
        return describe(name, await self._path(path).aio.stat(**version))

    async def _exists(self, path: Any, **options: Any) -> bool:
        if not take(options, ["version_id"]):
            return self._is_account(path) or await self._path(path).aio.exists()
        with contextlib.suppress(DoesNotExist):
            return bool(await self._info(path, **options))
        return False

    def lexists(self, path: Any, **options: Any) -> bool:
        return bool(self.exists(path, **options))

    async def _isfile(self, path: Any) -> bool:
        return not self._is_account(path) and await self._path(path).aio.is_file()

    async def _isdir(self, path: Any) -> bool:
        return self._is_account(path) or await self._path(path).aio.is_dir()

    def modified(self, path: Any) -> datetime | None:
        return self._path(path).stat().last_modified

    created = modified

    def sign(self, path: Any, expiration: int = 100, **options: Any) -> str:
        asked = take(options, ["client_method"]).get("client_method", "get_object")
        check_choice("client_method", asked, *_SIGNED_METHODS)
        return self.client._connect().presign(self._path(path), _SIGNED_METHODS[asked], expiration)

    # Listing

    async def _ls(self, path: Any, detail: bool = True, **options: Any) -> list[Any]:
        take(options)
        name, found = self._blobs.name(path), []
        if self._is_account(path):
            connection = for_this_loop(self.client._connect())
            roots = await finished(connection.buckets(BlobPath, self.unstrip_protocol(path)))
            found = [folder_info(self._strip_protocol(root)) for root in roots]
        else:
            try:
                with contextlib.suppress(*[DoesNotExist] * (name in self._made)):
                    found = list((await self._blobs.entries(as_folder(name))).values())
            except NotAFolder:
                found = [await self._info(path)]
        return found if detail else [info["name"] for info in found]

    async def _find(
        self,
        path: Any,
        maxdepth: int | None = None,
        withdirs: bool = False,
        detail: bool = False,
        **options: Any,
    ) -> Any:
        take(options)
        check_depth(maxdepth)
        name = self._blobs.name(path)
        try:
            found = await self._blobs.contents(as_folder(name), maxdepth, withdirs)
        except NotAFolder:
            found = {name: await self._info(name)}
        return _by_name(found, detail)

    async def _glob(
        self,
        path: Any,
        maxdepth: int | None = None,
        detail: bool = False,
        withdirs: bool = True,
        **options: Any,
    ) -> Any:
        take(options)
        found = await self._blobs.glob(path, maxdepth, self._blobs.has_slash(path))
        if found is not None:
            found = {key: it for key, it in found.items() if withdirs or not is_folder(key)}
        elif await self._exists(path):
            name = self._strip_protocol(path)
            found = {name: await self._info(path) if detail else {"name": name}}
        return _by_name(found or {}, detail)

    async def _expand_path(
        self,
        path: Any,
        recursive: bool = False,
        maxdepth: int | None = None,
        assume_literal: bool = False,
    ) -> list[str]:
        blobs, keys = self._blobs, []
        for each in path if is_list(path) else [path]:
            asked = Exact(blobs.name(each)) if assume_literal else each
            selection = await blobs.select(asked, recursive, maxdepth)
            keys += await blobs.unfold(selection, maxdepth) if recursive else selection.keys
        if not keys:
            raise about(path, DoesNotExist, "does not exist")
        return sorted(set(map(blobs.name, keys)))

    async def _walk(
        self,
        path: Any,
        maxdepth: int | None = None,
        topdown: bool = True,
        on_error: Any = None,
        detail: bool = False,
        **options: Any,
    ) -> AsyncIterator[Any]:
        """A missing folder is empty. Any other failure raises, unless `on_error` takes it."""
        check_depth(maxdepth)
        if not callable(on_error):
            check_choice("on_error", on_error, None, "omit", "raise")
        name, listing = self._strip_protocol(path), []
        try:
            listing = await self._ls(path, **options)
        except OSError as error:
            if callable(on_error):
                on_error(error)
            elif on_error == "raise" or not (on_error or isinstance(error, DoesNotExist)):
                raise
        inside: dict[str, dict[str, Info]] = {"directory": {}, "file": {}}
        for info in listing:
            inside[info["type"]]["" if info["name"] == name else info["name"].split("/")[-1]] = info
        folders, files = (dict(it) if detail else list(it) for it in inside.values())
        if topdown:
            yield name, folders, files
        for folder in folders if maxdepth != 1 else ():
            below, depth = inside["directory"][folder]["name"], maxdepth and maxdepth - 1
            async for step in self._walk(below, depth, topdown, on_error, detail):
                yield step
        if not topdown:
            yield name, folders, files

    async def _du(
        self,
        path: Any,
        total: bool = True,
        maxdepth: int | None = None,
        withdirs: bool = False,
        **options: Any,
    ) -> Any:
        found = await self._find(path, maxdepth, withdirs, True, **options)
        sizes = {name: info["size"] for name, info in found.items()}
        return sum(sizes.values()) if total else sizes

    # Reading and writing

    def _open(self, path: Any, mode: str = "rb", autocommit: bool = True, **options: Any) -> Any:
        file = open_file(self._path(path), Mode(mode), options)
        file.fs, file.path, file.autocommit = self, self._strip_protocol(path), autocommit
        return file

    def open(
        self,
        path: Any,
        mode: str = "rb",
        block_size: int | None = None,
        cache_options: Any = None,
        compression: str | None = None,
        **options: Any,
    ) -> Any:
        text = {name: options.pop(name, None) for name in _TEXT_OPTIONS}
        how = Mode(mode, default_encoding=None, **text)
        autocommit = options.pop("autocommit", not self._intrans)
        codec = get_compression(self._strip_protocol(path), compression)
        file = self._open(path, mode, **options)
        if codec is not None:
            file = with_codec(codec, compr[codec], file, mode="r")
        if isinstance(file, CommitOnClose):
            file.autocommit = autocommit
        file = how.wrap(file)
        if isinstance(file, CommitOnClose) and not autocommit:
            self.transaction.files.append(file)
        return file

    async def open_async(self, path: Any, mode: Any = "rb", **options: Any) -> AsyncFile[Any]:
        honoured = {*(TO_READ if "r" in mode else TO_WRITE), *_TEXT_OPTIONS}
        file: AsyncFile[Any] = await self._path(path).aio.open(mode, **take(options, honoured))
        return file

    def touch(self, path: Any, truncate: bool = True, **options: Any) -> None:
        with self.open(path, "wb" if truncate else "ab", **options):
            pass

    async def _cat_file(
        self, path: Any, start: int | None = None, end: int | None = None, **options: Any
    ) -> bytes:
        blob, start = self._path(path), start or 0
        version = take(options, ["version_id"]).get("version_id")
        if start < 0 and end is None and version is None:
            return await blob.aio.read_tail(-start)
        if start < 0 or (end or 0) < 0:
            size = (await blob.aio.stat(version_id=version)).size
            start, end, _ = slice(start, end).indices(size)
        content: bytes = await blob.aio._call("read", start, end, version)
        return content

    async def _cat(
        self,
        path: Any,
        recursive: bool = False,
        on_error: str = "raise",
        batch_size: int | None = None,
        **options: Any,
    ) -> Any:
        # fsspec would return a refusal as one file's error, or omit it.
        options = take(options, ["version_id", "start", "end"])
        check_choice("on_error", on_error, "raise", "omit", "return")
        return await super()._cat(path, recursive, on_error, batch_size, **options)

    async def _cat_ranges(
        self,
        paths: Any,
        starts: Any,
        ends: Any,
        max_gap: int | None = None,
        on_error: str = "return",
        **options: Any,
    ) -> list[Any]:
        """The ranges of each blob are read together, from one version."""
        version = take(options, ["version_id"])
        check_choice("on_error", on_error, "raise", "return")
        starts, ends = (
            list(it) if isinstance(it, Iterable) else [it] * len(paths) for it in (starts, ends)
        )
        is_open_ended = any(it is None or it < 0 for it in starts + ends)
        if version or is_open_ended or not isinstance(paths, list):
            options["on_error"] = on_error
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
                if on_error == "raise":
                    raise
                found = [error] * len(wanted[path])
            for index, answer in zip(wanted[path], found, strict=True):
                answers[index] = answer

        await (batch := self._batch(options)).each(read, list(wanted))
        batch.finish()
        return answers

    async def _pipe_file(
        self, path: Any, value: Any, mode: str = "overwrite", **given: Any
    ) -> None:
        await self._path(path).aio.write_bytes(value, **write_options(mode, given))

    async def _pipe(
        self, path: Any, value: Any = None, batch_size: int | None = None, **given: Any
    ) -> None:
        options = write_options(given.pop("mode", "overwrite"), given)
        values = path if hasattr(path, "items") and value is None else {path: value}
        batch = Batch(batch_size or self.batch_size)
        await batch.each(lambda it: self._pipe_file(*it, **options), list(values.items()))
        batch.finish()

    # Copying and moving

    def _transfer(
        self, plan: Plan, options: dict[str, Any], given: dict[str, Any], callback: Any = None
    ) -> Transfer:
        self._made.clear()
        return Transfer(plan, self._batch(given), options, callback or DEFAULT_CALLBACK)

    async def _copy(
        self,
        path1: Any,
        path2: Any,
        recursive: bool = False,
        on_error: str | None = None,
        maxdepth: int | None = None,
        callback: Any = None,
        **given: Any,
    ) -> None:
        check_choice("on_error", on_error, None, "raise", "ignore")
        plan = Plan(path1, path2, self._blobs.of_remote, self._blobs.of_remote, recursive, maxdepth)
        ignores_missing = recursive if on_error is None else on_error == "ignore"
        await self._transfer(plan, take(given, TO_COPY), given, callback).copy(ignores_missing)

    async def _put(
        self,
        lpath: Any,
        rpath: Any,
        recursive: bool = False,
        callback: Any = DEFAULT_CALLBACK,
        batch_size: int | None = None,
        maxdepth: int | None = None,
        **given: Any,
    ) -> None:
        options = write_options(given.pop("mode", "overwrite"), given)
        plan = Plan(lpath, rpath, self._blobs.of_local, self._blobs.of_remote, recursive, maxdepth)
        await self._transfer(plan, options, {"batch_size": batch_size}, callback).copy()

    async def _get(
        self,
        rpath: Any,
        lpath: Any,
        recursive: bool = False,
        callback: Any = DEFAULT_CALLBACK,
        maxdepth: int | None = None,
        **given: Any,
    ) -> None:
        plan = Plan(rpath, lpath, self._blobs.of_remote, self._blobs.of_local, recursive, maxdepth)
        await self._transfer(plan, take(given, TO_COPY), given, callback).copy()

    async def _mv(
        self,
        path1: Any,
        path2: Any,
        recursive: bool = False,
        maxdepth: int | None = None,
        **given: Any,
    ) -> None:
        options = take(given, TO_WRITE)
        if path1 == path2 and not options:
            return
        plan = Plan(path1, path2, self._blobs.of_remote, self._blobs.of_remote, recursive, maxdepth)
        await self._transfer(plan, options, given).move()

    def mv(
        self,
        path1: Any,
        path2: Any,
        recursive: bool = False,
        maxdepth: int | None = None,
        **options: Any,
    ) -> None:
        sync(self.loop, self._mv, path1, path2, recursive, maxdepth, **options)

    async def _put_file(
        self,
        lpath: Any,
        rpath: Any,
        mode: str = "overwrite",
        callback: Any = DEFAULT_CALLBACK,
        **given: Any,
    ) -> None:
        source = (names := self._blobs.of_local(lpath)).locate(names.name(lpath))
        await copy_file(source, self._path(rpath), write_options(mode, given), callback)

    async def _get_file(
        self, rpath: Any, lpath: Any, callback: Any = DEFAULT_CALLBACK, **given: Any
    ) -> None:
        target = (names := self._blobs.of_local(lpath)).locate(names.name(lpath))
        await copy_file(self._path(rpath), target, take(given, TO_COPY), callback)

    async def _cp_file(self, path1: Any, path2: Any, callback: Any = None, **given: Any) -> None:
        await copy_file(self._path(path1), self._path(path2), take(given, TO_COPY), callback)

    async def _mv_file(self, path1: Any, path2: Any) -> None:
        await self._path(path1).aio.move(self._path(path2))

    # Folders, and deleting

    async def _makedirs(self, path: Any, exist_ok: bool = False) -> None:
        if self._is_account(path):
            return
        folder = self._path(path)
        if not (exist_ok or folder._is_remote) and await folder.aio.exists():
            raise about(folder, AlreadyExists, "already exists")
        await make_folder(folder)

    async def _mkdir(self, path: Any, create_parents: bool = True, **options: Any) -> None:
        # These values ask for nothing, and pathlib's imitations pass them.
        for name, value in take(options, ["mode", "exist_ok"]).items():
            check_choice(name, value, 0o777 if name == "mode" else True)
        folder = self._path(path)
        if not (create_parents or folder._is_remote or await folder.parent.aio.is_dir()):
            raise about(folder.parent, DoesNotExist, "does not exist")
        if not folder._is_remote or (not folder.key and not await folder.aio.exists()):
            await folder.aio.mkdir()
        else:
            self._made.add(self._strip_protocol(path))

    def rmdir(self, path: Any) -> None:
        self._made.discard(self._strip_protocol(path))
        with contextlib.suppress(DoesNotExist):
            self._path(path).rmdir()

    async def _rm_file(self, path: Any, **options: Any) -> None:
        version = take(options, ["version_id"])
        [key] = (await self._blobs.select_exactly(path)).keys
        await delete_file(self._blobs, key, **version)

    async def _rm(
        self, path: Any, recursive: bool = False, maxdepth: int | None = None, **options: Any
    ) -> None:
        take(options)
        paths = list(path) if is_list(path) else [path]
        self._made.difference_update(map(self._strip_protocol, paths))
        await remove(self._blobs, paths, recursive, maxdepth, self._batch(options))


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
    wrap_codecs()
