"""The files of `BlobFileSystem`: those of `BlobPath.open`, with what fsspec's users ask of them."""

from __future__ import annotations

import io
import os
import sys
import warnings
from typing import Any

from blobpath._errors import AlreadyExists, DoesNotExist, about
from blobpath._files import BUFFER_SIZE, Mode, open_download, open_to_write
from blobpath._path import BlobPath
from blobpath._raw_files import Spool, Upload, warn_never_closed


class _Reader(io.BufferedReader):
    size: int


class _Deferred(io.IOBase):
    """Commits on `close`, or in a transaction on `commit`."""

    raw: Any
    autocommit = True
    _handled: BaseException | None = None

    def __exit__(self, exception_type: object, *_: object) -> None:
        if exception_type is None:
            self.close()
        else:
            self.discard()

    def close(self) -> None:
        if self.raw.closed:
            return
        # fsspec and pandas close their files as an exception unwinds.
        if sys.exc_info()[1] not in (None, self._handled):
            self.discard()
            message = f"{self.raw.name} was closed during an exception, so it was not written"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        elif self.autocommit:
            self.commit()

    def commit(self) -> None:
        try:
            self.flush()
            self.raw.commit()
        finally:
            self.discard()

    def discard(self) -> None:
        self.raw.close()

    def __del__(self) -> None:
        if not self.raw.closed:
            self.discard()
            warn_never_closed(self.raw)


class _Writer(_Deferred, io.BufferedWriter):
    pass


class _Updater(_Deferred, io.BufferedRandom):
    pass


def _open_raw(path: BlobPath, mode: Mode, options: dict[str, Any]) -> Upload | Spool:
    # fsspec wants this error at once. The store still enforces it on the commit.
    if mode.action == "x" and path.is_file():
        raise about(path, AlreadyExists, "already exists")
    if mode.action != "a":
        return open_to_write(path, mode, options)
    try:
        raw = open_to_write(path, Mode("r", updates=True, binary=True), {})
    except DoesNotExist:
        return open_to_write(path, Mode("x", mode.updates, binary=True), options)
    raw.seek(0, os.SEEK_END)
    return raw


def open_file(path: BlobPath, mode_text: str, autocommit: bool, options: dict[str, Any]) -> Any:
    mode = Mode.parse(mode_text)
    if mode.action == "r" and not mode.updates:
        download = open_download(path, options)
        reader = _Reader(download, BUFFER_SIZE)
        reader.size = download.size
        return reader
    raw = _open_raw(path, mode, options)
    writer = (_Updater if isinstance(raw, Spool) else _Writer)(raw, BUFFER_SIZE)
    writer.autocommit, writer._handled = autocommit, sys.exc_info()[1]
    return writer
