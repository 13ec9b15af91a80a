"""Listings, sums, unchanged syncs and globs in the distant store."""

import contextlib
import functools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from .. import distant, files
from ..failure import require
from ..job import Figures, Goal, Job, Trial
from ..lab import Lab
from ..tools import AT_A_DISTANCE, BLOB_PATH, S5CMD, Tool, contenders

COUNT, SIZE = 100_000, 4 * files.KIB
PAGE_KEYS, PAGE_SECONDS = 1000, 0.1


def check_listed(store: distant.Store, bucket: str, names: Sequence[str], output: Path) -> Figures:
    """Each tool prints a key last on its line, and its size somewhere before."""
    lines = [line.split() for line in output.read_text().splitlines()]
    require(all(str(SIZE) in words for words in lines), "a line has no such size")
    found = sorted(words[-1].removeprefix(f"s3://{bucket}/tree/") for words in lines)
    require(found == sorted(names), f"the {len(found)} keys listed are not the {len(names)} wanted")
    return store.take_counts()


@contextlib.contextmanager
def listing(layout: str, tool: Tool, lab: Lab) -> Iterator[Trial]:
    count = lab.scaled(COUNT)
    bucket = f"{layout}-{count}-{SIZE}"
    folder = "" if layout == "flat" else "{:05}/"
    names = [f"{folder.format(index // 100)}{index:07}.bin" for index in range(count)]
    with distant.serving(bucket) as store:
        command = tool.command(lab, "list", f"s3://{bucket}/tree")
        yield Trial(command, functools.partial(check_listed, store, bucket, names), store.url)


@contextlib.contextmanager
def usage(layout: str, tool: Tool, lab: Lab) -> Iterator[Trial]:
    count = lab.scaled(COUNT)
    bucket = f"{layout}-{count}-{SIZE}"
    with distant.serving(bucket) as store:

        def check(output: Path) -> Figures:
            said = output.read_text().replace(bucket, "")
            numbers = {int(number) for number in re.findall(r"\d+", said)}
            require({count, count * SIZE} <= numbers, f"wrong totals: {said}")
            return store.take_counts()

        yield Trial(tool.command(lab, "du", f"s3://{bucket}/tree"), check, store.url)


@contextlib.contextmanager
def unchanged(layout: str, tool: Tool, lab: Lab) -> Iterator[Trial]:
    count = lab.scaled(COUNT)
    bucket = f"{layout}-{count}-{SIZE}"
    command = tool.command(lab, "sync", lab.generated(bucket), f"s3://{bucket}/tree")
    port = 0
    if tool.name == BLOB_PATH.name:
        # The sync that filled the bucket would have left a journal, made at the same address.
        with distant.serving(bucket, *distant.NO_DELAY) as near:
            lab.run(*command, s3=near.url)
            port = near.port
    with distant.serving(bucket, f"--port={port}") as store:

        def check(_: Path) -> Figures:
            figures = store.take_counts()
            require(figures["listings"] * PAGE_KEYS >= count, "it did not list the whole bucket")
            return figures

        yield Trial(command, check, store.url)


@contextlib.contextmanager
def glob(bucket: str, pattern: str, days: int, tool: Tool, lab: Lab) -> Iterator[Trial]:
    names = [f"day={day:04}/part-0.csv" for day in range(days)]
    with distant.serving(bucket) as store:
        command = tool.command(lab, "glob", f"s3://{bucket}/tree", pattern)
        yield Trial(command, functools.partial(check_listed, store, bucket, names), store.url)


def glob_folders(tool: Tool, lab: Lab) -> contextlib.AbstractContextManager[Trial]:
    days = lab.scaled(200)
    return glob(f"days-{5 * days}-{SIZE}", "day=*/part-0.csv", days, tool, lab)


def glob_beside(tool: Tool, lab: Lab) -> contextlib.AbstractContextManager[Trial]:
    """The pattern begins with a wildcard, so no prefix leaves the other keys out."""
    return glob(f"beside-{lab.scaled(COUNT)}-{SIZE}", "*/part-0.csv", 20, tool, lab)


SPEED = [Goal("wall_s", 0.33, against=S5CMD.name), Goal("requests", 2, against=S5CMD.name)]
JOBS = [
    *(
        Job(
            f"distant-{name}-{layout}",
            f"{title} 100,000 keys, {words}",
            contenders(AT_A_DISTANCE, functools.partial(prepare, layout)),
            goals,
            is_distant=True,
        )
        for name, title, prepare, goals in [
            ("list", "List", listing, SPEED),
            ("du", "Size of", usage, SPEED),
            ("sync", "Unchanged sync of", unchanged, [*SPEED, Goal("peak_mib", 128)]),
        ]
        for layout, words in [("flat", "flat"), ("folders", "in folders")]
    ),
    *(
        Job(
            f"distant-glob-{name}",
            f"A glob over {words}",
            contenders(AT_A_DISTANCE, prepare),
            [Goal("wall_s", 5 * PAGE_SECONDS)],
            is_distant=True,
        )
        for name, words, prepare in [
            ("folders", "200 folders of 5 keys", glob_folders),
            ("beside", "20 folders beside 100,000 keys", glob_beside),
        ]
    ),
]
