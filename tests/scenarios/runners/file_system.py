"""Calls as methods of fsspec's file system."""

import os

from blobpath import BlobPath, BlobPathError
from blobpath.fsspec import BlobFileSystem

from runners.package import client_with, failure


def _key(info):
    return BlobPath(info["name"]).key + "/" * (info["type"] == "directory")


def _contents(folder):
    """fsspec takes a folder's contents, and no blob of its name, only if a slash follows it."""
    if isinstance(folder, list):
        return list(map(_contents, folder))
    return folder.removesuffix("/") + "/"


class FileSystem:
    def __init__(self, settings):
        self._fs = BlobFileSystem(client=client_with(settings), skip_instance_cache=True)

    def answer(self, call):
        options = dict(call)
        op = options.pop("op")
        try:
            if "to" in options:
                return self._transfer(op, options.pop("from"), options.pop("to"), options)
            return getattr(self, f"_{op}")(**options) or {}
        except BlobPathError as error:
            return failure(error)

    def _transfer(self, op, source, target, options):
        is_list = isinstance(source, list)
        if op.startswith("move"):
            method = self._fs.mv
        elif os.path.isabs(target):
            method = self._fs.get
        elif not is_list and os.path.isabs(source):
            method = self._fs.put
        else:
            method, options = self._fs.copy, options | {"on_error": "raise"}
        # fsspec gives a source exactly the name that a list has for it. Otherwise a folder of the
        # target's name would receive a file, and several folders would be flattened.
        if op.endswith("_tree"):
            targets = [target] * len(source) if is_list else target
            method(_contents(source), targets, recursive=True, **options)
        else:
            method(source, target if target.endswith("/") else [target], **options)
        return {}

    def _read(self, path, offset=None, length=None, **options):
        if options:
            with self._fs.open(path, **options) as file:
                file.seek(offset or 0)
                content = file.read(length)
        else:
            content = self._fs.cat_file(path, offset, length and offset + length)
        return {"text": content.decode(errors="replace")}

    def _write(self, path, text, **options):
        with self._fs.open(path, "wb", **options) as file:
            file.write(text.encode())

    def _edit(self, path, text, offset):
        with self._fs.open(path, "r+b") as file:
            file.seek(offset)
            file.write(text.encode())

    def _append(self, path, text, seek=None):
        with self._fs.open(path, "ab") as file:
            if seek is not None:
                file.seek(seek)
            file.write(text.encode())

    def _touch(self, path):
        self._fs.touch(path, truncate=False)

    def _exists(self, path):
        return {"exists": self._fs.exists(path)}

    def _stat(self, path):
        info = self._fs.info(path)
        return info | {"is_dir": info["type"] == "directory"}

    def _list(self, path, recursive=False, glob=None):
        if glob:
            found = self._fs.glob(path + glob, detail=True, withdirs=False).values()
        else:
            found = self._fs.find(path, detail=True).values() if recursive else self._fs.ls(path)
        return {"names": list(map(_key, found))}

    def _walk(self, path):
        steps = self._fs.walk(path, detail=True)
        return {"names": [_key(it) for _, *inside in steps for of in inside for it in of.values()]}

    def _usage(self, path):
        sizes = self._fs.du(path, total=False)
        return {"files": len(sizes), "size": sum(sizes.values())}

    def _delete(self, path):
        (self._fs.rmdir if path.endswith("/") else self._fs.rm)(path)

    def _delete_tree(self, path, with_blob=False):
        self._fs.rm(path if with_blob else _contents(path), recursive=True)
