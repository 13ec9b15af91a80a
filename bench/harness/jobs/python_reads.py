"""Reads from Python beside s3fs and obstore. Each process times itself, and checks its answers."""

import contextlib
import functools
from collections.abc import Iterator, Sequence

from .. import distant, programs
from ..job import BEST_PEER, OURS, Contender, Goal, Job, Trial
from ..lab import Lab
from .library import printed_figures

SCRIPT = programs.ROOT / "bindings/python/bench_io.py"


@contextlib.contextmanager
def reads(job: str, count: int, flags: Sequence[str], library: str, lab: Lab) -> Iterator[Trial]:
    python, folder = programs.python_with_wheel(), lab.scratch / "python-files"
    if not folder.exists():
        folder.mkdir()
        lab.run(python, SCRIPT, folder, "write")
    options = [f"--library={library}", f"--count={lab.scaled(count)}"]
    with distant.serving("files", f"--files={folder}", *flags) as store:
        yield Trial([python, SCRIPT, folder, job, *options], printed_figures, store.url)


def _job(name: str, title: str, goal: Goal, count: int = 1, flags: Sequence[str] = ()) -> Job:
    contenders = [
        Contender(tool, functools.partial(reads, name, count, flags, library), is_peer=tool != OURS)
        for tool, library in [(OURS, "blobpath"), ("s3fs", "s3fs"), ("obstore", "obstore")]
    ]
    return Job(
        f"python-{name}", title, contenders, [goal], counts_requests=False, times_process=False
    )


FASTEST = Goal("wall_s", 1, against=BEST_PEER)
JOBS = [
    _job(
        "small",
        "Python: 5,000 reads of 4 KiB in turn, with no delay",
        Goal("cpu_s", 1, against="obstore"),
        5000,
        distant.NO_DELAY,
    ),
    _job("awaited", "Python: 1,000 awaited reads", Goal("wall_s", 1, against="obstore"), 1000),
    _job("column", "Python: one column of 20 from 50 MB of Parquet", FASTEST),
    _job("members", "Python: 200 members of a 50 MB zip file", FASTEST),
]
