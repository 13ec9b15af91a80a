"""`open`: the standard library's buffered and text files, made to commit whole or not at all."""

from __future__ import annotations

import io
import os
import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import IO, TYPE_CHECKING, Any

from blobpath._base_path import BaseBlobPath
from blobpath._errors import InvalidInput, Unsupported
from blobpath._raw_files import (
    Download,
    Draft,
    Spool,
    Upload,
    temporary_descriptor,
    warn_never_closed,
)

if TYPE_CHECKING:
    from typing_extensions import Self

    _File = io.IOBase
else:
    _File = object

BUFFER_SIZE = 256 << 10

# The draft of a file that has none: its constructor failed, or its buffer was detached.
_NO_DRAFT = Draft()
_NO_DRAFT.close()


class Mode:
    """A mode and its text settings. They are checked here, before anything is sent."""

    def __init__(self, name: str, default_encoding: str | None = "utf-8", **text: Any) -> None:
        letters = set(name)
        actions = letters & set("rwxa")
        is_known = letters <= set("rwxa+bt") and len(letters) == len(name)
        if not is_known or len(actions) != 1 or {"b", "t"} <= letters:
            raise InvalidInput(f"invalid mode: {name!r}")
        self.name, self.action = name, actions.pop()
        self.updates, self.binary = "+" in letters, "b" in letters
        self.writes = self.updates or self.action != "r"
        if self.binary and any(value is not None for value in text.values()):
            raise InvalidInput("binary mode takes no encoding, errors or newline")
        self.text: dict[str, Any] = text | {"encoding": text.get("encoding") or default_encoding}
        io.TextIOWrapper(io.BytesIO(), **self.text)

    def options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The host's options, with the one that this mode stands for."""
        implied = {"x": {"create_only": True}, "a": {"append": True}}
        return {**given, **implied.get(self.action, {})}

    def wrap(self, file: IO[bytes]) -> IO[Any]:
        """The binary file or, in a text mode, a text file over it."""
        if self.binary:
            return file
        kind: Any = BlobTextFile if isinstance(file, CommitOnClose) else io.TextIOWrapper
        text: IO[str] = kind(file, **self.text)
        # As the built-in `open` does. Libraries read it to tell text from bytes.
        vars(text)["mode"] = self.name
        return text


class CommitOnClose(_File):
    """Commits on `close` and at the end of `with`; never on an exception or when collected."""

    draft = _NO_DRAFT
    autocommit = True
    """False in a transaction of fsspec, which calls `commit` or `discard` at its end."""

    def __enter__(self) -> Self:
        super().__enter__()
        self.draft.in_with_block = True
        return self

    def __exit__(self, exception_type: type[BaseException] | None, *_: object) -> None:
        self.draft.in_with_block = False
        if exception_type is not None:
            self.discard()
        elif self.autocommit:
            self.commit()

    def close(self) -> None:
        draft, error = self.draft, sys.exc_info()[1]
        # A wrapper closes its file as an exception unwinds. `__exit__` will know the outcome.
        if draft.closed or (error is not None and draft.in_with_block):
            return
        if error is not None and draft.is_failure is not None and draft.is_failure(error):
            self.discard()
            message = f"{draft.name} was closed during an exception, so it was not written"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        elif self.autocommit:
            self.commit()

    def commit(self) -> None:
        if not self.draft.closed:
            with self.draft:
                self.flush()
                self.draft.commit()

    def discard(self) -> None:
        self.draft.close()

    def __del__(self) -> None:
        if not self.draft.closed:
            self.discard()
            warn_never_closed(self.draft.name, self.draft.pid)


class BlobWriter(CommitOnClose, io.BufferedWriter):
    def __init__(self, draft: Draft, size: int = BUFFER_SIZE) -> None:
        super().__init__(draft, size)
        self.draft = draft


class BlobUpdater(CommitOnClose, io.BufferedRandom):
    def __init__(self, draft: Draft, size: int = BUFFER_SIZE) -> None:
        super().__init__(draft, size)
        self.draft = draft


class BlobTextFile(CommitOnClose, io.TextIOWrapper):
    def __init__(self, file: BlobWriter | BlobUpdater, **settings: Any) -> None:
        # `TextIOWrapper` writes a byte-order mark, and answers `tell`, only where it can seek.
        file.draft.pretends_seekable = True
        super().__init__(file, **settings)
        file.draft.pretends_seekable = False
        self.draft, self.autocommit = file.draft, file.autocommit

    def detach(self) -> Any:
        """Detaches the binary file, which takes over the commit."""
        buffer = super().detach()
        self.draft = _NO_DRAFT
        return buffer


def wanted_ranges(ranges: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    wanted = [(start, end) for start, end in ranges]
    if any(position < 0 for pair in wanted for position in pair):
        raise InvalidInput("a range cannot count from the end; use read_tail")
    return wanted


def open_binary(
    path: BaseBlobPath, mode: Mode, options: Mapping[str, Any], buffering: int = -1
) -> io.BufferedReader | BlobWriter | BlobUpdater:
    size = buffering if buffering > 1 else BUFFER_SIZE
    options = {name: value for name, value in options.items() if value is not None}
    if not mode.writes:
        return io.BufferedReader(_open_to_read(path, options), size)
    return (BlobUpdater if mode.updates else BlobWriter)(open_draft(path, mode, options), size)


def open_download(path: BaseBlobPath, options: dict[str, Any]) -> Download:
    return Download(path._connect().reader(path, **options), path)


def _open_to_read(path: BaseBlobPath, options: dict[str, Any]) -> Download | io.FileIO:
    if not path._overrides("download"):
        return open_download(path, options)
    _refuse_options(path, "download", options)
    raw = io.FileIO(_download_to_temporary(path), "r")
    raw.name = path
    return raw


def check_edit(options: Mapping[str, Any]) -> None:
    if given := [name for name, value in options.items() if value is not None]:
        raise InvalidInput(f"an edit keeps the blob's attributes, and takes no {min(given)}")


def open_draft(path: BaseBlobPath, mode: Mode, options: dict[str, Any]) -> Draft:
    if mode.action == "r":
        check_edit(options)
        if path._overrides("upload") or path._overrides("download"):
            return Spool(_download_to_temporary(path), path, lambda spool: _upload(path, spool))
        edit, descriptor = path._connect().edit(path)
        return Spool(descriptor, path, lambda _: tell_of_losses(path, edit.commit().dropped))

    options = mode.options(options)
    if path._overrides("upload") and mode.action != "a":
        _refuse_options(path, "upload", options)
        return Spool(temporary_descriptor(), path, lambda spool: _upload(path, spool))
    writer = path._connect().writer(path, **options)
    if not mode.updates:
        return Upload(writer, path)
    return Spool(
        temporary_descriptor(), path, lambda spool: upload_stream(spool, Upload(writer, path))
    )


def log_warning(text: str) -> None:
    """For a call whose result has no room for it. `warnings.warn` could be made an error."""
    import logging

    logging.getLogger("blobpath").warning(text)


def tell_of_losses(path: object, dropped: Sequence[str]) -> None:
    if dropped:
        log_warning(f"{path} may have lost its {', '.join(dropped)}")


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
