"""Files, pipes and trees, down from the distant store and up to it."""

import contextlib
import dataclasses
import functools
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from .. import distant, files
from ..files import MIB
from ..job import Figures, Goal, Job, Trial
from ..lab import Lab
from ..tools import AT_A_DISTANCE, BLOB_PATH, CRT, RCLONE_WIDE, S5CMD, Tool, contenders

NAME, SIZE = "0000000.bin", 256 * MIB
EMPTY = "uploads"
TIMES = "\N{MULTIPLICATION SIGN}"


def one_file(lab: Lab) -> tuple[str, Path]:
    """Its bucket, and its copy on disk."""
    bucket = f"flat-1-{lab.scaled(SIZE)}"
    return bucket, lab.generated(bucket) / NAME


@contextlib.contextmanager
def file_down(tool: Tool, lab: Lab) -> Iterator[Trial]:
    bucket, file = one_file(lab)
    with distant.serving(bucket) as store, lab.folder() as folder:
        command = tool.command(lab, "copy", f"s3://{bucket}/tree/{NAME}", folder / NAME)
        yield Trial(command, functools.partial(check_down, store, folder, file.parent), store.url)


@contextlib.contextmanager
def pipe_down(tool: Tool, lab: Lab) -> Iterator[Trial]:
    bucket, file = one_file(lab)
    with distant.serving(bucket) as store:
        command = tool.command(lab, "to_pipe", f"s3://{bucket}/tree/{NAME}")
        yield Trial(command, lambda _: store.take_counts(), store.url, piped_out=file)


@contextlib.contextmanager
def file_up(tool: Tool, lab: Lab, *, piped: bool = False) -> Iterator[Trial]:
    _, file = one_file(lab)
    with distant.serving(EMPTY) as store:
        yield Trial(
            tool.command(lab, "from_pipe" if piped else "copy", file, f"s3://{EMPTY}/tree/{NAME}"),
            lambda _: store.check_upload(EMPTY, files.sizes(file.parent)),
            store.url,
            piped_in=file if piped else None,
        )


@contextlib.contextmanager
def tree_down(layout: str, count: int, size: int, tool: Tool, lab: Lab) -> Iterator[Trial]:
    bucket = f"{layout}-{lab.scaled(count)}-{size}"
    tree = lab.generated(bucket)
    with distant.serving(bucket) as store, lab.folder() as folder:
        command = tool.command(lab, "copy_tree", f"s3://{bucket}/tree", folder)
        yield Trial(command, functools.partial(check_down, store, folder, tree), store.url)


@contextlib.contextmanager
def tree_up(layout: str, count: int, size: int, tool: Tool, lab: Lab) -> Iterator[Trial]:
    tree = lab.generated(f"{layout}-{lab.scaled(count)}-{size}")
    with distant.serving(EMPTY) as store:
        command = tool.command(lab, "copy_tree", tree, f"s3://{EMPTY}/tree")
        yield Trial(command, lambda _: store.check_upload(EMPTY, files.sizes(tree)), store.url)


def check_down(store: distant.Store, folder: Path, expected: Path, _: Path) -> Figures:
    files.check_copy(folder, expected)
    return store.take_counts()


def _job(
    name: str,
    title: str,
    tools: Sequence[Tool],
    prepare: Callable[[Tool, Lab], contextlib.AbstractContextManager[Trial]],
    wall: float,
    peak_mib: int,
) -> Job:
    goals = [Goal("wall_s", wall, against=S5CMD.name), Goal("peak_mib", peak_mib)]
    return Job(f"distant-{name}", title, contenders(tools, prepare), goals, is_distant=True)


def _jobs() -> Iterator[Job]:
    up, down = AT_A_DISTANCE, [*AT_A_DISTANCE, CRT]
    # rclone fills a pipe through one connection, whatever its flags.
    piping = [BLOB_PATH, S5CMD, dataclasses.replace(RCLONE_WIDE, slow=True), CRT]
    one, pipe_up = f"1 {TIMES} 256 MiB", functools.partial(file_up, piped=True)
    yield _job("file-down", f"{one}, down", down, file_down, 0.33, 64)
    yield _job("file-up", f"{one}, up", up, file_up, 0.33, 64)
    yield _job("pipe-down", f"{one}, down to a pipe", piping, pipe_down, 0.5, 128)
    yield _job("pipe-up", f"{one}, up from a pipe", up, pipe_up, 0.5, 128)
    for name, title, contents, wall in [
        ("large", f"16 {TIMES} 32 MiB", ("flat", 16, 32 * MIB), 0.5),
        ("small", f"256 {TIMES} 2 MiB", ("flat", 256, 2 * MIB), 1),
        ("mixed", "800 files of 16 KiB to 64 MiB", ("mixed", 800, 64 * MIB), 1),
    ]:
        for way, tools, operation in [("down", down, tree_down), ("up", up, tree_up)]:
            prepare = functools.partial(operation, *contents)
            yield _job(f"{name}-{way}", f"{title}, {way}", tools, prepare, wall, 128)


JOBS = list(_jobs())
