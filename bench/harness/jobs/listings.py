"""Listing, and syncs with nothing to do, against a generated bucket."""

import contextlib
import functools
import re
from collections.abc import Iterator
from pathlib import Path

from .. import files
from ..failure import require
from ..job import Contender, Goal, Job, Trial, against_peers
from ..lab import Lab
from ..processes import CountingServer, counting_server
from ..tools import BLOB_PATH, MATCHED, Tool, contenders

SIZE = 4 * files.KIB
LISTED = "s3://generated/tree"


def generated(count: int) -> contextlib.AbstractContextManager[CountingServer]:
    return counting_server("bench-listing", count, SIZE, files.md5(bytes(SIZE)), files.MODIFIED)


def check_listing(output: Path, count: int) -> None:
    found = re.findall(rf"\b{SIZE}\s.*?(\d{{4}}/\d{{7}}\.bin)$", output.read_text(), re.MULTILINE)
    expected = [files.relative_name(index) for index in range(count)]
    require(sorted(found) == expected, f"the {len(found)} keys listed are not the {count} held")


@contextlib.contextmanager
def listing(count: int, tool: Tool, lab: Lab) -> Iterator[Trial]:
    count = lab.scaled(count)
    with generated(count) as server:
        command = tool.command(lab, "list", LISTED)
        yield Trial(command, lambda output: check_listing(output, count), server.url)


@contextlib.contextmanager
def unchanged(count: int, tool: Tool, lab: Lab, *, journal: bool = True) -> Iterator[Trial]:
    tree = lab.tree(count, SIZE, all_equal=True)
    with generated(len(tree.md5s)) as server, lab.folder() as empty:
        command = tool.command(lab, "sync", tree.folder, LISTED)
        if tool.name == BLOB_PATH.name and journal:
            # The sync that filled the bucket would have left one.
            lab.run(*command, s3=server.url)
        yield Trial(
            command,
            lambda _: require(server.take_count() == 0, "it tried to change the bucket"),
            server.url,
            variables={} if journal else {"XDG_STATE_HOME": str(empty)},
        )


WITHOUT_JOURNAL = Contender(
    "blob-path, no journal",
    functools.partial(unchanged, 100_000, BLOB_PATH, journal=False),
    is_peer=False,
)
JOBS = [
    Job(
        "list",
        "List 100,000 generated keys",
        contenders(MATCHED, functools.partial(listing, 100_000)),
        against_peers(cpu=0.5),
    ),
    Job(
        "list-million",
        "List 1,000,000 generated keys",
        contenders([BLOB_PATH], functools.partial(listing, 1_000_000)),
        [Goal("peak_mib", 64), Goal("wall_s", against_job="list")],
        runs=1,
        counts_requests=False,
    ),
    Job(
        "sync-small",
        "Unchanged sync, 10,000 generated keys",
        contenders([BLOB_PATH], functools.partial(unchanged, 10_000)),
        [],
    ),
    Job(
        "sync",
        "Unchanged sync, 100,000 generated keys",
        [*contenders(MATCHED, functools.partial(unchanged, 100_000)), WITHOUT_JOURNAL],
        [*against_peers(cpu=0.5), Goal("peak_mib", 128), Goal("wall_s", against_job="sync-small")],
    ),
]
