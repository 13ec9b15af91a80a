"""The vectors that every language runs."""

import json
from pathlib import Path

import pytest

from blobpath import BlobPath, BlobPathError
from blobpath.deserialise import deserialise


def vectors(name):
    file = Path(__file__).resolve().parents[3] / "tests/vectors" / name
    return [json.loads(line) for line in file.read_bytes().splitlines()]


@pytest.mark.parametrize("vector", vectors("python-blob-path.jsonl"))
def test_records_mean_what_they_do_in_blob_path(vector):
    path = deserialise(vector["record"])
    assert {
        "record": path.serialise(),
        "key": path.key,
        "parent": path.parent.serialise(),
        "joined_with_x.txt": (path / "x.txt").serialise(),
        "name": path.name,
        "stem": path.stem,
        "suffix": path.suffix,
        "suffixes": path.suffixes,
    } == vector


@pytest.mark.parametrize("vector", vectors("paths.jsonl"))
def test_text_means_what_it_does_in_every_language(vector, monkeypatch):
    monkeypatch.delenv("AZURE_STORAGE_CONNECTION_STRING")
    try:
        path = BlobPath(vector["text"])
    except BlobPathError as error:
        answers = {"error": error.kind}
    else:
        answers = {"uri": str(path), "record": path.serialise(), "parent": str(path.parent)}
        answers |= {"name": path.name, "stem": path.stem, "suffix": path.suffix}
    assert {"text": vector["text"], **answers} == vector
