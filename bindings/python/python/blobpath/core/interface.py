"""The names of `blob_path.core.interface`."""

from blobpath._errors import DoesNotExist
from blobpath._path import BlobPath
from blobpath._values import SerialisedBlobPath

__all__ = ["BlobPath", "DoesNotExist", "SerialisedBlobPath"]
