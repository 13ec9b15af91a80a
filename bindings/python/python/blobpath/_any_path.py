"""`AnyPath`: the constructor for text that may name a file on this machine."""

from __future__ import annotations

import os
from pathlib import Path

from blobpath._client import DEFAULT_CLIENT, Client
from blobpath._path import BlobPath
from blobpath._transfers import uri_of


def AnyPath(
    path: str | os.PathLike[str] | BlobPath, /, *segments: str, client: Client | None = None
) -> BlobPath | Path:
    """A `BlobPath` for a URI or a record, and a `pathlib.Path` for an OS path or a `file:` URL."""
    if not isinstance(path, BlobPath):
        path = uri_of(path) or path
    found = (
        (client or DEFAULT_CLIENT)._connect().locate(BlobPath, path)
        if isinstance(path, str)
        else path
    )
    if isinstance(found, BlobPath):
        return BlobPath(found, client=client).joinpath(*segments)
    return Path(found, *segments)
