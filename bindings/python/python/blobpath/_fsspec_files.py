"""The files of `BlobFileSystem`: those of `BlobPath.open`, with what fsspec's users ask of them."""

from __future__ import annotations

import contextlib
import os
import sys
from typing import TYPE_CHECKING, Any

from blobpath._errors import AlreadyExists, DoesNotExist, Unsupported, about
from blobpath._files import BlobUpdater, Mode, open_binary, open_draft
from blobpath._fsspec_options import TO_READ, TO_WRITE, take
from blobpath._fsspec_unwinding import is_unwinding
from blobpath._path import BlobPath
from blobpath._raw_files import Draft

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


class Appender(BlobUpdater):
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


def guard(draft: Draft) -> Draft:
    """Has a failure abandon the draft, since fsspec, pandas and pyarrow close a file regardless."""
    handled = sys.exc_info()[1]
    draft.is_failure = lambda error: error is not handled and is_unwinding(error)
    return draft


def _open_to_append(path: BlobPath, options: dict[str, Any]) -> Draft:
    """An edit, which refuses any option, or else a new blob, which takes them."""
    if not options or path.is_file():
        with contextlib.suppress(DoesNotExist):
            draft = open_draft(path, Mode("r+b"), options)
            draft.seek(0, os.SEEK_END)
            return draft
    return open_draft(path, Mode("x+b"), options)


def open_file(path: BlobPath, mode: Mode, given: dict[str, Any]) -> Any:
    options = take(given, TO_WRITE if mode.writes else TO_READ)
    if mode.action == "a":
        return Appender(guard(_open_to_append(path, options)))
    # fsspec wants this error at once. The store still enforces it on the commit.
    if mode.action == "x" and path.is_file():
        raise about(path, AlreadyExists, "already exists")
    file: Any = open_binary(path, mode, options)
    if mode.writes:
        guard(file.draft)
    else:
        file.size = file.seek(0, os.SEEK_END)
        file.seek(0)
    return file
