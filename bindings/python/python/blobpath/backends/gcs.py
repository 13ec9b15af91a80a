"""Google Cloud Storage."""

from __future__ import annotations

from pathlib import PurePath
from typing import TYPE_CHECKING, TypedDict

from blobpath import _native
from blobpath._client import Client
from blobpath._presigned import CloudBlobPath

if TYPE_CHECKING:
    from typing_extensions import Self

__all__ = ["GCSBlobPath", "Payload"]


class Payload(TypedDict):
    """The payload of a `GCSBlobPath`'s record."""

    bucket: str
    object_key: list[str]


class GCSBlobPath(CloudBlobPath):
    """`GCSBlobPath(bucket, object_key)`, or `GCSBlobPath("gs://bucket/key")`.

    `create_default` reads `IMPLICIT_BLOB_PATH_GEN_GCS_BUCKET`.
    """

    __slots__ = ()

    kind = "blob-path-gcs"

    def __new__(
        cls,
        bucket: str | GCSBlobPath,
        object_key: str | PurePath | None = None,
        *,
        client: Client | None = None,
    ) -> Self:
        return cls._from_uri_or_fields(client, bucket=bucket, object_key=object_key)

    @property
    def bucket(self) -> str:
        """The bucket's name."""
        return self._field_values[0]

    @property
    def object_key(self) -> PurePath:
        """The key as a `PurePath`, which drops empty parts. `key` is exact."""
        return PurePath(*self.serialise()["payload"]["object_key"])


_native.bind_class(GCSBlobPath.kind, GCSBlobPath)
