"""The I/O of `pathlib.Path` that is made of `BlobPath`'s own operations."""

from __future__ import annotations

import errno
import os
from collections.abc import Callable, Iterator
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, Any, Literal, TypeGuard, TypeVar, overload

from blobpath._base_path import BaseBlobPath
from blobpath._errors import (
    AlreadyExists,
    DoesNotExist,
    InvalidPath,
    IsAFolder,
    NotAFolder,
    PermissionDenied,
    Unsupported,
    about,
    os_error,
)
from blobpath._files import tell_of_losses
from blobpath._info import FileType, PathInfo
from blobpath._options import OnProgress
from blobpath._relative import pattern_text
from blobpath._transfers import Location, connect_transfer, copy_file, resolve_ends
from blobpath._walk import walk

if TYPE_CHECKING:
    from typing_extensions import Self

_P = TypeVar("_P", bound=BaseBlobPath)


def file_type(path: BaseBlobPath | Path) -> FileType:
    if isinstance(path, Path):
        return "folder" if path.is_dir() else "file" if path.exists() else "nothing"
    connection = path._connect()
    try:
        return "folder" if connection.stat(path, None).is_dir else "file"
    except (DoesNotExist, NotAFolder):
        return "nothing"
    except PermissionDenied:
        # A role that may list and not read can still tell.
        if connection.is_file(path):
            return "file"
        raise


def plain_name(path: BaseBlobPath | Path) -> str:
    if path.name in ("", ".", ".."):
        raise about(path, InvalidPath, "has no name that a folder could hold")
    return path.name


