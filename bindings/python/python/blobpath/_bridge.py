"""Awaiting the native module's operations, which run on its own threads."""

from __future__ import annotations

import asyncio
import contextlib
import socket
import threading
import weakref
from typing import Any

from blobpath import _native

_bridges: weakref.WeakKeyDictionary[asyncio.AbstractEventLoop, _native.Bridge]
_bridges = weakref.WeakKeyDictionary()


def _connect(loop: asyncio.AbstractEventLoop) -> _native.Bridge:
    receiver, sender = socket.socketpair()
    bridge = _native.Bridge(sender)

    def deliver() -> None:
        with contextlib.suppress(BlockingIOError):
            receiver.recv(64)
        bridge.deliver()

    try:
        loop.add_reader(receiver.fileno(), deliver)
    except NotImplementedError:
        # The default loop on Windows watches no socket that it has not read from itself.
        threading.Thread(target=_relay, args=(receiver, weakref.ref(loop)), daemon=True).start()
    else:
        receiver.setblocking(False)
        weakref.finalize(loop, receiver.close).atexit = False
    return bridge


def _relay(receiver: socket.socket, loop: weakref.ref[asyncio.AbstractEventLoop]) -> None:
    """Wakes the loop for each message. It ends with the bridge, which ends with the loop."""

    def wake() -> None:
        if (alive := loop()) is not None:
            alive.call_soon_threadsafe(_bridges[alive].deliver)

    with receiver, contextlib.suppress(OSError, RuntimeError):
        while receiver.recv(64):
            wake()


def for_this_loop(connection: _native.Connection) -> Any:
    """The same connection, whose calls start an operation that `finished` awaits."""
    loop = asyncio.get_running_loop()
    if (bridge := _bridges.get(loop)) is None:
        bridge = _bridges[loop] = _connect(loop)
    return connection.through(bridge)


async def finished(operation: _native.Operation) -> Any:
    """The operation's answer. Cancelling stops it."""
    try:
        return await operation.future
    finally:
        operation.abort()
