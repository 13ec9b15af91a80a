"""Amazon S3 and compatible stores."""

from __future__ import annotations

import inspect
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, ClassVar, TypedDict

from blobpath import _native
from blobpath._client import Client, client_from_session_factory
from blobpath._presigned import CloudBlobPath

if TYPE_CHECKING:
    from typing_extensions import Self

__all__ = ["Payload", "S3BlobPath"]


class Payload(TypedDict):
    """The payload of an `S3BlobPath`'s record."""

    bucket: str
    region: str
    object_key: list[str]


class S3BlobPath(CloudBlobPath):
    """`S3BlobPath(bucket, region, object_key)`, or `S3BlobPath("s3://bucket/key")`.

    A subclass may override `session`, `upload` and `download`. `create_default` reads
    `IMPLICIT_BLOB_PATH_GEN_S3_BUCKET` and `IMPLICIT_BLOB_PATH_GEN_S3_REGION`.
    """

    __slots__ = ()

    kind = "blob-path-aws"
    _session_client: ClassVar[Client]

    def __new__(
        cls,
        bucket: str | S3BlobPath,
        region: str | None = None,
        object_key: str | PurePath | None = None,
        *,
        client: Client | None = None,
    ) -> Self:
        return cls._from_uri_or_fields(client, bucket=bucket, region=region, object_key=object_key)

    @property
    def bucket(self) -> str:
        """The bucket's name."""
        return self._field_values[0]

    @property
    def region(self) -> str:
        """The bucket's region. A wrong one is followed once and remembered."""
        return self._field_values[1]

    @property
    def object_key(self) -> PurePath:
        """The key as a `PurePath`, which drops empty parts. `key` is exact."""
        return PurePath(*self.serialise()["payload"]["object_key"])

    @classmethod
    def session(cls) -> Any:
        """A new `boto3.Session`. An override, also a class method, supplies the credentials.

        Without an override it is never called, and boto3 is not needed.
        """
        import boto3

        return boto3.Session()

    @classmethod
    def _class_client(cls) -> Client:
        if inspect.getattr_static(cls, "session") is vars(S3BlobPath)["session"]:
            return super()._class_client()
        if "_session_client" not in vars(cls):
            cls._session_client = client_from_session_factory(cls.session)
        return cls._session_client

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.bucket!r}, {self.region!r}, {self.key!r})"


_native.bind_class(S3BlobPath.kind, S3BlobPath)
