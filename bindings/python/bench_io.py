"""Times one way of reading from `AWS_ENDPOINT_URL` with one library, and prints JSON.

`scripts/bench 'python-*'` starts the store, and runs this for blobpath, s3fs and obstore.
"""

import argparse
import asyncio
import json
import os
import random
import time
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

BUCKET, SMALL = "files", "small.bin"
COLUMNS, ROWS, MEMBERS, MEMBER_SIZE = 20, 312_500, 5000, 10_000


class Library:
    """One library's way to read a blob, to await that, and to open a blob."""

    read: Callable[[str], Any]
    read_async: Callable[[str], Any]
    open: Callable[[str], Any]

    def __init__(self, name: str, is_async: bool) -> None:
        if name == "blobpath":
            from blobpath import BlobPath
            from blobpath.fsspec import BlobFileSystem

            root, files = BlobPath(f"s3://{BUCKET}"), BlobFileSystem()
            self.read = lambda key: (root / key).read_bytes()
            self.read_async = lambda key: (root / key).aio.read_bytes()
            self.open = lambda key: files.open(f"s3://{BUCKET}/{key}")
        elif name == "s3fs":
            import s3fs

            files = s3fs.S3FileSystem(asynchronous=is_async)
            self.read = lambda key: files.cat_file(f"{BUCKET}/{key}")
            self.read_async = lambda key: files._cat_file(f"{BUCKET}/{key}")
            self.open = lambda key: files.open(f"{BUCKET}/{key}")
        else:
            import obstore
            from obstore.fsspec import FsspecStore

            os.environ["AWS_ALLOW_HTTP"] = "true"
            store, files = obstore.store.S3Store(BUCKET), FsspecStore("s3")

            async def read_async(key: str) -> Any:
                return await (await obstore.get_async(store, key)).bytes_async()

            self.read, self.read_async = lambda key: obstore.get(store, key).bytes(), read_async
            self.open = lambda key: files.open(f"{BUCKET}/{key}")


def write_files(folder: Path) -> None:
    generator = random.Random(1)
    (folder / SMALL).write_bytes(generator.randbytes(4096))
    buffers = (pa.py_buffer(generator.randbytes(8 * ROWS)) for _ in range(COLUMNS))
    columns = [pa.Array.from_buffers(pa.int64(), ROWS, [None, buffer]) for buffer in buffers]
    table = pa.table(columns, names=[f"c{number}" for number in range(COLUMNS)])
    pq.write_table(table, folder / "table.parquet", use_dictionary=False)
    with zipfile.ZipFile(folder / "members.zip", "w") as archive:
        for number in range(MEMBERS):
            archive.writestr(str(number), generator.randbytes(MEMBER_SIZE))


def column(open_file: Callable[[str], Any]) -> object:
    with open_file("table.parquet") as file:
        return pq.read_table(file, columns=["c7"])


def members(open_file: Callable[[str], Any]) -> object:
    with open_file("members.zip") as file, zipfile.ZipFile(file) as archive:
        return [archive.read(str(it)) for it in random.Random(2).sample(range(MEMBERS), 200)]


def timed(work: Callable[[], object], expected: object) -> dict[str, float]:
    began, cpu = time.perf_counter(), time.process_time()
    answer = work()
    figures = {"wall_s": time.perf_counter() - began, "cpu_s": time.process_time() - cpu}
    if answer != expected:
        raise SystemExit("the answer is wrong")
    return figures


def measure(job: str, library: Library, folder: Path, count: int) -> dict[str, float]:
    """The first read of each sets the library up, and is not timed."""
    small = [(folder / SMALL).read_bytes()] * count
    if job == "awaited":

        async def read_all(times: int) -> list[bytes]:
            reads = (library.read_async(SMALL) for _ in range(times))
            return [bytes(it) for it in await asyncio.gather(*reads)]

        loop = asyncio.new_event_loop()
        loop.run_until_complete(read_all(1))
        return timed(lambda: loop.run_until_complete(read_all(count)), small)
    library.read(SMALL)
    if job == "small":
        return timed(lambda: [bytes(library.read(SMALL)) for _ in range(count)], small)
    with library.open(SMALL) as file:
        file.read()
    work = column if job == "column" else members
    return timed(lambda: work(library.open), work(lambda name: (folder / name).open("rb")))


def main() -> None:
    parser = argparse.ArgumentParser(description="Times reads through one library.")
    parser.add_argument("folder", type=Path, help="the files that the store serves")
    parser.add_argument("job", choices=["write", "small", "awaited", "column", "members"])
    parser.add_argument("--library", choices=["blobpath", "s3fs", "obstore"], default="blobpath")
    parser.add_argument("--count", type=int, default=1000)
    given = parser.parse_args()
    if given.job == "write":
        write_files(given.folder)
    else:
        library = Library(given.library, is_async=given.job == "awaited")
        print(json.dumps(measure(given.job, library, given.folder, given.count)))


if __name__ == "__main__":
    main()
