"""Azure Blob Storage."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypedDict

from blobpath import _native
from blobpath._presigned import CloudBlobPath

if TYPE_CHECKING:
    from pathlib import PurePath

    from typing_extensions import Self

    from blobpath._client import Client

__all__ = ["AzureBlobPath", "Payload"]


class Payload(TypedDict):
    """The payload of an `AzureBlobPath`'s record."""

    storage_account: str
    container: str
    name: list[str]


class AzureBlobPath(CloudBlobPath):
    """`AzureBlobPath(storage_account, container, name)`, or `AzureBlobPath("az://...")`.

    The argument `name` is the whole key. The attribute `name` is its last part, as in `pathlib`.
    `create_default` reads `IMPLICIT_BLOB_PATH_GEN_AZURE_BLOB_STORAGE_ACCOUNT` and
    `IMPLICIT_BLOB_PATH_GEN_AZURE_BLOB_CONTAINER`.
    """

    __slots__ = ()

    kind = "blob-path-azure"

    def __new__(
        cls,
        storage_account: str | AzureBlobPath,
        container: str | None = None,
        name: str | PurePath | None = None,
        *,
        client: Client | None = None,
    ) -> Self:
        return cls._from_uri_or_fields(
            client, storage_account=storage_account, container=container, name=name
        )

    @property
    def storage_account(self) -> str:
        """The account's name."""
        return self._field_values[0]

    @property
    def container(self) -> str:
        """The container's name."""
        return self._field_values[1]


_native.bind_class(AzureBlobPath.kind, AzureBlobPath)
