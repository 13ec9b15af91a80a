"""`open`: the standard library's buffered and text files, made to commit whole or not at all."""

from __future__ import annotations

import contextlib
import io
import os
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from types import TracebackType
from typing import IO, TYPE_CHECKING, Any, TypeVar

from blobpath._base_path import BaseBlobPath
from blobpath._errors import InvalidInput, Unsupported
from blobpath._raw_files import (
    Download,
    Spool,
    Upload,
    temporary_descriptor,
    warn_never_closed,
)

if TYPE_CHECKING:
    from typing_extensions import Self

    from blobpath import _native

    _File = io.IOBase
else:
    _File = object

BUFFER_SIZE = 256 << 10


@dataclass(frozen=True)
class Mode:
    action: str
    """`r`, `w`, `x` or `a`."""
    updates: bool
    binary: bool

    @classmethod
    def parse(cls, text: str) -> Self:
        letters = set(text)
        actions = letters & set("rwxa")
        is_known = letters <= set("rwxa+bt") and len(letters) == len(text)
        if not is_known or len(actions) != 1 or {"b", "t"} <= letters:
            raise InvalidInput(f"invalid mode: {text!r}")
        return cls(actions.pop(), "+" in letters, "b" in letters)


class CommitOnClose(_File):
    """Commits on `close` and at the end of `with`; never on an exception or when collected."""

    _pending: Upload | Spool | None = None

    def __enter__(self) -> Self:
        super().__enter__()
        if self._pending is not None:
            self._pending.in_with_block = True
        return self

    def __exit__(
        self,
        exception_type: type[BaseException] | None,
        exception: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if self._pending is None:
            return
        self._pending.in_with_block = False
        if exception_type is None:
            self._finish()
        else:
            self._pending.close()

    def close(self) -> None:
        # A wrapper closes its file as an exception unwinds. `__exit__` will know the outcome.
        if self._pending is not None and not (self._pending.in_with_block and sys.exc_info()[0]):
            self._finish()

    def _finish(self) -> None:
        if self._pending is None or self._pending.closed:
            return
        try:
            self.flush()
            self._pending.commit()
        finally:
            self._pending.close()

    def __del__(self) -> None:
        if self._pending is not None and not self._pending.closed:
            self._pending.close()
            warn_never_closed(self._pending)


class BlobWriter(CommitOnClose, io.BufferedWriter):
    pass


class BlobUpdater(CommitOnClose, io.BufferedRandom):
    pass


class BlobTextFile(CommitOnClose, io.TextIOWrapper):
    def detach(self) -> Any:
        """Detaches the binary file, which takes over the commit."""
        buffer = super().detach()
        self._pending = None
        return buffer


_Text = TypeVar("_Text", bound=BlobTextFile)


def text_settings(mode: Mode, given: dict[str, Any]) -> dict[str, Any]:
    """The checked encoding, errors and newline. A wrong one should fail before anything is sent."""
    if mode.binary and any(value is not None for value in given.values()):
        raise InvalidInput("binary mode takes no encoding, errors or newline")
    settings: dict[str, Any] = given | {"encoding": given["encoding"] or "utf-8"}
    io.TextIOWrapper(io.BytesIO(), **settings)
    return settings


def wanted_ranges(ranges: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    wanted = [(start, end) for start, end in ranges]
    if any(position < 0 for pair in wanted for position in pair):
        raise InvalidInput("a range cannot count from the end; use read_tail")
    return wanted


def open_file(
    path: BaseBlobPath,
    mode_text: str,
    buffering: int,
    text_options: dict[str, Any],
    options: dict[str, Any],
) -> IO[Any]:
    mode = Mode.parse(mode_text)
    text_options = text_settings(mode, text_options)
    size = buffering if buffering > 1 else BUFFER_SIZE
    options = {name: value for name, value in options.items() if value is not None}

    if mode.action == "r" and not mode.updates:
        reader = io.BufferedReader(_open_to_read(path, options), size)
        return (
            reader
            if mode.binary
            else with_mode(io.TextIOWrapper(reader, **text_options), mode_text)
        )

    raw = open_to_write(path, mode, options)
    buffered = BlobUpdater(raw, size) if mode.updates else BlobWriter(raw, size)
    buffered._pending = raw
    if mode.binary:
        return buffered
    return with_mode(as_text(BlobTextFile, buffered, text_options), mode_text)


def as_text(kind: type[_Text], file: BlobWriter | BlobUpdater, options: dict[str, Any]) -> _Text:
    raw = file._pending
    # `TextIOWrapper` writes a byte-order mark, and answers `tell`, only where it can seek.
    with raw.pretend_seekable() if isinstance(raw, Upload) else contextlib.nullcontext():
        text = kind(file, **options)
    text._pending = raw
    return text


def with_mode(text: io.TextIOWrapper, mode: str) -> io.TextIOWrapper:
    """Sets `mode` as the built-in `open` does. Libraries read it to tell text from bytes."""
    vars(text)["mode"] = mode
    return text


def open_download(path: BaseBlobPath, options: dict[str, Any]) -> Download:
    return Download(path._connect().reader(path, **options), path)


def _open_to_read(path: BaseBlobPath, options: dict[str, Any]) -> Download | io.FileIO:
    if not path._overrides("download"):
        return open_download(path, options)
    _refuse_options(path, "download", options)
    raw = io.FileIO(_download_to_temporary(path), "r")
    raw.name = path
    return raw


def open_to_write(path: BaseBlobPath, mode: Mode, options: dict[str, Any]) -> Upload | Spool:
    if mode.action == "r":
        if options:
            raise InvalidInput(f"an edit keeps the blob's attributes, and takes no {min(options)}")
        if path._overrides("upload") or path._overrides("download"):
            return Spool(_download_to_temporary(path), path, lambda spool: _upload(path, spool))
        edit, descriptor = path._connect().edit(path)
        return Spool(descriptor, path, lambda _: _commit_edit(path, edit))

    if mode.action != "w":
        options = options | {"create_only" if mode.action == "x" else "append": True}
    if path._overrides("upload") and mode.action != "a":
        _refuse_options(path, "upload", options)
        return Spool(temporary_descriptor(), path, lambda spool: _upload(path, spool))
    writer = path._connect().writer(path, **options)
    if not mode.updates:
        return Upload(writer, path)
    return Spool(
        temporary_descriptor(), path, lambda spool: upload_stream(spool, Upload(writer, path))
    )


def _commit_edit(path: BaseBlobPath, edit: _native.Edit) -> None:
    # `close` has no result to name it in, and a warning can be made an error, though all is stored.
    if dropped := edit.commit().dropped:
        import logging

        logging.getLogger("blobpath").warning("%s may have lost its %s", path, ", ".join(dropped))


def upload_stream(source: IO[bytes] | io.RawIOBase, upload: Upload) -> None:
    """Streams the rest of a file into an upload, and commits it."""
    with upload:
        while chunk := source.read(BUFFER_SIZE):
            upload.write(chunk)
        upload.commit()


def _refuse_options(path: BaseBlobPath, method: str, options: dict[str, Any]) -> None:
    if given := [name for name, value in options.items() if value is not False]:
        owner = f"{type(path).__name__}.{method}"
        raise Unsupported(f"{path}: {owner} is overridden, and cannot be given {given[0]}")


def _download_to_temporary(path: BaseBlobPath) -> int:
    """The descriptor of a temporary file that `path.download` has filled."""
    descriptor = temporary_descriptor()
    try:
        with open(descriptor, "r+b", closefd=False) as handle:
            path.download(handle)
        os.lseek(descriptor, 0, os.SEEK_SET)
    except BaseException:
        os.close(descriptor)
        raise
    return descriptor


def _upload(path: BaseBlobPath, spool: Spool) -> None:
    with open(spool.fileno(), "rb", closefd=False) as handle:
        path.upload(handle)
