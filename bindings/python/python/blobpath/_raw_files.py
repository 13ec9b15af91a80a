"""The unbuffered files under `open`. Closing one never commits it.

A file's `name` is its path object. Given text, some libraries would open that name themselves.
"""

from __future__ import annotations

import atexit
import io
import operator
import os
import sys
import tempfile
import warnings
import weakref
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from blobpath import _native

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, WriteableBuffer

# The most bytes that one write copies out of a caller's buffer.
_MAX_WRITE_SIZE = 1 << 20

_uploads: weakref.WeakSet[Upload] = weakref.WeakSet()
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_uploads.clear)


def _check_open(file: io.IOBase) -> None:
    if file.closed:
        raise ValueError("I/O operation on closed file")


def seek_target(name: object, offset: int, whence: int, position: int, size: int) -> int:
    origins = {os.SEEK_SET: 0, os.SEEK_CUR: position, os.SEEK_END: size}
    if whence not in origins:
        raise ValueError(f"whence cannot be {whence}")
    if (target := origins[whence] + operator.index(offset)) < 0:
        raise OSError(f"{name}: cannot seek before the start")
    return target


class Download(io.RawIOBase):
    """One version of a blob, streamed from wherever it is read."""

    mode = "rb"

    def __init__(self, reader: _native.Reader, name: _native.Path) -> None:
        self._reader, self._position, self.name, self.size = reader, 0, name, reader.size

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def readinto(self, buffer: WriteableBuffer, /) -> int:
        _check_open(self)
        with memoryview(buffer).cast("B") as view:
            chunk = self._reader.read(self._position, len(view))
            view[: len(chunk)] = chunk
        self._position += len(chunk)
        return len(chunk)

    def readall(self) -> bytes:
        _check_open(self)
        rest = self._reader.read_rest(self._position)
        self._position += len(rest)
        return rest

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        _check_open(self)
        self._position = seek_target(self.name, offset, whence, self._position, self.size)
        return self._position

    def close(self) -> None:
        super().close()
        self._reader.close()


class Draft(io.RawIOBase):
    """What is being written to a blob. The buffered and text files over it share its state."""

    name: Any
    pid: int
    in_with_block = False
    pretends_seekable = False
    is_failure: Callable[[BaseException], bool] | None = None
    """Whether a close during this exception, with no `with` block to say so, abandons the file."""

    def commit(self) -> None:
        raise NotImplementedError


class Upload(Draft):
    """A blob that is sent as it is written, and appears on `commit`."""

    mode = "wb"

    def __init__(self, writer: _native.Writer, name: _native.Path) -> None:
        self._writer, self._position, self.name, self.pid = writer, 0, name, os.getpid()
        self._is_committed = False
        _uploads.add(self)

    def writable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self.pretends_seekable

    def write(self, data: ReadableBuffer, /) -> int:
        _check_open(self)
        with memoryview(data).cast("B") as view:
            chunk = bytes(view[:_MAX_WRITE_SIZE])
        self._writer.write(chunk)
        self._position += len(chunk)
        return len(chunk)

    def tell(self) -> int:
        return self._position

    def commit(self) -> None:
        self._writer.commit()
        self._is_committed = True

    def close(self) -> None:
        if not self.closed:
            super().close()
            if not self._is_committed:
                self._writer.abort()


def _not_after_fork(method: Callable[..., Any]) -> Callable[..., Any]:
    """Refuses a forked child, which shares the file's bytes and position with its parent."""

    def guarded(spool: Spool, /, *arguments: Any) -> Any:
        if spool.pid != os.getpid():
            raise io.UnsupportedOperation(f"{spool.name}: this was opened before a fork")
        return method(spool, *arguments)

    return guarded


class Spool(io.FileIO, Draft):
    """A nameless temporary file, which `commit` hands to `send`."""

    def __init__(
        self, descriptor: int, name: _native.Path, send: Callable[[Spool], object]
    ) -> None:
        super().__init__(descriptor, "r+")
        self.name, self._send, self.pid = name, send, os.getpid()

    read, readall, readinto, write, seek, truncate = (
        _not_after_fork(getattr(io.FileIO, name))
        for name in ("read", "readall", "readinto", "write", "seek", "truncate")
    )

    def commit(self) -> None:
        self.seek(0)
        self._send(self)


def temporary_folder() -> str | None:
    """`IMPLICIT_BLOB_PATH_TMPDIR`, made if need be. None stands for the system's."""
    folder = os.path.expanduser((_native.variable("IMPLICIT_BLOB_PATH_TMPDIR") or "").strip())
    if folder:
        os.makedirs(folder, exist_ok=True)
    return folder or None


def temporary_descriptor() -> int:
    with tempfile.TemporaryFile(dir=temporary_folder()) as file:
        return os.dup(file.fileno())


def warn_never_closed(name: object, opener_pid: int) -> None:
    if opener_pid == os.getpid():
        # Not a ResourceWarning, which Python hides: data is being lost.
        message = f"{name} was never closed, so nothing was written to it"
        warnings.warn(message, RuntimeWarning, stacklevel=1)


@atexit.register
def _abort_uploads() -> None:
    unfinished = [upload for upload in _uploads if not upload.closed]
    for upload in unfinished:
        upload.close()
    _native.abort_transfers()
    for upload in unfinished:
        warn_never_closed(upload.name, upload.pid)
