"""One `stat` from a new process."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path

from .. import files
from ..failure import require
from ..job import Goal, Job, Trial
from ..lab import Lab
from ..tools import AWS, BLOB_PATH, RCLONE_TUNED, S5CMD, Tool, contenders

SIZE = 4 * files.KIB


def check_size(output: Path) -> None:
    require(re.search(rf"\b{SIZE}\b", output.read_text()) is not None, "it printed no such size")


@contextlib.contextmanager
def stat(tool: Tool, lab: Lab) -> Iterator[Trial]:
    blob = f"s3://{lab.bucket_with_tree(1, SIZE)}/tree/{files.relative_name(0)}"
    yield Trial(tool.command(lab, "stat", blob), check_size, lab.s3.url)


@contextlib.contextmanager
def first_stat(tool: Tool, lab: Lab) -> Iterator[Trial]:
    with stat(tool, lab) as trial, lab.folder() as empty:
        yield Trial(trial.command, trial.check, trial.s3, variables={"XDG_CACHE_HOME": str(empty)})


JOBS = [
    Job(
        "stat",
        "One stat from a new process",
        contenders([BLOB_PATH, S5CMD, RCLONE_TUNED, AWS], stat),
        [Goal("wall_s", 1, against=S5CMD.name)],
        runs=21,
    ),
    Job(
        "stat-first",
        "The first stat ever, which compiles",
        contenders([BLOB_PATH], first_stat),
        [Goal("wall_s", against_job="stat")],
    ),
]
