"""`BlobPathError`. It stands alone since a `Report` holds errors, and `Incomplete` a report."""

from __future__ import annotations

from typing import ClassVar


class BlobPathError(Exception):
    """The base of this package's errors. It reads `PATH: MESSAGE (CODE); HINT`."""

    __module__ = "blobpath"

    kind: ClassVar[str] = "other"
    """The error's name in every language, such as `does-not-exist`."""
    path: str | None = None
    code: str | None = None
    """The service's own code, such as `NoSuchBucket`."""
    hint: str | None = None

    def __init_subclass__(cls) -> None:
        # Tracebacks and pickles should name the public module.
        if cls.__module__ == "blobpath._errors" and not cls.__name__.startswith("_"):
            cls.__module__ = "blobpath"
