"""A WASI program that reads the distant store through a mount."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from .. import distant, files, programs
from ..failure import require
from ..job import OURS, Command, Contender, Figures, Goal, Job, Trial
from ..lab import Lab
from .distant_transfers import NAME, one_file

FILES, FILES_IN_FOLDER, SIZE = 1000, 100, 4 * files.KIB


def mounted(lab: Lab, bucket: str, *calls: str) -> Command:
    """The command for those calls, with the program already compiled."""
    run: Command = [lab.command, "run", programs.plugin("file-calls"), "--max-time=600"]
    command = [*run, f"--mount=/in=s3://{bucket}/tree/", "--"]
    lab.run(*command)
    return [*command, *calls]


@contextlib.contextmanager
def read(lab: Lab) -> Iterator[Trial]:
    bucket, file = one_file(lab)
    with distant.serving(bucket) as store:

        def check(output: Path) -> Figures:
            """The host has verified the bytes against the store's checksum."""
            said = output.read_text().split()
            require(said == ["ok", str(file.stat().st_size)], f"it read {said}")
            return store.take_counts()

        yield Trial(mounted(lab, bucket, f"open 0 in/{NAME} r", "drain 0"), check, store.url)


@contextlib.contextmanager
def walk(lab: Lab) -> Iterator[Trial]:
    count = lab.scaled(FILES)
    bucket = f"folders-{count}-{SIZE}"
    with distant.serving(bucket) as store:

        def check(output: Path) -> Figures:
            said = output.read_text().strip()
            require(said == f"({count}, {count * SIZE})", f"it counted {said}")
            figures, folders = store.take_counts(), 1 + -(-count // FILES_IN_FOLDER)
            return figures | {"requests_for_each_folder": figures["requests"] / folders}

        yield Trial(mounted(lab, bucket, "walk in"), check, store.url)


JOBS = [
    Job(
        "distant-mount-read",
        "256 MiB read through a mount",
        [Contender(OURS, read, is_peer=False)],
        [Goal("wall_s", 1 / 0.7, against=OURS, against_job="distant-pipe-down")],
        is_distant=True,
    ),
    Job(
        "distant-mount-walk",
        "A walk of 1,000 files through a mount, with a stat of each",
        [Contender(OURS, walk, is_peer=False)],
        [Goal("requests_for_each_folder", 1)],
        is_distant=True,
    ),
]
