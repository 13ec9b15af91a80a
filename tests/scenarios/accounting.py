"""Which bytes a call has lost. It knows what a call asks for, and not how any surface works."""

import unicodedata
from fnmatch import fnmatchcase

from generator import files_in


def _is_excluded(call, relative):
    def normal(text):
        return unicodedata.normalize("NFC", text)

    patterns, parts = call.get("exclude", []), relative.split("/")
    return any(fnmatchcase(normal(part), normal(it)) for it in patterns for part in parts)


def _taken(call, folder, blobs):
    """The files of a tree that the call takes, by their names below it."""
    inside = [
        it.removeprefix(f"{folder}/") for it in files_in(blobs) if it.startswith(f"{folder}/")
    ]
    return [relative for relative in inside if not _is_excluded(call, relative)]


def _landings(call, blobs):
    """The name that a transfer asks for, for each file that it takes."""
    if "from" not in call:
        return {}
    source, to = call["from"], call["to"]
    inside = {f"{source}/{it}": f"{to}/{it}" for it in _taken(call, source, blobs)}
    if source not in blobs or (inside and call["op"] not in ("copy", "move", "rename")):
        return inside
    return {source: to + source.rpartition("/")[2] if to.endswith("/") else to}


def _asked_to_delete(call, blobs):
    op = call["op"]
    if op == "delete":
        return {call["path"]}
    if op == "delete_tree":
        return {f"{call['path']}/{it}" for it in _taken(call, call["path"], blobs)}
    has_source = op == "sync" and any(it.startswith(f"{call['from']}/") for it in blobs)
    if has_source and call.get("delete"):
        extra = set(_taken(call, call["to"], blobs)) - set(_taken(call, call["from"], blobs))
        names = {f"{call['to']}/{it}" for it in extra}
        return {name for name in names if not name.startswith(f"{call['from']}/")}
    return set()


def lost(call, before, after):
    """The files whose bytes are gone, though the call did not ask to delete or replace them."""
    landings = _landings(call, before)
    arrived = {source: to for source, to in landings.items() if after.get(to) == before[source]}
    accounted = _asked_to_delete(call, before)
    if call["op"] in ("move", "move_tree", "rename"):
        accounted |= arrived.keys()
    if not (call.get("create_only") or call.get("skip_existing")):
        accounted |= set(arrived.values()) - landings.keys()
        if call["op"] == "write" and after.get(call["path"]) == call["text"]:
            accounted.add(call["path"])
    if call["op"] == "append" and after.get(call["path"]) == before[call["path"]] + call["text"]:
        accounted.add(call["path"])
    return [it for it in files_in(before) if after.get(it) != before[it] and it not in accounted]
