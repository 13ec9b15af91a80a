"""The interface that every path has, where programs written for `blob_path` look for it."""

from blobpath._presigned import Presigned
from blobpath.core.interface import BlobPath, DoesNotExist, SerialisedBlobPath

__all__ = ["BlobPath", "DoesNotExist", "Presigned", "SerialisedBlobPath"]
