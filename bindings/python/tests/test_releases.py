"""Holds the installed package to every release that is pinned in tests/releases/."""

import base64
import inspect
import json
import pickle
import pkgutil
import re
from pathlib import Path

import pytest

import blobpath
from blobpath import BlobPath
from pin import pickles
from pin.python_api import describe

RELEASES = Path(__file__).resolve().parents[3] / "tests/releases"
BY_POSITION = ("positional-only", "positional or keyword")
BY_KEYWORD = ("keyword-only", "positional or keyword")


@pytest.fixture(params=sorted(file.parent.name for file in RELEASES.glob("*/records.jsonl")))
def rows(request):
    """Reads a file of JSON Lines from one release's folder."""

    def read(name):
        lines = (RELEASES / request.param / name).read_bytes().splitlines()
        assert lines
        return [json.loads(line) for line in lines]

    return read


def counterpart(old, position, parameters):
    """The parameter that gets an argument which was written for `old`."""
    if old["kind"] in BY_POSITION:
        found = [new for new in parameters[position : position + 1] if new["kind"] in BY_POSITION]
    else:
        kinds = BY_KEYWORD if old["kind"] in BY_KEYWORD else [old["kind"]]
        found = [new for new in parameters if new["kind"] in kinds]
    if old["kind"] in BY_KEYWORD:
        found = [new for new in found if new["name"] == old["name"] and new["kind"] in BY_KEYWORD]
    return found[0] if found else None


def serves(old, new):
    """Whether every call of the old signature fits the new one, and gets what it expects."""
    unused = list(new["parameters"])
    for position, was in enumerate(old["parameters"]):
        now = counterpart(was, position, new["parameters"])
        if now is None or not set(was["type"]) <= set(now["type"]):
            return False
        # A TypedDict's optional key, marked `...`, may become a parameter with any default.
        may_be_left_out = was["default"] == "..." and now["default"] is not None
        if was["default"] not in (None, now["default"]) and not may_be_left_out:
            return False
        unused.remove(now)
    is_optional = (it["default"] is not None or "variadic" in it["kind"] for it in unused)
    return all(is_optional) and old["returns"] == new["returns"]


def with_released_members(old, new):
    """A private class is described by its members' names, to which a later release may add."""
    known = set(re.findall(r"\w+", str(old)))

    def released(members):
        return "{" + ", ".join(it for it in members[1].split(", ") if it in known) + "}"

    return [re.sub(r"\{(.*?)\}", released, it) for it in new]


def breaks(old, new):
    """Yields each way in which a name no longer is what it was."""
    if new is None or new["kind"] != old["kind"]:
        yield f"is no {old['kind']} any more"
        return
    new = {**new, "type": with_released_members(old.get("type"), new.get("type") or [])}
    for aspect in ("type", "value"):
        if old.get(aspect) and old[aspect] != new.get(aspect):
            yield f"had the {aspect} {old[aspect]}, and has {new.get(aspect)}"
    for base in set(old.get("bases", [])) - set(new.get("bases", [])):
        yield f"does not derive from {base}"
    if (fields := old.get("fields")) and fields != new.get("fields", [])[: len(fields)]:
        yield f"does not begin with the fields {fields}"
    for signature in old.get("signatures", []):
        if not any(serves(signature, each) for each in new["signatures"]):
            yield f"had the signature {signature}, and has {new['signatures']}"


def test_released_names_keep_their_types(rows):
    current = describe(Path(blobpath.__file__).parents[1])
    broken = [
        f"{old['name']} {how}"
        for old in rows("python-api.jsonl")
        for how in breaks(old, current.get(old["name"]))
    ]
    assert not broken, "\n".join(broken)


def test_released_names_exist_at_run_time(rows):
    """The description trusts the native module's stub, so this asks the objects themselves."""
    missing = []
    for old in rows("python-api.jsonl"):
        if old["kind"] == "module":
            assert inspect.ismodule(pkgutil.resolve_name(old["name"]))
            continue
        owner, _, name = old["name"].rpartition(".")
        owner = pkgutil.resolve_name(owner)
        declared = (inspect.get_annotations(base) for base in getattr(owner, "__mro__", []))
        # An instance's own attribute is named in the code that sets it.
        assigned = getattr(getattr(owner.__init__, "__code__", None), "co_names", ())
        if not hasattr(owner, name) and not any(name in names for names in (*declared, assigned)):
            missing.append(old["name"])
    assert not missing


def test_released_records_name_the_same_files(rows):
    for row in rows("records.jsonl"):
        path = BlobPath.deserialise(row["record"])
        found = path.kind, list(path.fields.values()), path.key, str(path)
        assert found == (row["kind"], row["fields"], row["key"], row["uri"])
        assert path.serialise() == json.loads(row["record"])


@pytest.mark.parametrize(
    "release", sorted(it.parent.name for it in RELEASES.glob("*/pickles.json"))
)
def test_released_pickles_reach_the_same_stores(release, monkeypatch):
    pinned = json.loads((RELEASES / release / "pickles.json").read_bytes())
    for name, value in pinned["variables"].items():
        monkeypatch.setenv(name, value)
    for row in pinned["pickles"]:
        assert pickles.describe(pickle.loads(base64.b64decode(row["pickle"]))) == row["loaded"]
