"""What the stores share."""

import uuid
from typing import NamedTuple


class Listed(NamedTuple):
    etag: str
    time: float


def bucket_name():
    return f"scenarios-{uuid.uuid4().hex[:12]}"


def as_utf8(header):
    """Python reads a header's bytes as Latin-1, and browsers read a file's name as UTF-8."""
    return header and header.encode("latin-1").decode(errors="replace")
