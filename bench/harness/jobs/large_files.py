"""One large file or pipe."""

import contextlib
import functools
from collections.abc import Iterator

import servers

from .. import files, stores
from ..files import GIB
from ..job import Goal, Job, Trial, against_peers
from ..lab import Lab
from ..tools import BLOB_PATH, MATCHED, RCLONE, RCLONE_TUNED, Tool, contenders


@contextlib.contextmanager
def up(size: int, tool: Tool, lab: Lab, *, piped: bool = False) -> Iterator[Trial]:
    file = lab.file(size)
    with lab.s3.bucket() as bucket:
        yield Trial(
            tool.command(lab, "copy", "-" if piped else file, f"s3://{bucket}/file.bin"),
            lambda _: lab.s3.check_blob(bucket, "file.bin", file),
            lab.s3.url,
            piped_in=file if piped else None,
        )


@contextlib.contextmanager
def down(size: int, tool: Tool, lab: Lab) -> Iterator[Trial]:
    with lab.folder() as folder:
        copy = folder / "file.bin"
        yield Trial(
            tool.command(lab, "copy", f"s3://{lab.bucket_with_file(size)}/file.bin", copy),
            lambda _: files.check_stream(copy.open("rb"), lab.file(size)),
            lab.s3.url,
        )


@contextlib.contextmanager
def down_a_pipe(size: int, tool: Tool, lab: Lab) -> Iterator[Trial]:
    command = tool.command(lab, "copy", f"s3://{lab.bucket_with_file(size)}/file.bin", "-")
    yield Trial(command, lambda _: None, lab.s3.url, piped_out=lab.file(size))


@contextlib.contextmanager
def to_azure(tool: Tool, lab: Lab) -> Iterator[Trial]:
    source = f"s3://{lab.bucket_with_file(GIB)}/file.bin"
    # A new Azurite for each run, since it is slow to free the disk of a deleted blob.
    with servers.running(servers.azurite) as addresses:
        [azure] = addresses.values()
        stores.make_container(azure, "bench")
        yield Trial(
            tool.command(lab, "copy", source, "az://bench/file.bin"),
            lambda _: stores.check_azure_blob(azure, "bench", "file.bin", lab.file(GIB)),
            lab.s3.url,
            azure,
        )


SPEED = against_peers(cpu=0.8, wall=1)
JOBS = [
    *(
        Job(
            f"large-{operation.__name__}",
            f"1 GiB, {operation.__name__}",
            contenders(MATCHED, functools.partial(operation, GIB)),
            [*SPEED, Goal("peak_mib", 64)],
        )
        for operation in (up, down)
    ),
    Job(
        "large-azure",
        "1 GiB, S3 to Azure",
        contenders([BLOB_PATH, RCLONE_TUNED, RCLONE], to_azure),
        SPEED,
    ),
    *(
        Job(
            f"huge-{name}",
            f"2 GiB {words}",
            contenders([BLOB_PATH], prepare),
            [Goal("peak_mib", 128)],
            runs=1,
            counts_requests=False,
        )
        for name, words, prepare in [
            ("up", "file, up", functools.partial(up, 2 * GIB)),
            ("down", "file, down", functools.partial(down, 2 * GIB)),
            ("pipe-up", "pipe, up", functools.partial(up, 2 * GIB, piped=True)),
            ("pipe-down", "pipe, down", functools.partial(down_a_pipe, 2 * GIB)),
        ]
    ),
]
