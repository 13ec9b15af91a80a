"""The Python package, through its own benchmark, which interleaves and checks its peers."""

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path

from .. import programs
from ..job import OURS, Contender, Figures, Goal, Job, Trial
from ..lab import Lab

PATHS, ROWS = 50_000, 1_000_000
PARSING = "parse + parent + str"


def speed_up(case: str, peer: str) -> str:
    return f"{case}: times as fast as {peer}"


def column(case: str) -> str:
    return f"`.blob.{case}`"


def figures(output: Path) -> Figures:
    printed = json.loads(output.read_text())
    cases = {PARSING: printed["parse_parent_str"]}
    cases |= {column(case): result for case, result in printed["columns"].items()}
    found: Figures = {}
    for case, result in cases.items():
        count = result.get("paths") or result["rows"]
        for name, seconds in result["seconds"].items():
            found[f"{case}: one path in {name},_us"] = seconds * 1e6 / count
        found |= {speed_up(case, peer): times for peer, times in result["times_as_fast_as"].items()}
    return found


@contextlib.contextmanager
def side_by_side(lab: Lab) -> Iterator[Trial]:
    script = programs.ROOT / "bindings/python/bench.py"
    sizes = [f"--paths={lab.scaled(PATHS)}", f"--rows={lab.scaled(ROWS)}"]
    yield Trial([programs.python_with_wheel(), script, *sizes], figures)


JOBS = [
    Job(
        "python",
        "Python, 50,000 paths and 1,000,000 rows",
        [Contender(OURS, side_by_side, is_peer=False)],
        [
            Goal(speed_up(PARSING, "cloudpathlib"), 10, at_least=True),
            Goal(speed_up(PARSING, "s3pathlib"), 2, at_least=True),
            *(
                Goal(speed_up(column(f"{attribute}[{dtype}]"), "pandas-path"), 30, at_least=True)
                for attribute in ("name", "parent")
                for dtype in ("str", "object")
            ),
        ],
        runs=1,
        counts_requests=False,
        times_process=False,
    )
]
