"""Calls as runs of the command."""

import json
import re
import subprocess
from pathlib import Path

from runners import built

WORDS = {
    "read": ["cat"],
    "local_file": ["cache", "file"],
    "write": ["cp", "-"],
    "list": ["ls"],
    "usage": ["du"],
    "delete": ["rm"],
    "copy": ["cp"],
    "move": ["mv"],
    "copy_tree": ["cp", "-r"],
    "move_tree": ["mv", "-r"],
    "delete_tree": ["rm", "-r"],
    "acl": ["stat", "--acl"],
    "tags": ["tags", "get"],
    "set_tags": ["tags", "set"],
}
# The options whose flags are not their own names with hyphens.
FLAGS = {
    "create_only": "no-clobber",
    "skip_existing": "no-overwrite",
    "headers": "header",
    "tags": "tag",
}
# Outside a tree's report the command prints no kind, so its status and its words must tell.
KINDS_BY_STATUS = {1: "does-not-exist", 2: "invalid-input|invalid-path"}
KINDS_BY_WORDS = {
    "already exists": "already-exists",
    "has changed": "precondition-failed",
    "access denied|no grant allows": "permission-denied",
    "is a folder": "is-a-folder",
    "not a folder": "not-a-folder",
    "does not support": "unsupported",
    "over the quota": "limit-exceeded",
    "checksum|other bytes than|do not match": "corrupt",
}


def _flags(options):
    for name, value in options.items():
        flag = "--" + FLAGS.get(name, name.replace("_", "-"))
        if isinstance(value, dict):
            yield from (f"{flag}={key}={it}" for key, it in value.items())
        elif isinstance(value, list):
            yield from (f"{flag}={it}" for it in value)
        else:
            yield flag if value is True else f"{flag}={value}"


def run(settings, arguments, text=""):
    """Runs the command with a client's settings."""
    settings = dict(settings)
    allowed = [f"{names}={prefix}" for prefix, names in settings.pop("grants", {}).items()]
    command = [built.COMMAND, *_flags(settings | {"allow": allowed}), *arguments]
    ran = subprocess.run(command, input=text.encode(), capture_output=True, timeout=120)
    return ran.returncode, ran.stdout.decode(errors="replace"), ran.stderr.decode()


def failure(status, message):
    """The answer of a run that has failed."""
    assert status in (1, 2, 3), message
    by_words = (kind for words, kind in KINDS_BY_WORDS.items() if re.search(words, message))
    return {"errors": [KINDS_BY_STATUS.get(status) or next(by_words, "other")], "message": message}


def _summed(reports):
    """The command prints one report for each source."""
    total = {}
    for report in reports:
        for member, value in report.items():
            is_summed = member in total and isinstance(value, int | list)
            total[member] = total[member] + value if is_summed else value
    return total


def _success(op, printed):
    if op == "read":
        return {"text": printed}
    if op == "local_file":
        return {"text": Path(printed.removesuffix("\n")).read_text()}
    values = [json.loads(line) for line in printed.split("\n") if line]
    if op in ("exists", "tags", "capabilities"):
        return {op: values[0]}
    if op == "list":
        return {"names": [entry["key"] for entry in values]}
    answer = _summed(values)
    if op == "usage":
        answer["size"] = answer["bytes"]
    if op == "setmeta":
        answer["copied"] = answer.get("updated")
    return answer


class Command:
    def __init__(self, settings):
        self._settings = settings

    def answer(self, call):
        options = dict(call)
        op, text = options.pop("op"), options.pop("text", "")
        ends = [options.pop(member, []) for member in ("path", "from", "to")]
        paths = [path for end in ends for path in (end if isinstance(end, list) else [end])]
        if op == "set_tags":
            paths += [f"{name}={value}" for name, value in options.pop("tags").items()]
        if "offset" in options:
            first, length = options.pop("offset"), options.pop("length", None)
            options["range"] = f"{first}-{first + length - 1 if length else ''}"
        options |= {} if op in ("read", "local_file") else {"json": True}
        arguments = [*WORDS.get(op, [op]), *paths, *_flags(options)]
        status, printed, message = run(self._settings, arguments, text)
        if op == "delete" and status in (0, 1):
            return {"existed": status == 0}
        if status == 0 or (op, status) == ("exists", 1):
            return _success(op, printed)
        if '"failures":[{' not in printed:
            return failure(status, message)
        assert status == 3
        report = _success(op, printed)
        return report | {"errors": [it["kind"] for it in report["failures"]]}
