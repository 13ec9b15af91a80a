"""`BlobPath`: a pure path with I/O. `Entry` and `Stat` are here too, since each holds a path."""

from __future__ import annotations

import contextlib
import shutil
import stat
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path, PurePath
from typing import IO, TYPE_CHECKING, Any, BinaryIO, Literal, TextIO, overload

from blobpath._aio import AsyncPath
from blobpath._client import DEFAULT_CLIENT, Client
from blobpath._cloudpathlib import CloudpathlibMethods
from blobpath._errors import DoesNotExist, InvalidInput, PreconditionFailed, Unsupported, about
from blobpath._files import (
    BUFFER_SIZE,
    Mode,
    open_binary,
    open_download,
    upload_stream,
    wanted_ranges,
)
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
from blobpath._pydantic import core_schema_of, json_schema_of
from blobpath._raw_files import Upload
from blobpath._relative import key_text
from blobpath._results import Report, Usage, Written
from blobpath._transfers import Location, connect_transfer, copy_file

if TYPE_CHECKING:
    from _typeshed import OpenBinaryMode, OpenTextMode, ReadableBuffer
    from typing_extensions import Self, Unpack

# How often a whole read begins again because the blob was replaced under it.
_MAX_RESTARTS = 3


class BlobPath(CloudpathlibMethods):
    """One file or folder on S3, Azure Blob Storage, Cloud Storage or a local disk.

    `BlobPath(uri)` gives an instance of the kind's class. A path is immutable, and hashes, sorts
    and pickles by its record. Its I/O is done by `client` if given, else by the default one.
    """

    __slots__ = ()
    __module__ = "blobpath"

    @classmethod
    def create_default(cls, p: str | PurePath) -> Self:
        """A path with this key, whose bucket and other fields come from implicit variables."""
        return DEFAULT_CLIENT._connect().create_default(cls, cls.kind, key_text(p))

    @classmethod
    def buckets(cls, uri: str, *, client: Client | None = None) -> list[BlobPath]:
        """The root of each bucket of `s3://`, `gs://`, `az://` or `az://@account`."""
        roots = (client or cls._class_client())._connect().buckets(BlobPath, uri)
        return [root.with_client(client) if client else root for root in roots]

    def _overrides(self, method: Literal["upload", "download"]) -> bool:
        return getattr(type(self), method) is not getattr(BlobPath, method)

    @property
    def aio(self) -> AsyncPath[Self]:
        """The I/O methods for asyncio: `await path.aio.read_bytes()`."""
        return AsyncPath(self)

    # Asking

    def exists(self, *, follow_symlinks: bool = True) -> bool:
        """Whether there is a blob, a folder or a bucket. A failed request raises."""
        return self._connect().exists(self)

    def is_file(self, *, follow_symlinks: bool = True) -> bool:
        """Whether there is a blob."""
        return self._connect().is_file(self)

    def is_dir(self, *, follow_symlinks: bool = True) -> bool:
        """Whether there is a folder, and no blob of this very name."""
        return self._connect().is_dir(self)

    def stat(self, *, version_id: str | None = None, follow_symlinks: bool = True) -> Stat:
        """Size, time, ETag, headers and metadata. It always asks the store."""
        return self._connect().stat(self, version_id)

    def lstat(self) -> Stat:
        """The same as `stat`."""
        return self.stat()

    def acl(self) -> str:
        """The canned ACL, such as `private` or `public-read`, or else `custom`."""
        return self._connect().acl(self)

    def capabilities(self) -> frozenset[str]:
        """What the store can do, such as `tags` and `versions`. It makes no request."""
        return frozenset(self._connect().capabilities(self))

    # Reading and writing

    @overload
    def open(
        self,
        mode: OpenTextMode = "r",
        buffering: int = -1,
        encoding: str | None = None,
        errors: str | None = None,
        newline: str | None = None,
        **options: Unpack[CopyOptions],
    ) -> TextIO: ...
    @overload
    def open(
        self, mode: OpenBinaryMode, buffering: int = -1, **options: Unpack[CopyOptions]
    ) -> BinaryIO: ...
    @overload
    def open(
        self,
        mode: str,
        buffering: int = -1,
        encoding: str | None = None,
        errors: str | None = None,
        newline: str | None = None,
        **options: Unpack[CopyOptions],
    ) -> IO[Any]: ...
    def open(
        self,
        mode: str = "r",
        buffering: int = -1,
        encoding: str | None = None,
        errors: str | None = None,
        newline: str | None = None,
        **options: Unpack[CopyOptions],
    ) -> IO[Any]:
        """Like the built-in, in modes `r`, `w` and `x`, each also with `+`. Text is UTF-8 at first.

        Reading streams one version of the blob. What is written appears whole when the file is
        closed, and not at all if an exception leaves its `with` block or it is never closed.
        """
        how = Mode(mode, encoding=encoding, errors=errors, newline=newline)
        return how.wrap(open_binary(self, how, options, buffering))

    def read_bytes(self, *, version_id: str | None = None) -> bytes:
        """The whole blob."""
        if not self._overrides("download"):
            with contextlib.suppress(PreconditionFailed):
                read = self._connect().read_if_small(self, version_id)
                return read if isinstance(read, bytes) else read.read_rest(0)
        content: bytes = self._read_whole("rb", version_id=version_id)
        return content

    def read_ranges(self, ranges: Iterable[tuple[int, int]]) -> list[bytes]:
        """The bytes from each start up to its end, of one version. Near ranges share a request."""
        wanted = wanted_ranges(ranges)
        if self._overrides("download"):
            content = self.read_bytes()
            return [content[start:end] for start, end in wanted]
        return self._connect().read_ranges(self, wanted)

    def read_tail(self, size: int) -> bytes:
        """The last `size` bytes, or all of a shorter blob."""
        if size < 0:
            raise InvalidInput("the size cannot be negative")
        if self._overrides("download"):
            return self.read_bytes()[-size:] if size else b""
        return self._connect().read_tail(self, size)

    def read_text(
        self,
        encoding: str | None = None,
        errors: str | None = None,
        newline: str | None = None,
        *,
        version_id: str | None = None,
    ) -> str:
        """The whole blob, decoded."""
        text: str = self._read_whole("r", -1, encoding, errors, newline, version_id=version_id)
        return text

    def _read_whole(self, *arguments: Any, version_id: str | None) -> Any:
        def read() -> Any:
            with self.open(*arguments, version_id=version_id) as file:
                return file.read()

        for _ in range(_MAX_RESTARTS):
            with contextlib.suppress(PreconditionFailed):
                return read()
        return read()

    def write_bytes(self, data: ReadableBuffer, **options: Unpack[WriteOptions]) -> int:
        """Creates or replaces the blob, and returns its size."""
        with self.open("wb", **options) as file:
            return file.write(data)

    def write_text(
        self,
        data: str,
        encoding: str | None = None,
        errors: str | None = None,
        newline: str | None = None,
        **options: Unpack[WriteOptions],
    ) -> int:
        """Creates or replaces the blob, and returns the number of characters."""
        with self.open("w", -1, encoding, errors, newline, **options) as file:
            return file.write(data)

    def download(self, handle: IO[bytes]) -> None:
        """Writes the blob's bytes to `handle`. Reads go through a subclass's override."""
        with open_download(self, {}) as blob:
            shutil.copyfileobj(blob, handle, BUFFER_SIZE)

    def upload(self, handle: IO[bytes]) -> None:
        """Makes the rest of `handle` the blob. Writes go through a subclass's override."""
        upload_stream(handle, Upload(self._connect().writer(self), self))

    @contextlib.contextmanager
    def local_file(self) -> Iterator[Path]:
        """A file to read within `with`: a local blob itself, the cache's entry or else a copy."""
        if self._overrides("download"):
            raise Unsupported(f"{self}: local_file would bypass the overridden download; use cp")
        with contextlib.ExitStack() as held:
            try:
                file = hold(self._connect().local_file(self), held)
            except Unsupported:
                self.cp(file := place_for_copy(self, held))
            yield file

    # Copying and deleting

    def cp(
        self,
        destination: Location,
        *,
        preserve: bool = False,
        progress: OnProgress = None,
        **options: Unpack[CopyOptions],
    ) -> Written:
        """Copies the blob to a path, a URI or an OS path. Within one cloud the server does it.

        With `preserve`, a copy on a disk takes its source's times and mode.
        """
        return copy_file(self, destination, {**options, "progress": progress}, preserve)

    def move(
        self,
        destination: Location,
        *,
        preserve: bool = False,
        progress: OnProgress = None,
        **options: Unpack[WriteOptions],
    ) -> Written:
        """Renames the file on its disk, or copies it and deletes it once the copy is confirmed."""
        connection, source, target = connect_transfer(self, destination)
        return connection.move_file(
            source, target, {**options, "preserve": preserve, "progress": progress}
        )

    def delete(self, *, version_id: str | None = None) -> bool:
        """Deletes the blob, one version of it, or an empty folder. True if it was there."""
        return self._connect().delete(self, version_id)

    def unlink(self, missing_ok: bool = False) -> None:
        """Deletes the blob, which must be there unless `missing_ok`."""
        if not self.delete() and not missing_ok:
            raise about(self, DoesNotExist, "does not exist")

    # Folders

    def scan(
        self, *, recursive: bool = False, limit: int | None = None, **selection: Unpack[Selection]
    ) -> Iterator[Entry]:
        """Lists with sizes and times. `where` is a filter such as `size > 1MiB`."""
        return self._connect().scan(self.to_dir(), recursive=recursive, limit=limit, **selection)

    def usage(self, **selection: Unpack[Selection]) -> Usage:
        """Counts the files at any depth."""
        return self._connect().usage(self, **selection)

    def copy_tree(self, destination: Location, **options: Unpack[TreeOptions]) -> Report:
        """Puts this folder's contents under another. Failed files end it with `Incomplete`."""
        connection, source, target = connect_transfer(self, destination)
        return connection.copy_tree(source, target, options)

    def move_tree(
        self, destination: Location, *, whole_root: bool = False, **options: Unpack[TreeOptions]
    ) -> Report:
        """Like `copy_tree`, deleting each file once its copy is confirmed."""
        connection, source, target = connect_transfer(self, destination)
        return connection.move_tree(source, target, {**options, "whole_root": whole_root})

    def delete_tree(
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
        """Deletes this folder and all in it. Emptying a whole bucket needs `whole_root`."""
        return self._connect().delete_tree(
            self,
            all_versions=all_versions,
            whole_root=whole_root,
            dry_run=dry_run,
            include=include,
            exclude=exclude,
            progress=progress,
            **selection,
        )

    def sync(self, destination: Location, **options: Unpack[SyncOptions]) -> Report:
        """Copies what is new or changed. With `delete`, removes what this folder lacks."""
        connection, source, target = connect_transfer(self, destination)
        return connection.sync(source, target, options)

    # Metadata, tags and versions

    def update_metadata(self, **options: Unpack[MetadataOptions]) -> Report:
        """Changes headers and metadata in place. With `recursive`, it does so for a whole tree."""
        return self._connect().update_metadata(self, options)

    def tags(self, *, version_id: str | None = None) -> dict[str, str]:
        """The blob's tags."""
        return self._connect().tags(self, version_id)

    def set_tags(self, tags: dict[str, str], *, version_id: str | None = None) -> None:
        """Replaces all tags."""
        self._connect().set_tags(self, version_id, tags)

    def update_tags(self, tags: dict[str, str], *, version_id: str | None = None) -> dict[str, str]:
        """Merges into the tags that are there, and returns the result. It is not atomic."""
        return self._connect().update_tags(self, version_id, tags)

    def versions(self) -> Iterator[Entry]:
        """The versions and delete markers of the blob, or of all in the folder, newest first."""
        return self._connect().scan(self, versions=True, recursive=True)

    def restore(self, version_id: str | None = None) -> Written:
        """Makes a version the latest by copying it. With none, brings back a deleted blob."""
        return self._connect().restore(self, version_id)

    def delete_all_versions(self) -> int:
        """Removes every version of the blob for good, and returns how many there were."""
        return self._connect().delete_all_versions(self)

    def version_expiry(self) -> int | None:
        """After how many days the store expires old versions under this folder."""
        return self._connect().version_expiry(self)

    def set_version_expiry(self, days: int | None) -> None:
        """Sets or removes that rule. The bucket's other rules stay."""
        self._connect().set_version_expiry(self, days)

    # Pydantic's hooks

    @classmethod
    def __get_pydantic_core_schema__(cls, source: object, handler: object) -> Any:
        return core_schema_of(cls)

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: object, handler: Any) -> dict[str, Any]:
        return json_schema_of(cls, handler.mode)


