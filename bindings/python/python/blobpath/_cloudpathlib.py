"""The everyday names of cloudpathlib, so that its programs need no change."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from blobpath._errors import NotAFolder, Unsupported, about
from blobpath._options import OnProgress
from blobpath._pathlib import PathlibMethods, file_type
from blobpath._transfers import Location, connect_transfer, copy_file

if TYPE_CHECKING:
    from typing_extensions import Self


def _copy_tree(source: Location, destination: Location, progress: OnProgress) -> None:
    connection, start, end = connect_transfer(source, destination)
    connection.copy_tree(start, end, {"progress": progress})


class CloudpathlibMethods(PathlibMethods):
    __slots__ = ()

    def download_to(
        self, destination: str | os.PathLike[str], *, progress: OnProgress = None
    ) -> Path:
        """Copies a file, or a folder's contents, to the disk. A file goes into a folder there."""
        target = Path(destination)
        if self._existing_type() == "folder":
            _copy_tree(self, target, progress)
            return target
        if target.is_dir():
            target /= self._plain_name()
        copy_file(self, target, {"progress": progress}, False)
        return target

    def upload_from(self, source: str | os.PathLike[str], *, progress: OnProgress = None) -> Self:
        """Copies a file, or a folder's contents, from the disk. A file goes into a folder here."""
        if (origin := Path(source)).is_dir():
            _copy_tree(origin, self, progress)
            return self
        is_folder = self.key.endswith("/") or file_type(self) == "folder"
        target = self / origin.name if is_folder else self
        copy_file(origin, target, {"progress": progress}, False)
        return target

    def copytree(
        self,
        destination: Location,
        *,
        ignore: Callable[[str, list[str]], Iterable[str]] | None = None,
        progress: OnProgress = None,
    ) -> Any:
        """Puts this folder's contents under another, and gives that. `ignore` is as in `shutil`."""
        self._check_is_folder()
        target, excluded = self._target(destination), []
        if ignore is not None:
            for folder, folders, files in self.walk():
                ignored = set(ignore(str(folder), folders + files))
                excluded += [_literal((folder / name).relative_to(self)) for name in ignored]
                folders[:] = [name for name in folders if name not in ignored]
        connection, start, end = connect_transfer(self, target)
        connection.copy_tree(start, end, {"exclude": excluded, "progress": progress})
        return target

    def rmtree(self, *, progress: OnProgress = None) -> None:
        """Deletes this folder and all in it. To empty a whole bucket, use `delete_tree`."""
        self._check_is_folder()
        self._connect().delete_tree(self.to_dir(), progress=progress)

    def _check_is_folder(self) -> None:
        if self._existing_type() == "file":
            raise about(self, NotAFolder, "is a file, not a folder")

    def as_url(self, presign: bool = False, expire_seconds: int = 3600) -> str:
        """The blob's HTTPS address in its public cloud or, with `presign`, a signed one."""
        if presign:
            return self._connect().presign(self, "GET", expire_seconds)
        if not isinstance(url := self.inspect().get("https_url"), str):
            raise about(self, Unsupported, "has no public URL; presign one")
        return url


def _literal(relative: str) -> str:
    """The pattern that matches only this path below a tree's folder."""
    return "/" + "".join(f"[{letter}]" if letter in "*?[{" else letter for letter in relative)
