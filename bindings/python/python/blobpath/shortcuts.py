"""Transfers where either end may be an OS path.

An end is a `BlobPath`, an `os.PathLike`, or text: a URI, a record or an OS path.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from blobpath._options import CopyOptions, OnProgress, SyncOptions, TreeOptions, WriteOptions
from blobpath._results import Report, Written
from blobpath._transfers import Location, connect_transfer, copy_file

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["copy_tree", "cp", "move", "move_tree", "sync"]


def cp(
    src: Location,
    dest: Location,
    *,
    preserve: bool = False,
    progress: OnProgress = None,
    **options: Unpack[CopyOptions],
) -> Written:
    """See `BlobPath.cp`."""
    return copy_file(src, dest, {**options, "progress": progress}, preserve)


def move(
    src: Location,
    dest: Location,
    *,
    preserve: bool = False,
    progress: OnProgress = None,
    **options: Unpack[WriteOptions],
) -> Written:
    """See `BlobPath.move`."""
    connection, source, target = connect_transfer(src, dest)
    return connection.move_file(
        source, target, {**options, "preserve": preserve, "progress": progress}
    )


def copy_tree(src: Location, dest: Location, **options: Unpack[TreeOptions]) -> Report:
    """See `BlobPath.copy_tree`."""
    connection, source, target = connect_transfer(src, dest)
    return connection.copy_tree(source, target, options)


def move_tree(
    src: Location, dest: Location, *, whole_root: bool = False, **options: Unpack[TreeOptions]
) -> Report:
    """See `BlobPath.move_tree`."""
    connection, source, target = connect_transfer(src, dest)
    return connection.move_tree(source, target, {**options, "whole_root": whole_root})


def sync(src: Location, dest: Location, **options: Unpack[SyncOptions]) -> Report:
    """See `BlobPath.sync`."""
    connection, source, target = connect_transfer(src, dest)
    return connection.sync(source, target, options)
