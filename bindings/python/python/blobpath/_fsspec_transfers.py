"""fsspec's copies and moves, made of the host's own: of a whole tree, or of one file at a time."""

from __future__ import annotations

import contextlib
import os
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from fsspec.callbacks import DEFAULT_CALLBACK

from blobpath._bridge import finished, for_this_loop
from blobpath._errors import (
    AlreadyExists,
    DoesNotExist,
    InvalidInput,
    InvalidPath,
    IsAFolder,
    about,
)
from blobpath._fsspec_batches import Batch
from blobpath._fsspec_landing import Plan, Step, is_list
from blobpath._fsspec_names import as_folder, folders_above, is_folder
from blobpath._fsspec_options import TO_READ
from blobpath._path import BlobPath
from blobpath._results import Progress, Report, Written
from blobpath._transfers import connect_transfer

_End = BlobPath | Path


class _Job(NamedTuple):
    step: Step
    source: _End
    target: _End


async def _call(method: str, source: _End, target: _End, options: dict[str, Any]) -> Any:
    if isinstance(source, BlobPath):
        return await source.aio._transfer(method, target, options)
    connection, *ends = connect_transfer(source, target)
    return await finished(getattr(for_this_loop(connection), method)(*ends, options))


async def copy_file(
    source: _End, target: _End, options: dict[str, Any], callback: Any, makes_folder: bool = True
) -> Written | None:
    """Given a folder, it makes an empty one where there are such, as fsspec does."""

    def report(progress: Progress) -> None:
        callback.set_size(progress.total_bytes)
        callback.absolute_update(progress.bytes)

    progress = None if callback in (None, DEFAULT_CALLBACK) else report
    try:
        written: Written = await _call("copy", source, target, {**options, "progress": progress})
    except IsAFolder:
        if not (source.is_dir() if isinstance(source, Path) else await source.aio.is_dir()):
            raise
        if makes_folder:
            await make_folder(target)
        return None
    return written


async def make_folder(folder: _End) -> None:
    """Only a disk has folders. fsspec asks for one before each write, so no marker is made."""
    if isinstance(folder, Path):
        folder.mkdir(parents=True, exist_ok=True)
    elif not folder._is_remote:
        await folder.aio.mkdir()


def _at_or_above(key: str) -> list[str]:
    return [*folders_above(key), key]


def _text(end: _End) -> str:
    return os.path.realpath(end) if isinstance(end, Path) else str(end)


def _is_same(one: _End, other: _End) -> bool:
    """A disk may take two spellings for one name."""
    if isinstance(one, Path) and isinstance(other, Path) and one.exists() and other.exists():
        return one.samefile(other)
    return _text(one) == _text(other)


