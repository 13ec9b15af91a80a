"""fsspec's `rm`, made of the host's deletes of a tree and of a file."""

from __future__ import annotations

import contextlib
from typing import Any

from blobpath._errors import DoesNotExist, IsAFolder, about
from blobpath._fsspec_batches import Batch
from blobpath._fsspec_names import Blobs, folders_above, is_folder


async def delete_file(blobs: Blobs, key: str, version_id: str | None = None) -> bool:
    """A disk's empty folder goes too. In a bucket only its marker would, so that is refused."""
    if (path := blobs.locate(key))._is_remote and is_folder(key):
        raise about(path, IsAFolder, "is a folder; give recursive=True")
    return await path.aio.delete(version_id=version_id)


async def remove(
    blobs: Blobs, paths: list[Any], recursive: bool, maxdepth: int | None, batch: Batch
) -> None:
    """All names are looked up before any is deleted, since one may lie in another."""
    depths: dict[str, int | None] = {}
    unmatched = []

    async def select(path: Any) -> None:
        selection = await blobs.select(path, recursive, maxdepth, blobs.has_slash(path))
        if not selection.keys and not selection.is_glob:
            # This reports a missing name, and deletes a broken link.
            await blobs.locate(blobs.name(path)).aio.unlink()
        elif not selection.keys:
            unmatched.append(path)
        for key in selection.keys:
            if recursive or not (selection.is_glob and is_folder(key)):
                # A glob has used up one level.
                depths[key] = maxdepth and max(maxdepth - selection.is_glob, depths.get(key) or 0)

    async def delete(key: str) -> None:
        if recursive and is_folder(key):
            deeper = [] if (depth := depths[key]) is None else ["/" + "*/" * depth + "*"]
            # Another writer may have emptied it meanwhile.
            with contextlib.suppress(DoesNotExist):
                batch.add(await blobs.locate(key).aio.delete_tree(exclude=deeper))
        elif await delete_file(blobs, key):
            batch.deleted += 1

    await batch.each(select, paths)
    if paths and len(unmatched) == len(paths):
        raise about(unmatched[0], DoesNotExist, "matches nothing")
    if maxdepth is not None:
        # Trees that lie in each other go one at a time, the inner one first.
        batch.size = 1
    whole = {key for key in depths if recursive and maxdepth is None}
    keys = [key for key in depths if whole.isdisjoint(folders_above(key))]
    await batch.each(delete, sorted(keys, reverse=True))
    batch.finish()
