"""The everyday names of cloudpathlib, so that its programs need no change."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from blobpath._base_path import BaseBlobPath
from blobpath._errors import NotAFolder, Unsupported, about
from blobpath._options import OnProgress
from blobpath._pathlib import PathlibMethods, file_type, plain_name
from blobpath._transfers import Location, connect_transfer, copy_file, uri_of

if TYPE_CHECKING:
    from typing_extensions import Self


def _copy_contents(
    source: BaseBlobPath | Path, target: BaseBlobPath | Path, progress: OnProgress
) -> BaseBlobPath | Path:
    """Copies a folder's contents or a file, which goes into a folder. Gives where that landed."""
    if file_type(source) == "folder":
        connection, start, end = connect_transfer(source, target)
        connection.copy_tree(start, end, {"progress": progress})
        return target
    is_spelled_as_folder = isinstance(target, BaseBlobPath) and target.key.endswith("/")
    if is_spelled_as_folder or file_type(target) == "folder":
        target /= plain_name(source)
    copy_file(source, target, {"progress": progress}, False)
    return target


class CloudpathlibMethods(PathlibMethods):
    __slots__ = ()

    def download_to(
        self, destination: str | os.PathLike[str], *, progress: OnProgress = None
    ) -> Path:
        """Copies a file, or a folder's contents, to the disk. A file goes into a folder there."""
        target = self._on_disk_or_at_uri(destination)
        return cast("Path", _copy_contents(self, target, progress))

    def upload_from(self, source: str | os.PathLike[str], *, progress: OnProgress = None) -> Self:
        """Copies a file, or a folder's contents, from the disk. A file goes into a folder here."""
        return cast("Self", _copy_contents(self._on_disk_or_at_uri(source), self, progress))

    def _on_disk_or_at_uri(self, end: str | os.PathLike[str]) -> BaseBlobPath | Path:
        return self._target(Path(end) if isinstance(end, str) and not uri_of(end) else end)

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
