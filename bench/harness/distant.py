"""Starts bench-distant, and asks it what a tool did."""

import contextlib
import json
import subprocess
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from urllib.request import Request

from . import programs, stores
from .failure import require
from .job import Figures
from .processes import started

NO_DELAY = ("--reply-ms=0", "--page-ms=0")


@dataclass(frozen=True)
class Store:
    port: int

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.port}"

    def ask(self, method: str, path: str) -> bytes:
        with stores.fetch(Request(f"{self.url}/{path}", method=method)) as reply:
            return reply.read()

    def counts(self) -> Figures:
        counts: Figures = json.loads(self.ask("GET", "_counts"))
        return counts

    def take_counts(self, *, uploads: int = 0) -> Figures:
        """Fails unless the store had this many correct uploads, and no other change."""
        counts = json.loads(self.ask("POST", "_counts"))
        expected = {"correct_uploads": uploads, "wrong_uploads": 0, "deletes": 0}
        for name, count in expected.items():
            require(counts[name] == count, f"{counts[name]} {name.replace('_', ' ')}, not {count}")
        return {name: counts[name] for name in ("requests", "listings", "connections")}

    def check_upload(self, bucket: str, sizes: Mapping[str, int]) -> Figures:
        """The store has verified the bytes that came, so this adds that all of them came."""
        figures = self.take_counts(uploads=len(sizes))
        found = stores.S3(self.url).listed(bucket, "tree/", "Size")
        expected = {name: str(size) for name, size in sizes.items()}
        require(found == expected, "the keys or sizes in the store are not those of the files")
        return figures


@contextlib.contextmanager
def serving(bucket: str, *flags: str) -> Iterator[Store]:
    """With the bucket's keys already generated, which no tool should be timed for."""
    command = [str(programs.tool("bench-distant")), "--watch-stdin", *flags]
    with started(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout
        port = process.stdout.readline()
        require(bool(port), "bench-distant did not start")
        store = Store(int(port))
        store.ask("PUT", bucket)
        store.take_counts()
        yield store
