"""fsspec's copies and moves. A plan's sources and targets get the guards of one tree."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from fsspec.callbacks import DEFAULT_CALLBACK

from blobpath._bridge import finished, for_this_loop
from blobpath._errors import DoesNotExist, InvalidInput, IsAFolder
from blobpath._files import tell_of_losses
from blobpath._fsspec_batches import Batch
from blobpath._fsspec_landing import Plan, Step, is_list
from blobpath._fsspec_names import as_folder, folders_above, is_folder
from blobpath._fsspec_options import TO_READ
from blobpath._path import BlobPath
from blobpath._results import Action, Progress, Report, Written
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


def _locate(step: Step) -> _Job:
    source, names = step.origin.locate(step.key), step.destination
    target = names.below(step.name, step.relative) if step.relative else names.locate(step.name)
    return _Job(step, source, target)


@dataclass
class Transfer:
    """Runs a plan."""

    plan: Plan
    batch: Batch
    options: dict[str, Any]
    callback: Any
    moves: bool = False

    async def move(self) -> None:
        self.moves = True
        await self._run()
        tell_of_losses(self.plan.source, sorted(self.batch.dropped))
        self.batch.finish()

    async def copy(self, ignores_missing: bool = False) -> None:
        jobs = await self._run()
        if ignores_missing:
            self._forget_missing({str(job.source) for job in jobs})
        self.batch.finish()

    async def _run(self) -> list[_Job]:
        await self.plan.make(self.batch)
        jobs = []
        for step in self.plan.steps:
            with self.batch.noting_failure():
                jobs.append(_locate(step))
        if len(jobs) == 1 and not self._takes_contents(jobs[0]) and self._may_go_alone(jobs[0]):
            self.callback.set_size(1)
            await self._send_file(*jobs[0][1:])
        elif jobs:
            await self._send_all(jobs)
        return jobs

    def _takes_contents(self, job: _Job) -> bool:
        return self.plan.recursive and is_folder(job.step.key)

    @staticmethod
    def _may_go_alone(job: _Job) -> bool:
        """A copy of one file would go into a folder of its target's name."""
        return not (isinstance(job.target, Path) and job.target.is_dir())

    async def _send_all(self, jobs: list[_Job]) -> None:
        if named := TO_READ & self.options.keys():
            raise InvalidInput(f"{min(named)} is for one file, and this call has more")
        pairs = []
        for job in jobs:
            connection, source, target = connect_transfer(job.source, job.target)
            if self._takes_contents(job):
                source = as_folder(source) if isinstance(source, str) else source
            elif not isinstance(source, str):
                source = source.to_file()
            pairs.append((source, target, job.step.depth))
        # A callback is told of each file by name, so the files of a dry run go one by one.
        options = {**self.options, "dry_run": self.callback is not DEFAULT_CALLBACK}
        report = await finished(
            for_this_loop(connection).transfer_pairs(pairs, self.moves, options)
        )
        if options["dry_run"]:
            self.batch.add(replace(report, copied=0, bytes=0))
            await self._send_planned(report.planned)
        else:
            self.batch.add(report)
            if self.moves and not self.plan.sends_trees:
                self.batch.deleted += report.copied
        if not self.moves:
            await self._pass_over_folders([job for job in jobs if not self._takes_contents(job)])

    async def _send_planned(self, actions: tuple[Action, ...]) -> None:
        async def send(action: Action) -> None:
            source, target = action.path, action.destination or action.path
            target_names = self.plan.names_of_target(target)
            to = target_names.locate(target_names.name(target))
            if is_folder(source):
                await make_folder(to)
            else:
                names = self.plan.names_of_source(source)
                await self._send_file(names.locate(names.name(source)), to)

        self.callback.set_size(sum(not is_folder(action.path) for action in actions))
        await self.batch.each(send, actions)

    async def _send_file(self, source: _End, target: _End) -> None:
        with self.batch.noting_failure():
            if self.moves:
                written = await _call("move_file", source, target, self.options)
            else:
                plan = self.plan
                names = plan.names_of_source(source), plan.names_of_target(target)
                with self.callback.branched(names[0].name(source), names[1].name(target)) as child:
                    makes_folder = is_list(plan.source)
                    written = await copy_file(source, target, self.options, child, makes_folder)
            if written is not None:
                self.batch.add(Report(1, written.size, int(self.moves), 0, (), written.dropped, ()))
        self.callback.relative_update(1)

    async def _pass_over_folders(self, files: list[_Job]) -> None:
        """A folder that is copied without `recursive` is no failure, and in a list gives one."""
        failures = self.batch.failures
        if not (named := {it.path for it in failures if isinstance(it, IsAFolder)}):
            return
        folders = [
            job
            for job in files
            if _name_in_errors(job.source) in named
            and is_folder(await job.step.origin.find(job.step.key) or "")
        ]
        names = {_name_in_errors(job.source) for job in folders}
        failures[:] = [
            it for it in failures if not (isinstance(it, IsAFolder) and it.path in names)
        ]
        if is_list(self.plan.source):
            await self.batch.each(lambda job: make_folder(job.target), folders)

    def _forget_missing(self, sources: set[str]) -> None:
        """Drops the failures of sources that are missing. A missing destination is none of them."""

        def is_missing(error: OSError) -> bool:
            path = (error.path or "") if isinstance(error, DoesNotExist) else ""
            return not sources.isdisjoint([*folders_above(path), path])

        self.batch.failures = [error for error in self.batch.failures if not is_missing(error)]


def _name_in_errors(end: _End) -> str:
    return os.path.abspath(end) if isinstance(end, Path) else str(end.to_file())
