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
    keys: set[str] = set()
    unmatched = []

    async def select(path: Any) -> None:
        selection = await blobs.select(path, recursive, maxdepth, blobs.has_slash(path))
        if not selection.keys and not selection.is_glob:
            # This reports a missing name, and deletes a broken link.
            await blobs.locate(blobs.name(path)).aio.unlink()
        elif not selection.keys:
            unmatched.append(path)
        elif recursive and maxdepth is not None:
            keys.update(await blobs.unfold(selection, maxdepth))
        elif recursive or not selection.is_glob:
            keys.update(selection.keys)
        else:
            keys.update(key for key in selection.keys if not is_folder(key))

    async def delete(key: str) -> None:
        if recursive and is_folder(key):
            # Another writer may have emptied it meanwhile.
            with contextlib.suppress(DoesNotExist):
                batch.add(await blobs.locate(key).aio.delete_tree())
        elif await delete_file(blobs, key):
            batch.deleted += 1

    await batch.each(select, paths)
    if paths and len(unmatched) == len(paths):
        raise about(unmatched[0], DoesNotExist, "matches nothing")
    folders = set(filter(is_folder, keys)) if recursive else set()
    if maxdepth is None:
        await batch.each(delete, sorted(it for it in keys if folders.isdisjoint(folders_above(it))))
    else:
        await batch.each(delete, sorted(keys - folders))
        for key in sorted(folders, reverse=True):
            with batch.noting_failure(), contextlib.suppress(IsAFolder):
                await delete_file(blobs, key)
    batch.finish()
