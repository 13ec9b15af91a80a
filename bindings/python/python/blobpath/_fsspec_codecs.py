"""Compressed files that commit when they are closed. A codec's own `close` leaves its file open."""

from __future__ import annotations

import functools
import io
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, cast

from fsspec.compression import compr

from blobpath._errors import Unsupported, about
from blobpath._files import BlobUpdater, BlobWriter
from blobpath._fsspec_files import Appender, guard
from blobpath._raw_files import Upload

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

    from blobpath import _native


class _Sink(io.RawIOBase):
    """What a codec writes to. It cannot close the file, and may go on once that is discarded."""

    def __init__(self, file: BlobWriter | BlobUpdater) -> None:
        self._file, self._position = file, 0

    def writable(self) -> bool:
        return True

    def write(self, data: ReadableBuffer, /) -> int:
        size = memoryview(data).nbytes if self._file.closed else self._file.write(data)
        self._position += size
        return size

    def tell(self) -> int:
        return self._position

    def close(self) -> None:
        pass


class _Compressor:
    """A codec and its file, in the shape of the native writer under an `Upload`."""

    def __init__(self, codec: Callable[..., Any], file: BlobWriter | BlobUpdater) -> None:
        self._file, self._stream = file, codec(_Sink(file))

    def write(self, data: bytes) -> None:
        self._stream.write(data)

    def commit(self) -> None:
        self._stream.close()
        if self._file.autocommit:
            self._file.commit()

    def abort(self) -> None:
        self._file.discard()
        self._stream.close()


def with_codec(name: str, codec: Callable[..., Any], file: Any, *given: Any, **options: Any) -> Any:
    """Calls one of fsspec's codecs. Only a file of ours that is being written is treated apart."""
    if not isinstance(file, BlobWriter | BlobUpdater) or file.draft.is_failure is None:
        return codec(file, *given, **options)
    try:
        if isinstance(file, Appender) and name == "zip":
            raise about(file.name, Unsupported, "a second zip archive would hide the first")
        if isinstance(file, BlobUpdater) and not isinstance(file, Appender):
            raise about(file.name, Unsupported, "a compressed file cannot be read and written")
        compressor = _Compressor(lambda sink: codec(sink, **options | {"mode": "w"}), file)
    except BaseException:
        file.discard()
        raise
    return BlobWriter(guard(Upload(cast("_native.Writer", compressor), file.draft.name)))


def wrap_codecs() -> None:
    """Has `fsspec.open`, which applies a codec by itself, go through `with_codec`."""
    for name, codec in compr.items():
        if name is not None and getattr(codec, "func", None) is not with_codec:
            compr[name] = functools.partial(with_codec, name, codec)
