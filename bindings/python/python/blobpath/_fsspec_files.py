"""The files of `BlobFileSystem`: those of `BlobPath.open`, with what fsspec's users ask of them."""

from __future__ import annotations

import contextlib
import io
import os
import sys
import warnings
from typing import TYPE_CHECKING, Any

from blobpath._errors import AlreadyExists, DoesNotExist, Unsupported, about
from blobpath._files import (
    BUFFER_SIZE,
    BlobTextFile,
    BlobUpdater,
    BlobWriter,
    CommitOnClose,
    Mode,
    as_text,
    open_download,
    open_to_write,
)
from blobpath._fsspec_options import TO_READ, TO_WRITE, take
from blobpath._fsspec_unwinding import is_unwinding
from blobpath._path import BlobPath
from blobpath._raw_files import Spool, Upload

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


class _Reader(io.BufferedReader):
    size: int


class Deferrable(CommitOnClose):
    """Commits on `close` or, in a transaction, on `commit`."""

    autocommit = True
    _handled: BaseException | None = None
    """The exception that was being handled already when the file was opened."""

    def close(self) -> None:
        # The `with` blocks of fsspec, pandas and pyarrow close their file whatever has happened.
        raw, error = self._pending, sys.exc_info()[1]
        is_unguarded = raw is not None and not (raw.closed or raw.in_with_block)
        if is_unguarded and error and error is not self._handled and is_unwinding(error):
            self.discard()
            message = f"{raw and raw.name} was closed during an exception, so it was not written"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        else:
            super().close()

    def _finish(self) -> None:
        if self.autocommit:
            self.commit()

    def commit(self) -> None:
        super()._finish()

    def discard(self) -> None:
        if self._pending is not None:
            self._pending.close()


class Writer(Deferrable, BlobWriter):
    pass


class Updater(Deferrable, BlobUpdater):
    pass


class Appender(Updater):
    """Writes at the end, and refuses a write straight after a seek into the middle.

    `zipfile` and `tarfile` mean such a write to overwrite, so an append would damage their file.
    """

    _sought = 0

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        self._sought = super().seek(offset, whence)
        return self._sought

    def write(self, data: ReadableBuffer, /) -> int:
        position, sought, self._sought = self.tell(), self._sought, 0
        if super().seek(0, os.SEEK_END) > position == sought > 0:
            self.discard()
            raise about(self.name, Unsupported, "an append cannot overwrite; use mode r+")
        return super().write(data)


class _TextFile(Deferrable, BlobTextFile):
    pass


def buffered(raw: Upload | Spool, appends: bool = False) -> Writer | Updater:
    kind = Appender if appends else Updater if isinstance(raw, Spool) else Writer
    file = kind(raw, BUFFER_SIZE)
    file._pending, file._handled = raw, sys.exc_info()[1]
    return file


def text_over(file: Any, options: dict[str, Any]) -> io.TextIOWrapper:
    if not isinstance(file, Writer | Updater):
        return io.TextIOWrapper(file, **options)
    text = as_text(_TextFile, file, options)
    text.autocommit, text._handled = file.autocommit, file._handled
    return text


def _open_to_append(path: BlobPath, options: dict[str, Any]) -> Upload | Spool:
    """An edit, which refuses any option, or else a new blob, which takes them."""
    if not options or path.is_file():
        with contextlib.suppress(DoesNotExist):
            raw = open_to_write(path, Mode("r", updates=True, binary=True), options)
            raw.seek(0, os.SEEK_END)
            return raw
    return open_to_write(path, Mode("x", updates=True, binary=True), options)


def open_binary(path: BlobPath, mode: Mode, given: dict[str, Any]) -> Any:
    if mode.action == "r" and not mode.updates:
        download = open_download(path, take(given, TO_READ))
        reader = _Reader(download, BUFFER_SIZE)
        reader.size = download.size
        return reader
    options = take(given, TO_WRITE)
    if mode.action == "a":
        return buffered(_open_to_append(path, options), appends=True)
    # fsspec wants this error at once. The store still enforces it on the commit.
    if mode.action == "x" and path.is_file():
        raise about(path, AlreadyExists, "already exists")
    return buffered(open_to_write(path, mode, options))
