"""The two ends of a transfer, and what to do where a class has overrides."""

from __future__ import annotations

import os
import re
import shutil
import tempfile
from typing import Any, TypeAlias

from blobpath import _native
from blobpath._base_path import BaseBlobPath
from blobpath._client import DEFAULT_CLIENT
from blobpath._errors import Unsupported
from blobpath._files import BUFFER_SIZE
from blobpath._raw_files import temporary_folder
from blobpath._results import Written

Location: TypeAlias = BaseBlobPath | str | os.PathLike[str]
"""A path; a URI or a record as text; another library's path to a URI; or an OS path."""

_Resolved: TypeAlias = BaseBlobPath | str
"""A path, or an OS path."""

# A scheme has two letters or more, unlike a Windows drive.
_URI = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+://")


def uri_of(location: object) -> str | None:
    """Its text, if that is a URI. The `__fspath__` of such a path would name a temporary copy."""
    text = str(location)
    return text if _URI.match(text) else None


def text_of(location: str | os.PathLike[str]) -> str:
    return uri_of(location) or os.fsdecode(location)


def resolve_ends(source: Location, destination: Location) -> tuple[_Resolved, _Resolved]:
    """Turns each end into a path or an OS path. A URI takes the client of the other end."""
    given = [end.client for end in (source, destination) if isinstance(end, BaseBlobPath)]
    client = given[0] if given else DEFAULT_CLIENT

    def resolve(end: Location) -> _Resolved:
        if isinstance(end, BaseBlobPath):
            return end
        text = text_of(end)
        if not isinstance(end, str) and not uri_of(text):
            return text
        found = client._connect().locate(BaseBlobPath, text)
        return found if isinstance(found, str) else found.with_client(client)

    return resolve(source), resolve(destination)


def _connect(source: _Resolved, destination: _Resolved) -> _native.Connection:
    """The connection for both ends, in which each keeps its own client and grants."""
    paths = [end for end in (source, destination) if not isinstance(end, str)]
    if len(paths) < 2 or paths[0].client is paths[1].client:
        return (paths[0].client if paths else DEFAULT_CLIENT)._connect()
    return _native.Connection.between(*((path._connect(), path) for path in paths))


def _has_override(source: _Resolved, destination: _Resolved) -> bool:
    return (not isinstance(source, str) and source._overrides("download")) or (
        not isinstance(destination, str) and destination._overrides("upload")
    )


def connect_transfer(
    source: Location, destination: Location
) -> tuple[_native.Connection, _Resolved, _Resolved]:
    """The connection and both ends for a move or a tree, which have no fallback in Python."""
    source, destination = resolve_ends(source, destination)
    if _has_override(source, destination):
        raise Unsupported(
            f"{source}: this would bypass an overridden upload or download; use cp on each file"
        )
    return _connect(source, destination), source, destination


def copy_file(
    source: Location, destination: Location, options: dict[str, Any], preserve: bool
) -> Written:
    source, destination = resolve_ends(source, destination)
    if not _has_override(source, destination):
        options = {**options, "preserve": preserve}
        return _connect(source, destination).copy(source, destination, options)
    if preserve:
        raise Unsupported(f"{source}: only the bytes are copied here, so nothing is preserved")
    return _copy_through_python(source, destination, options)


def _copy_through_python(
    source: _Resolved, destination: _Resolved, options: dict[str, Any]
) -> Written:
    """Copies the bytes alone, opening each end with its own class and client."""
    version_id = options.pop("version_id", None)
    if options.pop("progress", None) is not None:
        raise Unsupported(f"{source}: an overridden upload or download tells no progress")
    if isinstance(destination, str):
        # By way of a temporary file, so that the host names the target and replaces it whole.
        assert not isinstance(source, str)
        with tempfile.TemporaryDirectory(dir=temporary_folder()) as folder:
            staged = os.path.join(folder, source.name)
            with source.open("rb", version_id=version_id) as reader, open(staged, "xb") as writer:
                shutil.copyfileobj(reader, writer, BUFFER_SIZE)
            return source._connect().copy(staged, destination, options)

    if destination.inspect()["is_dir"]:
        destination /= os.path.basename(source) if isinstance(source, str) else source.name
    if isinstance(source, str) and version_id is not None:
        raise Unsupported(f"{source}: an OS path has no versions")
    with (
        open(source, "rb")
        if isinstance(source, str)
        else source.open("rb", version_id=version_id) as reader,
        destination.open("wb", **options) as writer,
    ):
        shutil.copyfileobj(reader, writer, BUFFER_SIZE)
        size = writer.tell()
    return Written(size, None, None, ("metadata", "tags") if not isinstance(source, str) else ())
