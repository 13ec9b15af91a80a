"""The keyword options of operations."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeAlias, TypedDict

from blobpath._results import Progress

OnProgress: TypeAlias = Callable[[Progress], object] | None
"""Is called up to ten times a second, and at the end. Its exception stops the transfer."""


class Attributes(TypedDict, total=False):
    """What a blob holds beside its bytes."""

    content_type: str | None
    headers: dict[str, str] | None
    metadata: dict[str, str] | None
    tags: dict[str, str] | None
    storage_class: str | None
    sse: str | None
    sse_kms_key_id: str | None
    acl: str | None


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


class CommonTreeOptions(Attributes, Patterns, total=False):
    """The options that copying a tree and a sync share."""

    skip_existing: bool
    skip_archived: bool
    follow_symlinks: bool | None
    preserve: bool
    progress: OnProgress
    dry_run: bool


class TreeOptions(CommonTreeOptions, Selection, total=False):
    create_only: bool
    keep_names: bool


class SyncOptions(CommonTreeOptions, total=False):
    delete: bool
    max_delete: int | None
    size_only: bool
    whole_root: bool


class MetadataOptions(Selection, Patterns, total=False):
    content_type: str | None
    headers: dict[str, str] | None
    metadata: dict[str, str] | None
    remove_headers: Sequence[str]
    remove_metadata: Sequence[str]
    recursive: bool
    dry_run: bool
