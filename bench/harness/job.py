"""What a row of the benchmark is made of."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path

from .lab import Lab

OURS = "blob-path"
BEST_PEER = "best peer"

Figures = dict[str, float]
Command = Sequence[str | Path]


@dataclass(frozen=True)
class Trial:
    """One run of one program, with all that it needs in place."""

    command: Command
    # Takes the file that holds stdout. It raises `Failure`, or returns any further figures.
    check: Callable[[Path], Figures | None]
    s3: str | None = None
    azure: str | None = None
    variables: Mapping[str, str] = field(default_factory=dict)
    piped_in: Path | None = None
    # Stdout goes down a pipe, and must equal this file.
    piped_out: Path | None = None


@dataclass(frozen=True)
class Contender:
    name: str
    prepare: Callable[[Lab], AbstractContextManager[Trial]]
    is_peer: bool = True
    # It runs once, and has no further run to count its requests.
    slow: bool = False


@dataclass(frozen=True)
class Goal:
    """A bound on our figure, or on its ratio to another. With no bound it is only reported."""

    figure: str
    bound: float | None = None
    at_least: bool = False
    # A contender, or `BEST_PEER`.
    against: str | None = None
    against_job: str | None = None


@dataclass(frozen=True)
class Job:
    name: str
    title: str
    contenders: Sequence[Contender]
    goals: Sequence[Goal]
    runs: int = 3
    delay_ms: int = 0
    counts_requests: bool = True
    # Off where the program times itself, and the cost of the whole process means nothing.
    times_process: bool = True
    # It runs against bench-distant, which counts requests itself.
    is_distant: bool = False


def against_peers(*, cpu: float | None = None, wall: float | None = None) -> list[Goal]:
    bounds = {"cpu_s": cpu, "wall_s": wall}
    return [Goal(figure, bound, against=BEST_PEER) for figure, bound in bounds.items() if bound]
