"""Many small files: up, down, from S3 to S3, and deleted."""

import contextlib
import functools
from collections.abc import Iterator

from .. import files
from ..job import Goal, Job, Trial, against_peers
from ..lab import Lab
from ..tools import BLOB_PATH_MATCHED, MATCHED, ON_DEFAULTS, Tool, contenders

COUNT, SIZE = 5000, 4 * files.KIB


@contextlib.contextmanager
def up(count: int, tool: Tool, lab: Lab) -> Iterator[Trial]:
    tree = lab.tree(count, SIZE)
    with lab.s3.bucket() as bucket:
        command = tool.command(lab, "copy_tree", tree.folder, f"s3://{bucket}/tree")
        yield Trial(command, lambda _: lab.s3.check_tree(bucket, "tree/", tree), lab.s3.url)


@contextlib.contextmanager
def down(count: int, tool: Tool, lab: Lab) -> Iterator[Trial]:
    tree, source = lab.tree(count, SIZE), lab.bucket_with_tree(count, SIZE)
    with lab.folder() as folder:
        command = tool.command(lab, "copy_tree", f"s3://{source}/tree", folder)
        yield Trial(command, lambda _: files.check_folder(folder, tree), lab.s3.url)


@contextlib.contextmanager
def copy(count: int, tool: Tool, lab: Lab) -> Iterator[Trial]:
    tree, source = lab.tree(count, SIZE), lab.bucket_with_tree(count, SIZE)
    with lab.s3.bucket() as bucket:
        command = tool.command(lab, "copy_tree", f"s3://{source}/tree", f"s3://{bucket}/tree")
        yield Trial(command, lambda _: lab.s3.check_tree(bucket, "tree/", tree), lab.s3.url)


@contextlib.contextmanager
def delete(count: int, tool: Tool, lab: Lab) -> Iterator[Trial]:
    with lab.s3.bucket() as bucket:
        beside = lab.s3.md5s(bucket, "")
        lab.put_tree(lab.tree(count, SIZE), bucket)
        command = tool.command(lab, "delete", f"s3://{bucket}/tree")
        yield Trial(
            command, lambda _: files.check_md5s(lab.s3.md5s(bucket, ""), beside), lab.s3.url
        )


OPERATIONS = [(up, "up"), (down, "down"), (copy, "S3 to S3"), (delete, "delete")]


def _jobs() -> Iterator[Job]:
    def title(count: int, words: str) -> str:
        return f"{count:,} \N{MULTIPLICATION SIGN} 4 KiB, {words}"

    for operation, words in OPERATIONS:
        yield Job(
            f"tree-{operation.__name__}",
            title(COUNT, words),
            contenders(MATCHED, functools.partial(operation, COUNT)),
            against_peers(cpu=0.5, wall=1),
        )
    for operation, words in OPERATIONS:
        yield Job(
            f"delayed-{operation.__name__}",
            title(COUNT, f"{words}, 20 ms delay"),
            contenders(ON_DEFAULTS, functools.partial(operation, COUNT)),
            against_peers(wall=0.5),
            delay_ms=20,
        )
    for operation, words in OPERATIONS:
        smaller = f"tree-{operation.__name__}"
        yield Job(
            f"tenfold-{operation.__name__}",
            title(10 * COUNT, words),
            contenders([BLOB_PATH_MATCHED], functools.partial(operation, 10 * COUNT)),
            [Goal(figure, against_job=smaller) for figure in ("wall_s", "cpu_s", "peak_mib")],
            runs=1,
            counts_requests=False,
        )


JOBS = list(_jobs())
