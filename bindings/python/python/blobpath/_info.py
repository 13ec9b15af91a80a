"""`PathInfo`: what `BlobPath.info` gives."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, TypeAlias

FileType: TypeAlias = Literal["file", "folder", "nothing"]


class PathInfo:
    """Whether a path is a file or a folder. A listing has said so, or the store is asked once."""

    __slots__ = ("_found",)

    def __init__(self, found: FileType | Callable[[], FileType]) -> None:
        self._found = found

    def _type(self) -> FileType:
        if callable(self._found):
            self._found = self._found()
        return self._found

    def exists(self, *, follow_symlinks: bool = True) -> bool:
        return self._type() != "nothing"

    def is_dir(self, *, follow_symlinks: bool = True) -> bool:
        return self._type() == "folder"

    def is_file(self, *, follow_symlinks: bool = True) -> bool:
        return self._type() == "file"

    def is_symlink(self) -> bool:
        return False
