"""Awaiting the native module's operations, which run on its own threads."""

from __future__ import annotations

import asyncio
import weakref
from typing import Any

from blobpath import _native

_bridges: weakref.WeakKeyDictionary[asyncio.AbstractEventLoop, _native.Bridge]
_bridges = weakref.WeakKeyDictionary()


def for_this_loop(connection: _native.Connection) -> Any:
    """The same connection, whose calls start an operation that `finished` awaits."""
    loop = asyncio.get_running_loop()
    if (bridge := _bridges.get(loop)) is None:
        bridge = _bridges[loop] = _native.Bridge()
        loop.add_reader(bridge.fileno(), bridge.deliver)
    return connection.through(bridge)


async def finished(operation: _native.Operation) -> Any:
    """The operation's answer. Cancelling stops it."""
    try:
        return await operation.future
    finally:
        operation.abort()
