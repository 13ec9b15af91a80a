"""The npm package in Node 24. The I/O rows use the distant store's server, with no delay."""

import contextlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager

from .. import distant, files, programs
from ..job import OURS, Command, Contender, Goal, Job, Trial
from ..lab import Lab
from .library import printed_figures

NEARBY = (*distant.NO_DELAY, "--connection-mb=10000")
PATHS, READS, STREAM_BYTES = 200_000, 1000, 1 << 30


def command(job: str, count: int) -> Command:
    script = programs.ROOT / "bindings/js/scripts/bench.js"
    return [programs.node_with_package(), script, job, str(count)]


@contextlib.contextmanager
def paths(lab: Lab) -> Iterator[Trial]:
    yield Trial(command("paths", lab.scaled(PATHS)), printed_figures)


@contextlib.contextmanager
def small(lab: Lab) -> Iterator[Trial]:
    with distant.serving("flat-1-16k", *NEARBY) as store:
        yield Trial(command("small", lab.scaled(READS)), printed_figures, store.url)


@contextlib.contextmanager
def down(lab: Lab) -> Iterator[Trial]:
    size = lab.scaled(STREAM_BYTES)
    [file] = lab.generated(f"flat-1-{size}").iterdir()
    with distant.serving(f"flat-1-{size}", *NEARBY) as store:
        yield Trial(command("down", size), lambda _: None, store.url, piped_out=file)


@contextlib.contextmanager
def up(lab: Lab) -> Iterator[Trial]:
    size = lab.scaled(STREAM_BYTES)
    [file] = lab.generated(f"flat-1-{size}").iterdir()
    with distant.serving("uploads", *NEARBY) as store:
        yield Trial(
            command("up", size),
            lambda _: store.check_upload("uploads", files.sizes(file.parent)),
            store.url,
            piped_in=file,
        )


def _job(
    name: str, title: str, prepare: Callable[[Lab], AbstractContextManager[Trial]], goal: Goal
) -> Job:
    return Job(
        f"js-{name}",
        f"JavaScript: {title}",
        [Contender(OURS, prepare, is_peer=False)],
        [goal],
        counts_requests=False,
        times_process=goal.figure == "peak_mib",
    )


JOBS = [
    _job("paths", "parse + parent + toString", paths, Goal("times the cost of URL", 8)),
    _job("small", "reads of 16 KiB in turn", small, Goal("times the CPU of fetch", 1.5)),
    _job("down", "a 1 GiB stream down", down, Goal("peak_mib", 128)),
    _job("up", "a 1 GiB stream up", up, Goal("peak_mib", 128)),
]
