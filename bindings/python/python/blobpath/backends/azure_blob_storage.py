"""Azure Blob Storage."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypedDict

from blobpath import _native
from blobpath._client import Client
from blobpath._presigned import CloudBlobPath

if TYPE_CHECKING:
    from pathlib import PurePath

    from typing_extensions import Self

__all__ = ["AzureBlobPath", "Payload"]

# Cached clients, by the class that overrides `credential` and the account.
_clients: dict[tuple[type, str], Client] = {}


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

    def credential(self) -> Any:
        """A new `DefaultAzureCredential`. An override supplies this account's Entra ID tokens.

        Without an override it is never called, and `azure-identity` is not needed.
        """
        from azure.identity import DefaultAzureCredential

        return DefaultAzureCredential()

    @property
    def client(self) -> Client:
        if self._bound_client or type(self).credential is AzureBlobPath.credential:
            return super().client
        owner = type(self), self.storage_account
        if owner not in _clients:
            _clients[owner] = Client(azure_credential=self.credential())
        return _clients[owner]


_native.bind_class(AzureBlobPath.kind, AzureBlobPath)
