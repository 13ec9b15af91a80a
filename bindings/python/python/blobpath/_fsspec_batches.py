"""Work on many names, which goes on past a failed one and ends with every failure."""

from __future__ import annotations

import asyncio
import contextlib
from collections.abc import Awaitable, Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from blobpath._base_error import BlobPathError
from blobpath._errors import Incomplete
from blobpath._files import log_warning
from blobpath._results import Report

_T = TypeVar("_T")

_DEFAULT_SIZE = 64
# The failures that a message names. The report has all.
_MAX_NAMED = 10


@dataclass
class Batch:
    size: int | None
    """The names in flight at once. As in fsspec, a negative number sets no limit."""
    copied: int = 0
    bytes: int = 0
    deleted: int = 0
    dropped: set[str] = field(default_factory=set)
    failures: list[Any] = field(default_factory=list)

    def add(self, report: Report) -> None:
        self.copied += report.copied
        self.bytes += report.bytes
        self.deleted += report.deleted
        self.dropped.update(report.dropped)
        self.failures += report.failures
        for warning in report.warnings:
            log_warning(warning)

    @contextlib.contextmanager
    def noting_failure(self) -> Iterator[None]:
        try:
            yield
        except Incomplete as error:
            self.add(error.report)
        except (BlobPathError, OSError) as error:
            self.failures.append(error)

    async def each(self, work: Callable[[_T], Awaitable[object]], items: Sequence[_T]) -> None:
        pending, size = iter(items), self.size or _DEFAULT_SIZE

        async def worker() -> None:
            for item in pending:
                with self.noting_failure():
                    await work(item)

        workers = [asyncio.ensure_future(worker()) for _ in items[: size if size > 0 else None]]
        try:
            await asyncio.gather(*workers)
        finally:
            for task in workers:
                task.cancel()

    def finish(self) -> None:
        """Failures of one kind raise that kind, which fsspec's callers catch."""
        if not (failures := tuple(self.failures)):
            return
        error = failures[0]
        if len(failures) > 1:
            kind = type(error) if len(set(map(type, failures))) == 1 else Incomplete
            error = kind(f"{len(failures)} failures: {'; '.join(map(str, failures[:_MAX_NAMED]))}")
        dropped = tuple(sorted(self.dropped))
        error.report = Report(self.copied, self.bytes, self.deleted, 0, failures, dropped, ())
        raise error
