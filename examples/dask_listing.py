"""Counts the lines of many blobs on a dask cluster.

    python examples/dask_listing.py s3://acme/logs '**/*.log'

One process lists. The paths are pickled to the workers, which read with their own credentials.
"""

import argparse
import itertools
from collections.abc import Iterator
from typing import NamedTuple

from distributed import Client, get_worker

from blobpath import BlobPath


class Count(NamedTuple):
    lines: int
    files: int
    worker: str


def count_lines(paths: list[BlobPath]) -> Count:
    lines = 0
    for path in paths:
        with path.open("rb") as file:
            lines += sum(1 for _ in file)
    return Count(lines, len(paths), get_worker().address)


def batches(paths: Iterator[BlobPath], size: int) -> Iterator[list[BlobPath]]:
    while batch := list(itertools.islice(paths, size)):
        yield batch


def connect(scheduler: str | None) -> Client:
    if scheduler:
        return Client(scheduler)
    return Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)


def main() -> None:
    parser = argparse.ArgumentParser(description="Counts the lines of many blobs with dask.")
    parser.add_argument("folder", type=BlobPath)
    parser.add_argument("glob")
    parser.add_argument("--batch", type=int, default=100, help="files for each task")
    parser.add_argument("--scheduler", help="a cluster's address; without it, two local workers")
    arguments = parser.parse_args()

    paths = (entry.path for entry in arguments.folder.scan(glob=arguments.glob))
    with connect(arguments.scheduler) as cluster:
        # Each batch is submitted as its page arrives, so listing and reading overlap.
        tasks = [cluster.submit(count_lines, batch) for batch in batches(paths, arguments.batch)]
        counts: list[Count] = cluster.gather(tasks)
    lines, files = sum(count.lines for count in counts), sum(count.files for count in counts)
    print(f"{lines} lines in {files} files, on {len({count.worker for count in counts})} workers")


if __name__ == "__main__":
    main()
