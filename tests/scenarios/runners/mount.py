"""Calls as the file calls of a WASI program, which has the path's whole bucket at `/m`."""

import re

from runners import built, command

KINDS = {
    "no-entry": "does-not-exist",
    "exist": "already-exists",
    "is-directory": "is-a-folder",
    "not-directory": "not-a-folder",
    "access": "permission-denied",
    "invalid": "invalid-path",
}
TO_THE_END = 1 << 62


def _split(uri):
    """The bucket's URI, and the path that the program sees."""
    root, key = re.fullmatch(r"(local://|\w+://[^/]+/)(.*)", uri, re.DOTALL).groups()
    return root, f"m/{key}"


def _make_parent(path):
    """A file system needs the folder that a store does without."""
    return "mkdirs", path.rpartition("/")[0]


def _read(path, offset=0, length=TO_THE_END):
    return [("open", 0, path, "r"), ("text", 0, offset, length)]


def _write(path, create_only=False):
    opened = "open", 0, path, "wcx" if create_only else "wct"
    return [_make_parent(path), opened, ("write-input", 0, 0), ("close", 0)]


def _edit(path, offset):
    return [("open", 0, path, "rw"), ("write-input", 0, offset), ("close", 0)]


def _append(path):
    return [("open", 0, path, "w"), ("append-input", 0), ("close", 0)]


def _rename(path, to):
    to = _split(to)[1]
    return [_make_parent(to), ("rename", path, to)]


CALLS = {
    "read": _read,
    "write": _write,
    "edit": _edit,
    "append": _append,
    "rename": _rename,
    "exists": lambda path: [("stat", path)],
    "stat": lambda path: [("stat", path)],
    "list": lambda path: [("lines", path)],
    "mkdir": lambda path: [("mkdirs", path.removesuffix("/"))],
    "delete": lambda path: [("rmdir" if path.endswith("/") else "unlink", path)],
}
# The member that says whether there was such a name, for the calls in which it may be missing.
WAS_THERE = {"exists": "exists", "delete": "existed"}


def _success(op, path, printed):
    if op == "read":
        return {"text": printed.removeprefix("ok\n")}
    if op == "stat":
        return {"is_dir": True} if printed == "folder" else {"is_dir": False, "size": int(printed)}
    if op == "list":
        return {"names": [path.removeprefix("m/") + it for it in printed.split("\n") if it]}
    return {WAS_THERE[op]: True} if op in WAS_THERE else {}


class Mount:
    def __init__(self, settings):
        self._settings = settings

    def answer(self, call):
        options = dict(call)
        op, text = options.pop("op"), options.pop("text", "")
        root, path = _split(options.pop("from" if op == "rename" else "path"))
        calls = ["\t".join(map(str, words)) for words in CALLS[op](path, **options)]
        arguments = ["run", built.FILE_CALLS, f"--mount-rw=/m={root}", "--", "strict", *calls]
        status, printed, message = command.run(self._settings, arguments, text)
        if status == 0:
            return _success(op, path, printed.removesuffix("\n"))
        errno = re.search(r"^!(.+)\n\Z", printed, re.MULTILINE)
        if not errno or errno[1] == "io":
            # The host tells the store's error behind an EIO, or for which it stopped the program.
            return command.failure(status, message)
        if errno[1] == "no-entry" and op in WAS_THERE:
            return {WAS_THERE[op]: False}
        return {"errors": [KINDS.get(errno[1], errno[1])], "message": message}
