import random
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path, PurePosixPath, PureWindowsPath

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import stores

from blobpath import BlobPath, Client, InvalidInput, InvalidPath, S3BlobPath
from blobpath.pandas import register_path_accessor

register_path_accessor("win", PureWindowsPath)

ROWS = ["s3://acme/d/ü.tar.gz", None, "cat/1.jpg", "top"]


@pytest.fixture(params=[object, "str", "string[python]", pd.ArrowDtype(pa.string()), "category"])
def files(request):
    return pd.Series(ROWS, index=list("wxyz"), name="file", dtype=request.param)


def items(column):
    return [None if gap else item for item, gap in zip(column, column.isna(), strict=True)]


def test_attributes_keep_the_shape_and_the_gaps(files):
    names = files.blob.name
    assert items(names) == ["ü.tar.gz", None, "1.jpg", "top"]
    assert (names.name, list(names.index)) == ("file", list("wxyz"))
    assert names.dtype == (object if files.dtype == "category" else files.dtype)
    assert items(files.blob.parent) == ["s3://acme/d", None, "cat", "."]
    assert items(files.blob.bucket) == ["acme", None, "", ""]
    assert items(files.blob.suffixes) == [[".tar", ".gz"], None, [".jpg"], []]
    assert items(files[2:].blob.stem) == ["1", "top"]
    assert items(files[:0].blob.with_suffix(".x")) == []
    assert items(files[1:2].blob / "x") == [None]


def test_an_index_gives_an_index(files):
    stems = pd.Index(files).blob.stem
    assert isinstance(stems, pd.Index)
    assert (items(stems), stems.name) == (["ü.tar", None, "1", "top"], "file")


def test_changes(files):
    changed = ["s3://acme/d/ü.tar.png", None, "cat/1.png", "top.png"]
    assert items(files.blob.with_suffix(".png")) == changed
    assert items(files.blob.with_name(["a", "b", None, "d"])) == ["s3://acme/d/a", None, None, "d"]
    assert items(files[:1].blob.relative_to(BlobPath("s3://acme/d"))) == ["ü.tar.gz"]


@pytest.mark.parametrize("wrap", [list, np.array, pd.Series, pd.Index, lambda v: pd.Series(v).blob])
def test_joining_element_by_element_on_either_side(wrap):
    column = pd.Series(["a", "b"])
    assert list(column.blob / wrap(["1", "2"])) == ["a/1", "b/2"]
    assert list(wrap(["1", "gs://acme/"]) / column.blob) == ["1/a", "gs://acme/b"]


@pytest.mark.parametrize("left", ["root", Path("root"), BlobPath("s3://acme/root")])
def test_joining_one_value_on_the_left(left):
    assert items(left / pd.Series(["a", None]).blob) == [f"{left}/a", None]


def test_rows_may_be_path_objects():
    column = pd.Series([S3BlobPath("acme", "eu-west-1", "d/f"), Path("e/g")])
    assert list(column.blob.parent) == ["s3://acme/d", "e"]
    assert list(column.blob.region) == ["eu-west-1", ""]


@pytest.mark.parametrize("dtype", [object, "str"])
def test_many_chunks_stay_in_order(dtype):
    numbers = range(32_769)
    column = pd.Series([f"s3://acme/{number}" for number in numbers], dtype=dtype)
    joined = column.blob / column.blob.name
    assert list(joined) == [f"s3://acme/{number}/{number}" for number in numbers]


@pytest.mark.parametrize(("accessor", "model"), [("blob", PurePosixPath), ("win", PureWindowsPath)])
def test_plain_paths_agree_with_pathlib(accessor, model):
    chooser = random.Random(7)
    anchors, parts = ["", "/", "c:\\", "./"], ["a", "b.c", ".d", "e\\f.g", ".", "..", "h/"]
    rows = [chooser.choice(anchors) + "/".join(chooser.choices(parts, k=3)) for _ in range(300)]
    column = getattr(pd.Series(rows), accessor)
    for name in "name", "stem", "suffix", "parent":
        assert list(getattr(column, name)) == [str(getattr(model(row), name)) for row in rows]
    assert list(column.parts) == [list(model(row).parts) for row in rows]
    assert list(column / rows[::-1]) == [
        str(model(*pair)) for pair in zip(rows, rows[::-1], strict=True)
    ]


def test_bad_input_is_named():
    column = pd.Series(["s3://acme/f", "s4://acme/g"])
    with pytest.raises(InvalidPath, match="s4://acme/g"):
        column.blob.get("name")
    with pytest.raises(InvalidInput, match="2 rows cannot go with 1 values"):
        column.blob / ["a"]
    with pytest.raises(InvalidInput, match="different indexes"):
        column.blob / column[::-1]
    with pytest.raises(TypeError, match="int"):
        pd.Series(["a", 7]).blob.get("name")
    assert not hasattr(pd.Series([1, 2]), "blob")


def test_exists_across_stores(seaweedfs, azurite, tmp_path):
    for path in seaweedfs / "f", azurite / "f", tmp_path / "f":
        path.write_text("")
    rows = [seaweedfs / "f", str(azurite / "f"), azurite / "g", tmp_path / "f", "no/such", tmp_path]
    column = pd.Series(rows)
    assert column.blob.exists().dtype == bool
    assert list(column.blob.exists()) == [True, True, False, True, False, True]
    assert list(column.blob.is_file()) == [True, True, False, True, False, False]
    assert items(pd.Series([None, str(seaweedfs)]).blob.is_dir()) == [None, True]


def test_exists_sends_its_requests_at_once(silent_server):
    with ThreadPoolExecutor() as threads:
        answers = threads.submit(pd.Series([f"s3://acme/{n}" for n in range(5)]).blob.exists)
        # No request is answered until all have arrived.
        for connection in [silent_server.accept()[0] for _ in range(5)]:
            stores.answer(connection)
        assert list(answers.result()) == [True] * 5


def test_an_accessor_with_its_own_client(tmp_path):
    client = Client(stand_in=tmp_path)
    register_path_accessor("mine", S3BlobPath, client=client)
    BlobPath("s3://acme/f", client=client).write_text("mine")
    column = pd.Series(["s3://acme/f", "s3://acme/g"])
    assert list(column.mine.exists()) == [True, False]
    assert column.mine.to_paths()[0].read_text() == "mine"