class PathlibMethods(BaseBlobPath):
    __slots__ = ("_info",)

    _info: PathInfo

    # Asking

    @property
    def info(self) -> PathInfo:
        """Whether it is a file or a folder. That is kept, and a listing's paths know it already."""
        if not hasattr(self, "_info"):
            same = self.with_client(self._bound_client)
            self._info = PathInfo(lambda: file_type(same))
        return self._info

    def _existing_type(self) -> FileType:
        if (found := file_type(self)) == "nothing":
            raise about(self, DoesNotExist, "does not exist")
        return found

    def _is_no_such_thing(self) -> bool:
        """False: a store has only files and folders, and a link on a disk counts as its target."""
        return False

    is_symlink = is_junction = is_mount = is_socket = is_fifo = _is_no_such_thing
    is_block_device = is_char_device = _is_no_such_thing

    def samefile(self, other_path: Location) -> bool:
        """Whether both name one file or folder, whatever their regions. Both must exist."""
        other = self._target(other_path)
        found = self._existing_type()
        if (other_found := file_type(other)) == "nothing":
            raise about(other, DoesNotExist, "does not exist")
        return found == other_found and self._is_same(other)

    def _is_same(self, other: BaseBlobPath | Path) -> bool:
        return self._holds(other) and not other.relative_to(self)

    def _holds(self, other: BaseBlobPath | Path) -> TypeGuard[BaseBlobPath]:
        """Another client may reach another server, which only the transfer itself finds out."""
        if isinstance(other, Path) or not other.is_relative_to(self):
            return False
        return self.client is other.client or not self._is_remote

    def resolve(self, strict: bool = False) -> Self:
        """Without `.`, `..` and empty parts, which anywhere else stay part of the key."""
        path = self.root._join_exactly(self._resolved_key())
        if strict:
            path._existing_type()
        return path

    # Listing

    def iterdir(self) -> Iterator[Self]:
        """The files and folders in this folder, a page at a time. A folder's path ends in `/`."""
        return self._paths()

    def glob(
        self,
        pattern: str | PurePath,
        *,
        case_sensitive: bool | None = None,
        recurse_symlinks: bool = False,
    ) -> Iterator[Self]:
        """The files and folders that match. Ignoring case lists all down to their depth."""
        if recurse_symlinks and not self._is_remote:
            raise about(self, Unsupported, "a glob enters no link; use walk with follow_symlinks")
        text = pattern_text(pattern)
        if case_sensitive is not False:
            return self._paths(glob=text, markers=True)
        stem, slash = text.rstrip("/"), "/" * text.endswith("/")
        depth = "**/*" if "**" in stem or "{" in stem else "/".join("*" for _ in stem.split("/"))
        return (
            path
            for path in self._paths(glob=depth + slash, markers=True)
            if path.relative_to(self).full_match(stem, case_sensitive=False)
        )

    def rglob(
        self,
        pattern: str | PurePath,
        *,
        case_sensitive: bool | None = None,
        recurse_symlinks: bool = False,
    ) -> Iterator[Self]:
        """Like `glob`, at any depth."""
        deep = f"**/{pattern_text(pattern)}"
        return self.glob(deep, case_sensitive=case_sensitive, recurse_symlinks=recurse_symlinks)

    def _paths(self, **options: object) -> Iterator[Any]:
        return map(path_of_entry, self._connect().scan(self.to_dir(), **options))

    def walk(
        self,
        top_down: bool = True,
        on_error: Callable[[OSError], object] | None = None,
        follow_symlinks: bool = False,
    ) -> Iterator[tuple[Self, list[str], list[str]]]:
        """Each folder, with the names of its folders and files. Removing a name skips its folder.

        A missing folder gives nothing. Any other failure raises, unless `on_error` takes it.
        """
        return walk(self, top_down, on_error, follow_symlinks)

    # Making and removing

    def mkdir(
        self,
        mode: int = 0o777,
        parents: Literal[True, False] = True,
        exist_ok: Literal[True, False] = True,
    ) -> None:
        """Makes a marker in a bucket, a folder on disk or, for a root, a bucket. It has no mode."""
        if not exist_ok and self._connect().exists(self.to_file()):
            raise about(self, AlreadyExists, "already exists")
        if not parents and self.parent.key and self.parent._existing_type() == "file":
            raise about(self.parent, NotAFolder, "is a file, not a folder")
        self._connect().make_dir(self)

    def touch(self, mode: int = 0o666, exist_ok: bool = True) -> None:
        """Makes an empty blob, or gives the one that is there a new time. It has no mode."""
        if self._overrides("upload") and file_type(self) == "nothing":
            self.open("wb").close()
        else:
            self._connect().touch(self, exist_ok)

    def rmdir(self) -> None:
        """Removes a folder that is empty."""
        if self._existing_type() == "file":
            raise about(self, NotAFolder, "is a file, not a folder")
        if any(self._connect().scan(self.to_dir(), limit=1)):
            raise os_error(self, errno.ENOTEMPTY)
        self._connect().delete(self.to_dir(), None)

    # Copying and moving

    def _target(self, target: Location) -> BaseBlobPath | Path:
        found = resolve_ends(self, target)[1]
        return Path(found) if isinstance(found, str) else found

    @overload
    def rename(self, target: _P) -> _P: ...
    @overload
    def rename(self, target: str) -> Self: ...
    @overload
    def rename(self, target: os.PathLike[str]) -> Path: ...
    def rename(self, target: Location) -> BaseBlobPath | Path:
        """Moves a file or a folder to exactly that path, and gives the path. It replaces a file.

        Text must be a URI. In a bucket this is a copy and a delete of each file.
        """
        return self._rename(self._new_name(target), None)

    replace = rename

    def _new_name(self, target: Location) -> BaseBlobPath | Path:
        destination = self._target(target)
        if isinstance(target, str) and isinstance(destination, Path):
            raise about(target, InvalidPath, "is no URI; use with_name, or a Path for the disk")
        return destination

    def _rename(self, target: BaseBlobPath | Path, progress: OnProgress) -> BaseBlobPath | Path:
        connection, source, end = connect_transfer(self, target)
        tell_of_losses(self, connection.rename(source, end, {"progress": progress}).dropped)
        return target

    @overload
    def move_into(self, target_dir: _P, *, progress: OnProgress = None) -> _P: ...
    @overload
    def move_into(self, target_dir: Location, *, progress: OnProgress = None) -> Any: ...
    def move_into(self, target_dir: Location, *, progress: OnProgress = None) -> Any:
        """Moves a file or a folder into that folder, and gives its new path."""
        return self._rename(self._target(target_dir) / plain_name(self), progress)

    @overload
    def copy(
        self,
        target: _P,
        *,
        follow_symlinks: bool = True,
        preserve_metadata: bool = False,
        progress: OnProgress = None,
    ) -> _P: ...
    @overload
    def copy(
        self,
        target: Location,
        *,
        follow_symlinks: bool = True,
        preserve_metadata: bool = False,
        progress: OnProgress = None,
    ) -> Any: ...
    def copy(
        self,
        target: Location,
        *,
        follow_symlinks: bool = True,
        preserve_metadata: bool = False,
        progress: OnProgress = None,
    ) -> Any:
        """Copies a file, or a folder that is not there yet, to that very path, and gives it.

        Headers, metadata and tags always come along. `preserve_metadata` adds a disk's times.
        """
        destination = self._target(target)
        found, there = self._existing_type(), file_type(destination)
        if self._is_same(destination) or (found == "folder" and self._holds(destination)):
            raise os_error(destination, errno.EINVAL)
        if found == "file" and there != "folder":
            copy_file(self, destination, {"progress": progress}, preserve_metadata)
        elif found == "file":
            raise about(destination, IsAFolder, "is a folder; use copy_into")
        elif there != "nothing":
            raise about(destination, AlreadyExists, "already exists; copy_tree merges")
        else:
            connection, source, end = connect_transfer(self, destination)
            options = {"follow_symlinks": follow_symlinks, "preserve": preserve_metadata}
            connection.copy_tree(source, end, {**options, "progress": progress})
        return destination

    def copy_into(
        self,
        target_dir: Location,
        *,
        follow_symlinks: bool = True,
        preserve_metadata: bool = False,
        progress: OnProgress = None,
    ) -> Any:
        """Copies a file or a folder into that folder, and gives the copy's path."""
        return self.copy(
            self._target(target_dir) / plain_name(self),
            follow_symlinks=follow_symlinks,
            preserve_metadata=preserve_metadata,
            progress=progress,
        )


def path_of_entry(entry: Any) -> Any:
    """A listed path, which knows its `info`."""
    entry.path._info = PathInfo("folder" if entry.is_dir else "file")
    return entry.path
