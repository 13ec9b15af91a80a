"""Files under a root that each process is told."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypedDict

from blobpath import _native
from blobpath._client import Client
from blobpath._path import BlobPath
from blobpath._relative import key_text

if TYPE_CHECKING:
    from pathlib import PurePath

    from typing_extensions import Self

__all__ = ["LocalRelativeBlobPath", "Payload"]


class Payload(TypedDict):
    """The payload of a `LocalRelativeBlobPath`'s record."""

    relpath_parts: list[str]


class LocalRelativeBlobPath(BlobPath):
    """`LocalRelativeBlobPath(relpath)`, or `LocalRelativeBlobPath("local://relpath")`.

    It lies under `IMPLICIT_BLOB_PATH_LOCAL_RELATIVE_BASE_DIR`, which is read at each operation and
    is no part of the record. No path leaves that root, by `..` or by a link.
    """

    __slots__ = ()

    kind = "blob-path-local-relative"
    _is_remote = False

    def __new__(
        cls, relpath: str | PurePath | LocalRelativeBlobPath, *, client: Client | None = None
    ) -> Self:
        # No local key has an empty part, so text with `://` can only be meant as a URI.
        if isinstance(relpath, BlobPath) or (isinstance(relpath, str) and "://" in relpath):
            return super().__new__(cls, relpath, client=client)
        return cls._from_fields([], key_text(relpath), client)


_native.bind_class(LocalRelativeBlobPath.kind, LocalRelativeBlobPath)
