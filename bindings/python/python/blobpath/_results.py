"""What operations return. The native module fills the dataclasses in field order."""

from __future__ import annotations

from dataclasses import dataclass

from blobpath._base_error import BlobPathError


@dataclass(frozen=True, slots=True)
class Written:
    """The blob that a write or a copy made."""

    size: int
    etag: str | None
    version_id: str | None
    dropped: tuple[str, ...]
    """What the destination could not hold: `metadata`, `tags`."""


@dataclass(frozen=True, slots=True)
class Usage:
    """A number of files and their total size."""

    files: int
    bytes: int


@dataclass(frozen=True, slots=True)
class Action:
    """One step of a dry run. Its paths are URIs or OS paths."""

    operation: str
    """`copy`, `move`, `delete`, `mkdir` or `update`."""
    path: str
    destination: str | None
    version_id: str | None
    size: int
    reason: str
    """Why a sync needs it."""


@dataclass(frozen=True, slots=True)
class Report:
    """What an operation on a tree did or, in a dry run, would do."""

    copied: int
    bytes: int
    deleted: int
    unchanged: int
    failures: tuple[BlobPathError, ...]
    """The error of each file that failed. Empty, except in `Incomplete.report`."""
    dropped: tuple[str, ...]
    planned: tuple[Action, ...]
    """The steps that would be taken. Empty, except in a dry run."""
    skipped: int = 0
    """Files and links that an option to skip them left alone, and sources that a pattern did."""
    warnings: tuple[str, ...] = ()
    """What deserves a look and is no failure, such as names that only look alike."""


@dataclass(frozen=True, slots=True)
class Progress:
    """How far a transfer has come. A tree's totals grow while it is being listed."""

    bytes: int
    total_bytes: int
    files: int
    total_files: int
