"""Random access to one blob in the distant store."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from .. import distant, files, programs
from ..job import OURS, Command, Contender, Figures, Goal, Job, Trial
from ..lab import Lab

BUCKET, NAME, READS = "flat-1-256m", "0000000.bin", 200


@contextlib.contextmanager
def seeks(lab: Lab) -> Iterator[Trial]:
    count, uri = lab.scaled(READS), f"s3://{BUCKET}/tree/{NAME}"
    command: Command = [
        programs.package("bench-library"),
        "seeks",
        uri,
        lab.generated(BUCKET) / NAME,
    ]
    with distant.serving(BUCKET) as store:

        def check(_: Path) -> Figures:
            """The program compares the bytes itself."""
            each = store.counts()["bytes_sent"] / count / files.KIB
            return store.take_counts() | {"fetched_for_each_kib": each}

        yield Trial([*command, str(count)], check, store.url)


JOBS = [
    Job(
        "distant-seeks",
        "200 scattered reads of 10 KB",
        [Contender(OURS, seeks, is_peer=False)],
        # One connection opens the blob, and is closed by the first seek.
        [Goal("fetched_for_each_kib", 128), Goal("connections", 2)],
        is_distant=True,
    )
]
