"""`path.aio`: the I/O of a path, for asyncio."""

from __future__ import annotations

import asyncio
import contextlib
import functools
import io
from collections.abc import AsyncIterator, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar, cast, overload

from blobpath._async_files import AsyncEdit, AsyncFile
from blobpath._base_path import BaseBlobPath
from blobpath._bridge import finished, for_this_loop
from blobpath._errors import DoesNotExist, InvalidInput, Unsupported, about
from blobpath._files import Mode, check_edit, tell_of_losses, wanted_ranges
from blobpath._local_files import hold, place_for_copy
from blobpath._options import (
    CopyOptions,
    MetadataOptions,
    OnProgress,
    Selection,
    SyncOptions,
    TreeOptions,
    WriteOptions,
)
from blobpath._pathlib import PathlibMethods, path_of_entry
from blobpath._results import Report, Usage, Written
from blobpath._transfers import Location, connect_transfer
from blobpath._walk import OnError, walk_with

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer
    from typing_extensions import Unpack

    from blobpath._native import Entry, Stat

_P = TypeVar("_P", bound=PathlibMethods)


def _on_this_loop(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options, with a progress callback that the loop calls, and not the runtime's thread."""
    if (callback := options.get("progress")) is None:
        return dict(options)
    call_soon = asyncio.get_running_loop().call_soon_threadsafe
    return {**options, "progress": functools.partial(call_soon, callback)}


class AsyncPath(Generic[_P]):
    """A path's methods as coroutines, with the same arguments and answers. No call takes a thread.

    Cancelling a write leaves the old blob, unless its last request has reached the store.
    """

    __slots__ = ("_path",)

    def __init__(self, path: _P) -> None:
        self._path = path

    def _connect(self, uses: Literal["upload", "download"] | None = None) -> Any:
        if uses is not None and self._path._overrides(uses):
            raise about(self._path, Unsupported, f"aio would bypass the overridden {uses}")
        return for_this_loop(self._path._connect())

    async def _call(self, method: str, *arguments: object, **options: object) -> Any:
        return await finished(getattr(self._connect(), method)(self._path, *arguments, **options))

    async def _transfer(self, method: str, to: Location, options: Mapping[str, Any]) -> Any:
        connection, source, target = connect_transfer(self._path, to)
        start = getattr(for_this_loop(connection), method)
        return await finished(start(source, target, _on_this_loop(options)))

    # Asking

    async def exists(self) -> bool:
        return cast("bool", await self._call("exists"))

    async def is_file(self) -> bool:
        return cast("bool", await self._call("is_file"))

    async def is_dir(self) -> bool:
        return cast("bool", await self._call("is_dir"))

    async def stat(self, *, version_id: str | None = None) -> Stat:
        return cast("Stat", await self._call("stat", version_id))

    async def acl(self) -> str:
        return cast("str", await self._call("acl"))

    async def capabilities(self) -> frozenset[str]:
        return frozenset(self._path._connect().capabilities(self._path))

    async def presigned_url(
        self, expiry_seconds: int = 3600, *, method: Literal["GET", "PUT"] = "GET"
    ) -> str:
        return cast("str", await self._call("presign", method, expiry_seconds))

    # Reading and writing

    @overload
    def open(self, mode: Literal["r+b", "rb+"]) -> AsyncEdit[bytes]: ...
    @overload
    def open(
        self,
        mode: Literal["r+"],
        *,
        encoding: str | None = None,
        errors: str | None = None,
        newline: str | None = None,
    ) -> AsyncEdit[str]: ...
    @overload
    def open(
        self, mode: Literal["rb", "wb", "xb"], **options: Unpack[CopyOptions]
    ) -> AsyncFile[bytes]: ...
    @overload
    def open(
        self,
        mode: Literal["r", "w", "x"] = "r",
        *,
        encoding: str | None = None,
        errors: str | None = None,
        newline: str | None = None,
        **options: Unpack[CopyOptions],
    ) -> AsyncFile[str]: ...
    def open(
        self,
        mode: str = "r",
        *,
        encoding: str | None = None,
        errors: str | None = None,
        newline: str | None = None,
        **options: Unpack[CopyOptions],
    ) -> AsyncFile[Any]:
        """A file for `async with`, in mode `r`, `r+`, `w` or `x`."""
        how = Mode(mode, encoding=encoding, errors=errors, newline=newline)
        if how.updates and how.action == "r":
            check_edit(options)
            self._connect("download")
            return AsyncEdit(
                self._path, lambda: finished(self._connect("upload").edit(self._path)), how
            )
        if how.updates or how.action == "a":
            raise about(self._path, Unsupported, f"aio has no mode {mode}")
        given = how.options(options)

        async def start() -> Any:
            if how.action == "r":
                return await finished(self._connect("download").reader(self._path, **given))
            return await finished(self._connect("upload").writer(self._path, **given))

        return AsyncFile(self._path, start, how)

    async def read_bytes(self, *, version_id: str | None = None) -> bytes:
        read = self._connect("download").read(self._path, 0, None, version_id)
        return cast("bytes", await finished(read))

    async def read_ranges(self, ranges: Iterable[tuple[int, int]]) -> list[bytes]:
        read = self._connect("download").read_ranges(self._path, wanted_ranges(ranges))
        return cast("list[bytes]", await finished(read))

    async def read_tail(self, size: int) -> bytes:
        if size < 0:
            raise InvalidInput("the size cannot be negative")
        return cast("bytes", await finished(self._connect("download").read_tail(self._path, size)))

    async def read_text(
        self,
        encoding: str | None = None,
        errors: str | None = None,
        newline: str | None = None,
        *,
        version_id: str | None = None,
    ) -> str:
        content = io.BytesIO(await self.read_bytes(version_id=version_id))
        return io.TextIOWrapper(content, encoding or "utf-8", errors, newline).read()

    async def write_bytes(self, data: ReadableBuffer, **options: Unpack[WriteOptions]) -> int:
        content = data if isinstance(data, bytes) else bytes(memoryview(data))
        await finished(self._connect("upload").write(self._path, content, **options))
        return len(content)

    async def write_text(
        self,
        data: str,
        encoding: str | None = None,
        errors: str | None = None,
        newline: str | None = None,
        **options: Unpack[WriteOptions],
    ) -> int:
        text = io.TextIOWrapper(content := io.BytesIO(), encoding or "utf-8", errors, newline)
        count = text.write(data)
        text.flush()
        await self.write_bytes(content.getvalue(), **options)
        return count

    @contextlib.asynccontextmanager
    async def local_file(self) -> AsyncIterator[Path]:
        connection = self._connect("download")
        with contextlib.ExitStack() as held:
            try:
                file = hold(await finished(connection.local_file(self._path)), held)
            except Unsupported:
                await self.cp(file := place_for_copy(self._path, held))
            yield file

    async def touch(self, mode: int = 0o666, exist_ok: bool = True) -> None:
        await finished(self._connect("upload").touch(self._path, exist_ok))

    # Copying and deleting

    async def cp(
        self,
        destination: Location,
        *,
        preserve: bool = False,
        progress: OnProgress = None,
        **options: Unpack[CopyOptions],
    ) -> Written:
        given = {**options, "preserve": preserve, "progress": progress}
        return cast("Written", await self._transfer("copy", destination, given))

    async def move(
        self,
        destination: Location,
        *,
        preserve: bool = False,
        progress: OnProgress = None,
        **options: Unpack[WriteOptions],
    ) -> Written:
        given = {**options, "preserve": preserve, "progress": progress}
        return cast("Written", await self._transfer("move_file", destination, given))

    async def rename(self, target: Location) -> Any:
        report = await self._transfer("rename", destination := self._path._new_name(target), {})
        tell_of_losses(self._path, report.dropped)
        return destination

    async def delete(self, *, version_id: str | None = None) -> bool:
        return cast("bool", await self._call("delete", version_id))

    async def unlink(self, missing_ok: bool = False) -> None:
        if not await self.delete() and not missing_ok:
            raise about(self._path, DoesNotExist, "does not exist")

    # Folders

    async def mkdir(self) -> None:
        await self._call("make_dir")

    async def _entries(self, path: BaseBlobPath, **options: object) -> AsyncIterator[Entry]:
        listing = self._connect().scan(path, **options)
        while batch := await finished(listing.next_batch()):
            for entry in batch:
                yield entry

    async def _paths(self, **options: object) -> AsyncIterator[_P]:
        async for entry in self._entries(self._path.to_dir(), **options):
            yield path_of_entry(entry)

    def iterdir(self) -> AsyncIterator[_P]:
        return self._paths()

    def glob(self, pattern: str) -> AsyncIterator[_P]:
        return self._paths(glob=pattern, markers=True)

    def rglob(self, pattern: str) -> AsyncIterator[_P]:
        return self.glob(f"**/{pattern}")

    def walk(
        self, top_down: bool = True, on_error: OnError = None, follow_symlinks: bool = False
    ) -> AsyncIterator[tuple[_P, list[str], list[str]]]:
        async def scan(folder: BaseBlobPath, **options: object) -> list[Entry]:
            return [entry async for entry in self._entries(folder, **options)]

        return walk_with(scan, self._path, top_down, on_error, follow_symlinks)

    def scan(
        self, *, recursive: bool = False, limit: int | None = None, **selection: Unpack[Selection]
    ) -> AsyncIterator[Entry]:
        return self._entries(self._path.to_dir(), recursive=recursive, limit=limit, **selection)

    async def usage(self, **selection: Unpack[Selection]) -> Usage:
        return cast("Usage", await self._call("usage", **selection))

    async def copy_tree(self, destination: Location, **options: Unpack[TreeOptions]) -> Report:
        return cast("Report", await self._transfer("copy_tree", destination, options))

    async def move_tree(
        self, destination: Location, *, whole_root: bool = False, **options: Unpack[TreeOptions]
    ) -> Report:
        given = {**options, "whole_root": whole_root}
        return cast("Report", await self._transfer("move_tree", destination, given))

    async def delete_tree(
        self,
        *,
        all_versions: bool = False,
        whole_root: bool = False,
        dry_run: bool = False,
        include: Sequence[str] = (),
        exclude: Sequence[str] = (),
        progress: OnProgress = None,
        **selection: Unpack[Selection],
    ) -> Report:
        given = {"all_versions": all_versions, "whole_root": whole_root, "dry_run": dry_run}
        patterns = {"include": include, "exclude": exclude, **selection}
        options = _on_this_loop({**given, **patterns, "progress": progress})
        return cast("Report", await self._call("delete_tree", **options))

    async def sync(self, destination: Location, **options: Unpack[SyncOptions]) -> Report:
        return cast("Report", await self._transfer("sync", destination, options))

    # Metadata, tags and versions

    async def update_metadata(self, **options: Unpack[MetadataOptions]) -> Report:
        return cast("Report", await self._call("update_metadata", options))

    async def tags(self, *, version_id: str | None = None) -> dict[str, str]:
        return cast("dict[str, str]", await self._call("tags", version_id))

    async def set_tags(self, tags: dict[str, str], *, version_id: str | None = None) -> None:
        await self._call("set_tags", version_id, tags)

    async def update_tags(
        self, tags: dict[str, str], *, version_id: str | None = None
    ) -> dict[str, str]:
        return cast("dict[str, str]", await self._call("update_tags", version_id, tags))

    def versions(self) -> AsyncIterator[Entry]:
        return self._entries(self._path, versions=True, recursive=True)

    async def restore(self, version_id: str | None = None) -> Written:
        return cast("Written", await self._call("restore", version_id))
