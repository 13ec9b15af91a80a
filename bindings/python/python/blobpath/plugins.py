"""Runs WASI programs that you do not trust. They get mounts and grants, and no credential.

plugin = Plugin("resvg.wasm")
plugin.run("/in/a.svg", "/out/a.png", mounts={"/in": art}, writable_mounts={"/out": images})
"""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from blobpath import _native
from blobpath._base_error import BlobPathError
from blobpath._client import DEFAULT_CLIENT, Client
from blobpath._errors import InvalidInput
from blobpath._grants import Grants, prefix_of
from blobpath._path import BlobPath

__all__ = ["Finished", "Plugin"]

# How much of the end of stderr an exception quotes.
_QUOTED_BYTES = 2000


@dataclass(frozen=True, slots=True)
class Finished:
    """What one run has printed, and why it has failed if it has."""

    stdout: bytes
    stderr: bytes
    error: BlobPathError | None


def _client_for(client: Client | None, prefixes: list[object]) -> Client:
    """The one client of a run. A prefix that is bound to another would name another store."""
    bound = {it._bound_client for it in prefixes if isinstance(it, BlobPath)} - {None}
    chosen = client or next(iter(bound), None) or DEFAULT_CLIENT
    if bound - {chosen}:
        raise InvalidInput("a run has one client, and these prefixes are bound to another")
    return chosen


class Plugin:
    """A compiled `wasi:cli` component or preview 1 module, from its bytes, its file or its blob.

    Each run is a new instance, so threads may share one plugin for any number of tenants.
    """

    def __init__(self, program: bytes | str | os.PathLike[str] | BlobPath) -> None:
        if isinstance(program, str):
            program = DEFAULT_CLIENT._connect().locate(BlobPath, program)
        if not isinstance(program, bytes):
            program = (program if isinstance(program, BlobPath) else Path(program)).read_bytes()
        self._compiled = _native.Plugin(program)

    def run(
        self,
        *arguments: str,
        mounts: Mapping[str, BlobPath | str] | None = None,
        writable_mounts: Mapping[str, BlobPath | str] | None = None,
        grants: Grants | None = None,
        client: Client | None = None,
        env: Mapping[str, str] | None = None,
        stdin: bytes = b"",
        max_time: float | None = None,
        max_memory: int | None = None,
        max_scratch: int | None = None,
        max_handles: int | None = None,
        max_buffers: int | None = None,
        max_output: int = 16 << 20,
        check: bool = True,
    ) -> Finished:
        """Runs it to its end. Ctrl-C stops it, and leaves the old blobs of its open files.

        Args:
            mounts: Read-only folders, such as `{"/in": "s3://acme/in/"}`.
            writable_mounts: Folders that it may change.
            grants: Further prefixes for the blob API, and the quotas and audit of the whole run.
            client: By default, the one that the prefixes are bound to.
            max_time: Seconds of wall time (60).
            max_memory: Bytes of memory (256 MiB).
            max_scratch: Bytes for its `/tmp`, and for files that it is writing (1 GiB).
            max_handles: Readers and writers that are open at once (64).
            max_buffers: Bytes that the host buffers for those (128 MiB).
            max_output: Bytes of stdout, and of stderr.
            check: Raises a failure, instead of giving it as `error`.
        """
        given = [(*it, False) for it in (mounts or {}).items()]
        given += [(*it, True) for it in (writable_mounts or {}).items()]
        prefixes = [*(prefix for _, prefix, _ in given), *(grants.allow if grants else ())]
        connection = _client_for(client, prefixes)._connect()
        stdout, stderr, error = self._compiled.run(
            connection,
            list(arguments),
            dict(env or {}),
            stdin,
            max_output,
            mounts=[(folder, prefix_of(connection, it), writes) for folder, it, writes in given],
            grants=grants and grants._for(connection),
            max_time=max_time,
            max_memory=max_memory,
            max_scratch=max_scratch,
            max_handles=max_handles,
            max_buffers=max_buffers,
        )
        if check and error is not None:
            said = stderr[-_QUOTED_BYTES:].decode(errors="replace").strip()
            error.args = (f"{error}\n{said}".strip(),)
            raise error
        return Finished(stdout, stderr, error)
