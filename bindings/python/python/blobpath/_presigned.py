"""Presigned URLs, which only the clouds have."""

from typing import Literal, Protocol, runtime_checkable

from blobpath._path import BlobPath


@runtime_checkable
class Presigned(Protocol):
    """A path that can give a URL for a plain HTTP request."""

    def presigned_url(self, expiry_seconds: int) -> str:
        """A URL that lets anyone download the blob for that long."""


class CloudBlobPath(BlobPath):
    __slots__ = ()

    def presigned_url(
        self, expiry_seconds: int = 3600, *, method: Literal["GET", "PUT"] = "GET"
    ) -> str:
        """A URL that lets anyone download the blob, which must exist, or upload it, for a time."""
        return self._connect().presign(self, method, expiry_seconds)
