"""Calls as methods of `BlobPath` and of its `aio`, which take the same arguments."""

import asyncio
import contextlib
import os
from pathlib import Path

from blobpath import BlobPath, BlobPathError, shortcuts

from runners.package import client_with, failure, members_of

METHODS = {"copy": "cp", "setmeta": "update_metadata"}


class Paths:
    """Each translation is written once, over these four ways in which `aio` differs."""

    def _io(self, path):
        return path

    async def _result(self, value):
        return value

    async def _items(self, items):
        return list(items)

    @contextlib.asynccontextmanager
    async def _entered(self, manager):
        with manager as entered:
            yield entered

    def __init__(self, settings):
        self._client = client_with(settings)

    def _locate(self, text):
        return Path(text) if os.path.isabs(text) else BlobPath(text, client=self._client)

    def answer(self, call):
        options = dict(call)
        op = options.pop("op")
        try:
            if "to" in options:
                ends = [self._locate(options.pop(member)) for member in ("from", "to")]
                return asyncio.run(self._transfer(op, *ends, options))
            path = self._io(self._locate(options.pop("path")))
            return asyncio.run(self._on_one_path(op, path, options))
        except BlobPathError as error:
            return failure(error)
        except TypeError as error:
            # This is how Python refuses a keyword.
            return {"errors": ["invalid-input"], "message": str(error)}

    async def _transfer(self, op, source, target, options):
        method = METHODS.get(op, op)
        if not isinstance(source, Path):
            result = await self._result(getattr(self._io(source), method)(target, **options))
        elif op == "copy" and not options:
            result = target.upload_from(source)
        else:
            result = getattr(shortcuts, method)(source, target, **options)
        return members_of(result)

    async def _on_one_path(self, op, path, options):
        result = self._result
        match op:
            case "read":
                return {"text": (await self._read(path, **options)).decode(errors="replace")}
            case "local_file":
                async with self._entered(path.local_file(**options)) as file:
                    return {"text": file.read_text()}
            case "write":
                await result(path.write_bytes(options.pop("text").encode(), **options))
                return {}
            case "edit" | "append":
                return await self._edit(path, **options)
            case "list":
                return {"names": [it.path.key for it in await self._items(path.scan(**options))]}
            case "walk":
                steps = await self._items(path.walk(**options))
                names = [(at, [f"{it}/" for it in folders] + files) for at, folders, files in steps]
                return {"names": [at.to_dir().key + it for at, inside in names for it in inside]}
            case "usage":
                usage = await result(path.usage(**options))
                return {"files": usage.files, "size": usage.bytes}
            case "delete":
                return {"existed": await result(path.delete(**options))}
            case "capabilities":
                return {op: [it.replace("_", "-") for it in await result(path.capabilities())]}
            case "exists" | "tags" | "acl":
                return {op: await result(getattr(path, op)(**options))}
        return members_of(await result(getattr(path, METHODS.get(op, op))(**options)))

    async def _read(self, path, offset=None, length=None, **options):
        if offset is not None:
            return (await self._result(path.read_ranges([(offset, offset + length)], **options)))[0]
        if not options:
            return await self._result(path.read_bytes())
        async with self._entered(path.open("rb", **options)) as file:
            return await self._result(file.read())

    async def _edit(self, path, text, offset=None):
        async with self._entered(path.open("r+b")) as file:
            file.seek(*((0, os.SEEK_END) if offset is None else (offset,)))
            await self._result(file.write(text.encode()))
        return {}


class AsyncPaths(Paths):
    def _io(self, path):
        return path.aio

    async def _result(self, value):
        return await value

    async def _items(self, items):
        return [item async for item in items]

    def _entered(self, manager):
        return manager

    async def _transfer(self, op, source, target, options):
        if isinstance(source, Path):
            # An OS path has no `aio`, so the same file is named by its `local://` path.
            root = os.environ["IMPLICIT_BLOB_PATH_LOCAL_RELATIVE_BASE_DIR"]
            source = self._locate(f"local://{source.relative_to(root)}")
        return await super()._transfer(op, source, target, options)
