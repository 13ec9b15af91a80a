"""Where fsspec's conventions put each file of a copy or a move."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fsspec.utils import other_paths

from blobpath._errors import DoesNotExist, InvalidInput, about
from blobpath._fsspec_batches import Batch
from blobpath._fsspec_names import Exact, Names, Selection, as_folder, is_folder
from blobpath._path import BlobPath
from blobpath._transfers import text_of, uri_of


class Step(NamedTuple):
    """One file or folder, and the name that it gets: `relative` below `name`, or `name` itself."""

    origin: Names
    key: str
    destination: Names
    name: str
    relative: str = ""
    depth: int | None = 0
    """How many levels of a folder's contents go with it. None for all."""


def is_list(paths: object) -> bool:
    return isinstance(paths, Iterable) and not isinstance(paths, str)


@dataclass
class Plan:
    source: Any
    target: Any
    names_of_source: Callable[[Any], Names]
    names_of_target: Callable[[Any], Names]
    recursive: bool
    maxdepth: int | None
    steps: list[Step] = field(default_factory=list)
    sends_trees: bool = False
    """Whether a folder's step takes its contents along, so that those have no steps."""

    async def _select_one(self, origin: Names, source: Any) -> Selection:
        return await origin.select(source, self.recursive, self.maxdepth, origin.has_slash(source))

    async def _select(self, sources: list[Any], batch: Batch) -> list[Selection]:
        """A source that cannot be looked up is a failure, and selects nothing."""
        selections = [Selection([], is_glob=True)] * len(sources)

        async def select(index: int) -> None:
            origin = self.names_of_source(source := sources[index])
            selections[index] = await self._select_one(origin, source)

        await batch.each(select, range(len(sources)))
        return selections

    async def _contents(self, source: Any, selection: Selection) -> list[str]:
        """A name that is missing stays, for its copy to report it."""
        origin = self.names_of_source(source)
        if not selection.keys:
            return [] if selection.is_glob else [origin.name(source)]
        if not self.recursive:
            return [key for key in selection.keys if not (selection.is_glob and is_folder(key))]
        return selection.keys if self.sends_trees else await origin.unfold(selection, self.maxdepth)

    def _takes(self, key: str) -> bool:
        is_cut_off = is_folder(key) and self.recursive and self.maxdepth is not None
        return self.sends_trees or not is_cut_off

    def _add(self, source: Any, keys: list[str], target: Any, **landing: bool) -> None:
        origin, destination = self.names_of_source(source), self.names_of_target(target)
        name, names = destination.name(target), [origin.name(key) for key in keys]
        for key, rest in zip(keys, other_paths(names, "", **landing) if keys else [], strict=True):
            if self._takes(key):
                depth = self.maxdepth if self.sends_trees else 0
                self.steps.append(Step(origin, key, destination, name, rest[1:], depth))

    async def make(self, batch: Batch) -> None:
        source, target = self.source, self.target
        if is_list(source) and is_list(target):
            await self._add_pairs(list(source), list(target), batch)
        elif is_list(source):
            await self._add_list(list(source), target, batch)
        elif isinstance(source, str) or uri_of(source) or is_list(target):
            await self._add_one(source, target)
        else:
            # fsspec takes a path object for a list of one.
            await self._add_list([source], target, batch)

    async def _add_pairs(self, sources: list[Any], targets: list[Any], batch: Batch) -> None:
        """Each source gets exactly the name of its target."""
        if len(sources) != len(targets):
            raise InvalidInput(f"there are {len(sources)} sources for {len(targets)} targets")
        sources = [it if isinstance(it, BlobPath) else Exact(text_of(it)) for it in sources]
        selections = await self._select(sources, batch)
        for source, selection, target in zip(sources, selections, targets, strict=True):
            self._add(source, await self._contents(source, selection), target)

    async def _add_list(self, sources: list[Any], target: Any, batch: Batch) -> None:
        """Every file goes straight into the target folder."""
        selections = await self._select(sources, batch)
        if not batch.failures and not any(selection.keys for selection in selections):
            raise about(sources, DoesNotExist, "does not exist")
        for source, selection in zip(sources, selections, strict=True):
            self._add(source, await self._contents(source, selection), target, flatten=True)

    async def _add_one(self, source: Any, target: Any) -> None:
        origin = self.names_of_source(source)
        selection = await self._select_one(origin, source)
        if not selection.keys:
            raise about(source, DoesNotExist, "does not exist")
        self.sends_trees = not (selection.is_glob or is_list(target))
        keys = await self._contents(source, selection)
        if is_list(target):
            return self._add_named(origin, keys, list(target))
        if selection.is_glob:
            keys = [key for key in keys if self._takes(key)]
            keeps_name = len(keys) == 1
        else:
            means_contents = origin.has_slash(source) and is_folder(keys[0])
            keeps_name = not means_contents and await self._is_folder(target)
        return self._add(source, keys, target, exists=keeps_name)

    def _add_named(self, origin: Names, keys: list[str], targets: list[Any]) -> None:
        if len(keys := [key for key in keys if self._takes(key)]) != len(targets):
            raise InvalidInput(f"there are {len(keys)} sources for {len(targets)} targets")
        for key, target in zip(keys, targets, strict=True):
            destination = self.names_of_target(target)
            self.steps.append(Step(origin, key, destination, destination.name(target)))

    async def _is_folder(self, target: Any) -> bool:
        destination = self.names_of_target(target)
        name = destination.name(target)
        return destination.has_slash(target) or await destination.find(name) == as_folder(name)
