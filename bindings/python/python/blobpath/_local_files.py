"""The file that `local_file` gives, which lasts until its `with` block ends."""

from __future__ import annotations

import tempfile
from contextlib import ExitStack
from pathlib import Path

from blobpath import _native
from blobpath._raw_files import temporary_folder


def hold(file: _native.LocalFile, held: ExitStack) -> Path:
    held.callback(file.release)
    return file.path


def place_for_copy(blob: _native.Path, held: ExitStack) -> Path:
    """It has the blob's suffixes, by which libraries tell a format."""
    folder = held.enter_context(tempfile.TemporaryDirectory(dir=temporary_folder()))
    return Path(folder, f"blob{''.join(blob.suffixes)[-100:]}")
