"""Grants: which prefixes a client or a plugin may reach, how, and how much."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from blobpath import _native
from blobpath._errors import InvalidPath


def prefix_of(connection: _native.Connection, given: _native.Path | str) -> _native.Path:
    """A prefix as the client parses it, since its region decides where requests go."""
    prefix = connection.locate(_native.Path, given) if isinstance(given, str) else given
    if not isinstance(prefix, _native.Path):
        raise InvalidPath(f"{given}: a prefix is a blob path, such as s3://bucket/in/")
    return prefix


@dataclass(frozen=True)
class Grants:
    """Prefixes with the operations that each allows, and quotas. All else is denied.

    Grants({"s3://acme/in/": "read,list", "s3://acme/out/": "write"}, max_bytes_written=1 << 30)
    """

    __module__ = "blobpath"

    allow: Mapping[Any, str]
    """For each path or URI, any of `read`, `list`, `write`, `delete`, `presign` and `manage`."""
    _: KW_ONLY
    max_bytes_read: int | None = None
    max_bytes_written: int | None = None
    max_requests: int | None = None
    audit: Callable[[str], object] | None = None
    """Hears each decision as a line, before any request, on any thread."""

    def _for(self, connection: _native.Connection) -> _native.Grants:
        return _native.Grants(
            [(prefix_of(connection, prefix), names) for prefix, names in self.allow.items()],
            max_bytes_read=self.max_bytes_read,
            max_bytes_written=self.max_bytes_written,
            max_requests=self.max_requests,
            audit=self.audit,
        )
