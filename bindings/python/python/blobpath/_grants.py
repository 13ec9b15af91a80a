"""Grants: which prefixes a client or a plugin may reach, how, and how much."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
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
    max_bytes_read: int | None = field(default=None, kw_only=True)
    max_bytes_written: int | None = field(default=None, kw_only=True)
    max_requests: int | None = field(default=None, kw_only=True)
    audit: Callable[[str], object] | None = field(default=None, kw_only=True)
    """Hears each decision as a line, before any request, on any thread."""

    def _portable(self) -> tuple[Any, Any]:
        """The prefixes as text and the quotas, as pairs. A record keeps a path's region."""
        allow = [
            (it.to_json() if isinstance(it, _native.Path) else it, names)
            for it, names in self.allow.items()
        ]
        quotas = "max_bytes_read", "max_bytes_written", "max_requests"
        return tuple(allow), tuple((name, getattr(self, name)) for name in quotas)

    def _for(self, connection: _native.Connection) -> _native.Grants:
        return _native.Grants(
            [(prefix_of(connection, prefix), names) for prefix, names in self.allow.items()],
            max_bytes_read=self.max_bytes_read,
            max_bytes_written=self.max_bytes_written,
            max_requests=self.max_requests,
            audit=self.audit,
        )
