"""What describes a test server."""

import contextlib
import random
import socket
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

HERE = Path(__file__).resolve().parent
HOME = HERE.parent.parent / ".servers"
ACCESS_KEY, SECRET_KEY = "testkey", "testsecret"


@dataclass(frozen=True)
class Server:
    name: str
    port: int
    command: Sequence[str | Path]
    variables: Mapping[str, str] = field(default_factory=dict)
    set_up: Callable[[], None] = lambda: None
    """Runs once the server answers."""


def free_ports(count: int) -> list[int]:
    """Ports below the range of outgoing connections, which could take one before its server.

    SeaweedFS also listens 10,000 above each of its ports.
    """
    found: list[int] = []
    for port in random.sample(range(12000, 22000), 1000):
        with socket.socket() as probe, socket.socket() as twin, contextlib.suppress(OSError):
            probe.bind(("127.0.0.1", port))
            twin.bind(("127.0.0.1", port + 10000))
            found.append(port)
        if len(found) == count:
            return found
    raise RuntimeError("no free loopback ports")