@dataclass(frozen=True, slots=True)
class Entry:
    """A snapshot of a blob, a folder or one version of a blob. Reading it costs no request."""

    path: BlobPath
    is_dir: bool
    size: int
    last_modified: datetime | None
    etag: str | None
    version_id: str | None
    is_latest: bool
    is_delete_marker: bool
    storage_class: str | None = field(default=None, kw_only=True)
    """The storage class or access tier, as the store spells it."""

    @property
    def st_size(self) -> int:
        """The size, under its name in `os.stat_result`."""
        return self.size

    @property
    def st_mode(self) -> int:
        """The type for `stat.S_ISDIR` and `stat.S_ISREG`. A store has no permission bits."""
        return stat.S_IFDIR if self.is_dir else stat.S_IFREG

    @property
    def st_mtime(self) -> float:
        """Seconds since 1970, or 0 where the store tells no time, as for most folders."""
        return self.last_modified.timestamp() if self.last_modified else 0.0


@dataclass(frozen=True, slots=True)
class Stat(Entry):
    """All that one request tells of a blob or folder."""

    headers: dict[str, str]
    metadata: dict[str, str]
    expires: datetime | None
    """When a lifecycle rule will delete the blob."""
    sse: str | None = field(default=None, kw_only=True)
    """How S3 encrypts the blob, such as `aws:kms`."""
    sse_kms_key_id: str | None = field(default=None, kw_only=True)
    """The KMS key that encrypts the blob or, on Azure, its encryption scope."""

    @property
    def content_type(self) -> str | None:
        """The `content-type` header."""
        return self.headers.get("content-type")
