"""Calls from Rust, and the size of the component."""

import contextlib
import functools
import json
from collections.abc import Iterator
from pathlib import Path

from .. import files, programs
from ..job import OURS, Contender, Figures, Goal, Job, Trial
from ..lab import Lab

BLOBS, SIZE, READS = 1000, 16 * files.KIB, 10_000
PATH_ROUNDS = 30
SDK, OBJECT_STORE, NATIVE = "aws-sdk-s3", "object_store", "native guest"


def printed_figures(output: Path) -> Figures:
    """The program checks its own answers, and fails on a wrong one."""
    figures: Figures = json.loads(output.read_text())
    return figures


@contextlib.contextmanager
def reads(package: str, subcommand: str, lab: Lab) -> Iterator[Trial]:
    folder, bucket = lab.tree(BLOBS, SIZE).folder / "0000", lab.bucket_with_tree(BLOBS, SIZE)
    arguments = [subcommand, bucket, "tree/0000/", str(folder), str(lab.scaled(READS))]
    yield Trial([programs.package(package), *arguments], printed_figures, lab.s3.url)


@contextlib.contextmanager
def paths(package: str, lab: Lab) -> Iterator[Trial]:
    yield Trial([programs.package(package), "paths", str(lab.scaled(PATH_ROUNDS))], printed_figures)


@contextlib.contextmanager
def size(_: Lab) -> Iterator[Trial]:
    yield Trial(
        ["wc", "-c", programs.ROOT / "host/components/paths.wasm"],
        lambda output: {"size_kb": int(output.read_text().split()[0]) / 1000},
    )


PATH_BOUNDS = {"parent_us": 1, "round_trip_us": 4, "column_name_us": 0.1}
JOBS = [
    Job(
        "reads",
        "16 KiB reads, 64 at a time",
        [
            Contender(OURS, functools.partial(reads, "bench-library", "reads"), is_peer=False),
            Contender(SDK, functools.partial(reads, "bench-library", "sdk-reads")),
            Contender(OBJECT_STORE, functools.partial(reads, "bench-baselines", "reads")),
        ],
        [
            Goal("reads_per_s", 0.9, at_least=True, against=SDK),
            Goal("reads_per_s", against=OBJECT_STORE),
        ],
    ),
    Job(
        "paths",
        "Pure paths from Rust",
        [
            Contender(OURS, functools.partial(paths, "bench-library"), is_peer=False),
            Contender(NATIVE, functools.partial(paths, "bench-baselines")),
        ],
        [
            goal
            for figure, bound in PATH_BOUNDS.items()
            for goal in (Goal(figure, bound), Goal(figure, against=NATIVE))
        ],
        counts_requests=False,
        times_process=False,
    ),
    Job(
        "size",
        "paths.wasm",
        [Contender(OURS, size, is_peer=False)],
        [Goal("size_kb", 200)],
        runs=1,
        counts_requests=False,
        times_process=False,
    ),
]