@dataclass
class Transfer:
    """Runs a plan. The host guards each tree and each file; this guards files from each other."""

    batch: Batch
    options: dict[str, Any]
    callback: Any
    moves: bool = False
    makes_folders: bool = False
    """Whether a folder that is named without `recursive` gives an empty one."""

    async def move(self, plan: Plan) -> None:
        self.moves = True
        await self._run(plan)
        self.batch.finish()

    async def copy(self, plan: Plan, ignores_missing: bool = False) -> None:
        self.makes_folders = is_list(plan.source)
        jobs = await self._run(plan)
        if ignores_missing:
            self._forget_missing({str(job.source) for job in jobs})
        self.batch.finish()

    async def _run(self, plan: Plan) -> list[_Job]:
        # A callback is told of each file by name, which a tree does not do.
        await plan.make(self.batch, may_send_trees=self.callback is DEFAULT_CALLBACK)
        jobs = self._admit(plan)
        folders = [job for job in jobs if plan.recursive and is_folder(job.step.key)]
        files = [job for job in jobs if not (plan.recursive and is_folder(job.step.key))]
        if (folders or len(files) > 1) and (named := TO_READ & self.options.keys()):
            raise InvalidInput(f"{min(named)} is for one file, and this call has more")
        if plan.sends_trees:
            await self.batch.each(self._send_tree, folders)
        elif not self.moves:
            await self.batch.each(lambda job: make_folder(job.target), folders)

        rivals = defaultdict(list)
        for job in files:
            rivals[_text(job.target).casefold()].append(job)
        self.callback.set_size(len(files))
        await self.batch.each(self._send_rivals, list(rivals.values()))

        if self.moves and not plan.sends_trees and not self.batch.failures:
            # What is left are markers and empty folders.
            for job in reversed(folders):
                with self.batch.noting_failure(), contextlib.suppress(DoesNotExist):
                    await self._send_tree(job)
        return jobs

    def _locate(self, steps: list[Step]) -> dict[tuple[str, str], _Job]:
        """The jobs whose names their targets can hold, by the text of both ends."""
        jobs = {}
        for step in steps:
            with self.batch.noting_failure():
                source = step.origin.locate(step.key)
                if step.relative:
                    target = step.destination.below(step.name, step.relative)
                else:
                    target = step.destination.locate(step.name)
                jobs[str(source), str(target)] = _Job(step, source, target)
        return jobs

    def _admit(self, plan: Plan) -> list[_Job]:
        """The jobs that land on no source and in none. A folder that holds its target stays."""
        jobs = self._locate(plan.steps)
        folders = {str(origin.locate(key)) for origin, key in plan.folders}
        holders: set[str] = set()
        for (source, target), job in jobs.items():
            root = as_folder(target.removesuffix(job.step.relative))
            found = {it for it in _at_or_above(root) if it in folders and source.startswith(it)}
            if found - holders:
                message = f"is the source, or is inside it ({min(found)})"
                self.batch.failures.append(about(root, InvalidPath, message))
                holders |= found
        sources = folders.union(source for source, _ in jobs)
        sources = {it for it in sources if holders.isdisjoint(_at_or_above(as_folder(it)))}
        admitted = []
        for (source, target), job in jobs.items():
            if source not in sources:
                continue
            # The host refuses a file onto itself, unless an old version is asked for.
            if source != target and not sources.isdisjoint(_at_or_above(target)):
                message = "would land on a source or inside one, which may not be read yet"
                self.batch.failures.append(about(target, InvalidPath, message))
            else:
                admitted.append(job)
        return admitted

    async def _send_tree(self, job: _Job) -> None:
        method = "move_tree" if self.moves else "copy_tree"
        self.batch.add(await _call(method, job.source, job.target, self.options))

    async def _send_rivals(self, jobs: list[_Job]) -> None:
        """Sends files whose targets may be one name. The first arrives, and any other fails."""
        for index, job in enumerate(jobs):
            with self.batch.noting_failure():
                if any(_is_same(job.target, earlier.target) for earlier in jobs[:index]):
                    message = f"another source has the same name as {job.source}"
                    raise about(job.target, AlreadyExists, message)
                await self._send_file(job)
            self.callback.relative_update(1)

    async def _send_file(self, job: _Job) -> None:
        step, source, target = job
        if self.moves:
            written = await _call("move_file", source, target, self.options)
        elif isinstance(target, Path) and target.is_dir():
            # The host would put the file into it, where another may land too.
            if not is_folder(await step.origin.find(step.key) or ""):
                raise about(target, IsAFolder, "is a folder")
            return
        else:
            name = f"{as_folder(step.name)}{step.relative}" if step.relative else step.name
            with self.callback.branched(step.key, name) as child:
                written = await copy_file(source, target, self.options, child, self.makes_folders)
        if written is not None:
            self.batch.add(Report(1, written.size, int(self.moves), 0, (), written.dropped, ()))

    def _forget_missing(self, sources: set[str]) -> None:
        """Drops the failures of sources that are missing. A missing destination is none of them."""

        def is_missing(error: OSError) -> bool:
            path = (error.path or "") if isinstance(error, DoesNotExist) else ""
            return not sources.isdisjoint(_at_or_above(path))

        self.batch.failures = [error for error in self.batch.failures if not is_missing(error)]
