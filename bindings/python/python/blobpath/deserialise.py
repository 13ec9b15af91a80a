"""Reading records."""

from collections.abc import Mapping
from typing import Any

from blobpath._path import BlobPath

__all__ = ["deserialise"]


def deserialise(payload: Mapping[str, Any] | str) -> BlobPath:
    """The path that a record, or its JSON, names: an instance of its kind's class."""
    return BlobPath.deserialise(payload)
