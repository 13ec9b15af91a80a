"""What operations take and answer. The native module fills the dataclasses in field order."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypedDict

if TYPE_CHECKING:
    from collections.abc import Sequence
    from datetime import datetime

    from blobpath._errors import BlobPathError
    from blobpath._path import BlobPath


class SerialisedBlobPath(TypedDict):
    """A path's record, ready for `json.dumps`."""

    kind: str
    payload: Any


class Attributes(TypedDict, total=False):
    """What a blob holds beside its bytes."""

    content_type: str | None
    headers: dict[str, str] | None
    metadata: dict[str, str] | None
    tags: dict[str, str] | None


class WriteOptions(Attributes, total=False):
    create_only: bool
    if_match: str | None


class CopyOptions(WriteOptions, total=False):
    version_id: str | None


class Selection(TypedDict, total=False):
    glob: str | None
    where: str | None


class Patterns(TypedDict, total=False):
    include: Sequence[str]
    exclude: Sequence[str]


class Copying(Attributes, Patterns, total=False):
    """What copying a tree and a sync share."""

    skip_existing: bool
    follow_symlinks: bool | None
    preserve: bool
    dry_run: bool


class TreeOptions(Copying, Selection, total=False):
    create_only: bool
    keep_names: bool


class SyncOptions(Copying, total=False):
    delete: bool
    max_delete: int | None
    whole_root: bool


class MetadataOptions(Selection, Patterns, total=False):
    content_type: str | None
    headers: dict[str, str] | None
    metadata: dict[str, str] | None
    remove_headers: Sequence[str]
    remove_metadata: Sequence[str]
    recursive: bool
    dry_run: bool


@dataclass(frozen=True, slots=True)
class Entry:
    """A snapshot of a blob, a folder or one version of a blob. Reading it costs no request."""

    path: BlobPath
    is_dir: bool
    size: int
    last_modified: datetime | None
    etag: str | None
    version_id: str | None
    is_latest: bool
    is_delete_marker: bool

    @property
    def st_size(self) -> int:
        """The size, under its name in `os.stat_result`."""
        return self.size

    @property
    def st_mtime(self) -> float:
        """Seconds since 1970, or 0 where the store tells no time, as for most folders."""
        return self.last_modified.timestamp() if self.last_modified else 0.0


@dataclass(frozen=True, slots=True)
class Stat(Entry):
    """All that one request tells of a blob or folder."""

    headers: dict[str, str]
    metadata: dict[str, str]
    expires: datetime | None
    """When a lifecycle rule will delete the blob."""

    @property
    def content_type(self) -> str | None:
        """The `content-type` header."""
        return self.headers.get("content-type")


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
    """Files, counted."""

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
    """Empty, except in `Incomplete.report`."""
    dropped: tuple[str, ...]
    planned: tuple[Action, ...]
    """Empty, except in a dry run."""
    skipped: int = 0
    """Files and links that an option to skip them left alone, and sources that a pattern did."""
