"""The mapper of `BlobFileSystem`. fsspec's own reads a key as a glob, and hides failed deletes."""

from __future__ import annotations

import contextlib
from typing import Any

from fsspec.mapping import FSMap

from blobpath._fsspec_names import Exact, as_folder


class Mapper(FSMap):  # type: ignore[misc]
    def _key_to_str(self, key: Any) -> str:
        return Exact(super()._key_to_str(key))

    def __delitem__(self, key: Any) -> None:
        try:
            self.fs.rm(self._key_to_str(key))
        except self.missing_exceptions as error:
            raise KeyError(key) from error

    def clear(self) -> None:
        with contextlib.suppress(FileNotFoundError):
            self.fs.rm(Exact(as_folder(self.root)), recursive=True)
        self.fs.mkdir(self.root)

    def __reduce__(self) -> tuple[Any, ...]:
        return self.fs.get_mapper, (self.root, False, False, self.missing_exceptions)
