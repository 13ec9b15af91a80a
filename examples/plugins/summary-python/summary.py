"""The job of ../summary, in Python: the count, sum, minimum and maximum of each CSV column."""

import csv
import io
import math
import sys
from collections.abc import Buffer, Iterator
from dataclasses import dataclass, replace

from componentize_py_types import Err
from wit_world import exports
from wit_world.imports import blobs, paths, storage, types


class Run(exports.Run):
    def run(self) -> None:
        try:
            match sys.argv:
                case [_, folder, output]:
                    summarise(paths.parse(folder, []), paths.parse(output, []))
                    return
            problem = "the arguments are FOLDER OUTPUT"
        except Err as failure:
            error: types.Error = failure.value
            problem = f"{error.path}: {error.message}" if error.path else error.message
        print(f"summary: {problem}", file=sys.stderr, flush=True)
        raise Err(None)


@dataclass
class Numbers:
    count: int = 0
    total: float = 0.0
    least: float = math.inf
    most: float = -math.inf

    def add(self, number: float) -> None:
        self.count += 1
        self.total += number
        self.least = min(self.least, number)
        self.most = max(self.most, number)


class BlobFile(io.RawIOBase):
    def __init__(self, reader: storage.Reader) -> None:
        self.reader = reader

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Buffer) -> int:
        view = memoryview(buffer)
        chunk = self.reader.read(len(view))
        view[: len(chunk)] = chunk
        return len(chunk)


def summarise(folder: types.Path, output: types.Path) -> None:
    files = list(csv_files(folder))
    columns: dict[str, Numbers] = {}
    for file in files:
        for name, number in numbers_in(file):
            columns.setdefault(name, Numbers()).add(number)
    write(output, render(columns))
    print(f"{len(files)} files, {len(columns)} columns", flush=True)


def csv_files(folder: types.Path) -> Iterator[types.Path]:
    options = blobs.ListOptions(
        recursive=True,
        markers=False,
        versions=False,
        selection=blobs.Selection(glob="**/*.csv", filter=None),
        page_size=0,
        limit=None,
    )
    cursor = None
    while True:
        step = blobs.list_entries(folder, options, cursor)
        if step.failures:
            raise Err(step.failures[0])
        yield from (replace(folder, key=entry.key) for entry in step.entries)
        if (cursor := step.cursor) is None:
            return


def numbers_in(file: types.Path) -> Iterator[tuple[str, float]]:
    whole = storage.ReadOptions(offset=0, length=None, version_id=None, if_match=None)
    with blobs.open_reader(file, whole) as reader:
        buffered = io.BufferedReader(BlobFile(reader), 64 << 10)
        rows = csv.reader(io.TextIOWrapper(buffered, encoding="utf-8", newline=""))
        names = next(rows, [])
        for row in rows:
            for name, cell in zip(names, row, strict=False):
                try:
                    number = float(cell)
                except ValueError:
                    continue
                if math.isfinite(number):
                    yield name, number


def render(columns: dict[str, Numbers]) -> bytes:
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(["column", "count", "sum", "min", "max"])
    for name, numbers in sorted(columns.items()):
        figures = (numbers.total, numbers.least, numbers.most)
        table.writerow([name, numbers.count, *(f"{figure:.2f}" for figure in figures)])
    return text.getvalue().encode()


def write(path: types.Path, content: bytes) -> None:
    options = storage.WriteOptions(types.Condition_Always(), types.Attributes([], [], []))
    with blobs.open_writer(path, options) as writer:
        writer.write(content)
        # Until this call, nothing has appeared.
        writer.commit()
