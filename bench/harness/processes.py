"""Child processes that end with the block that started them."""

import contextlib
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import servers

from . import programs

Stream = IO[bytes] | int | None


@contextlib.contextmanager
def started(
    command: Sequence[str | Path],
    *,
    variables: Mapping[str, str] | None = None,
    stdin: Stream = subprocess.DEVNULL,
    stdout: Stream = None,
    stderr: Stream = None,
) -> Iterator[subprocess.Popen[bytes]]:
    with subprocess.Popen(
        command, env=variables, stdin=stdin, stdout=stdout, stderr=stderr, start_new_session=True
    ) as process:
        try:
            yield process
        finally:
            if process.returncode is None:
                servers.stop(process)


@dataclass(frozen=True)
class CountingServer:
    url: str
    questions: IO[bytes]
    answers: IO[bytes]

    def take_count(self) -> int:
        self.questions.write(b"\n")
        self.questions.flush()
        return int(self.answers.readline())


@contextlib.contextmanager
def counting_server(name: str, *arguments: str | int) -> Iterator[CountingServer]:
    """bench-proxy or bench-listing."""
    command = [str(part) for part in (programs.tool(name), *arguments)]
    with started(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdin
        assert process.stdout
        port = int(process.stdout.readline())
        yield CountingServer(f"http://127.0.0.1:{port}", process.stdin, process.stdout)
