import gc
import gzip
import io
import json
import random
import shutil
import tracemalloc
import zipfile

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import stores

from blobpath import InvalidInput, Unsupported

LARGE = random.Random(7).randbytes(1 << 20) * 18


def test_ranges_and_a_tail(folder):
    path = folder / "k"
    path.write_bytes(b"0123456789")
    assert path.read_ranges([(8, 20), (0, 2), (1, 3), (5, 5)]) == [b"89", b"01", b"12", b""]
    assert [path.read_tail(size) for size in (0, 3, 20)] == [b"", b"789", b"0123456789"]
    with pytest.raises(InvalidInput, match="use read_tail"):
        path.read_ranges([(-3, 10)])
    with pytest.raises(InvalidInput, match="negative"):
        path.read_tail(-1)


def test_text_and_bytes_round_trip(folder):
    path = folder / "grüße.txt"
    assert path.write_text("grüße\n") == 6
    assert path.read_bytes() == "grüße\n".encode()
    assert path.write_bytes(bytearray()) == 0
    assert path.read_text() == ""


def test_a_large_blob_round_trips_and_seeks(folder):
    path = folder / "large"
    assert path.write_bytes(LARGE) == len(LARGE)
    assert path.read_bytes() == LARGE
    with path.open("rb") as file:
        assert file.seek(-5, io.SEEK_END) == len(LARGE) - 5
        assert file.read() == LARGE[-5:]
        file.seek(9_000_000)
        assert file.read(700_000) == LARGE[9_000_000:9_700_000]


def test_reads_and_seeks_agree_with_a_file_in_memory(stand_in):
    content, chooser = LARGE[:900_000], random.Random(7)
    (stand_in / "f").write_bytes(content)
    with (stand_in / "f").open("rb") as ours, io.BytesIO(content) as model:
        for _ in range(200):
            method, number = chooser.choice(["read", "seek", "readline"]), chooser.randrange(10**6)
            assert getattr(ours, method)(number) == getattr(model, method)(number)
            assert ours.tell() == model.tell()
        with pytest.raises(OSError, match="before the start"):
            ours.seek(-len(content) - 1, io.SEEK_END)


def test_reading_streams(stand_in):
    (stand_in / "f").write_bytes(b"0123456789abcde\n" * (1 << 19))
    tracemalloc.start()
    with (stand_in / "f").open() as file:
        assert sum(map(len, iter(lambda: file.read(4096), ""))) == 8 << 20
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 2 << 20


@pytest.mark.parametrize(
    ("mode", "base"),
    [
        ("r", io.TextIOWrapper),
        ("w", io.TextIOWrapper),
        ("rb", io.BufferedReader),
        ("wb", io.BufferedWriter),
        ("r+b", io.BufferedRandom),
    ],
)
def test_files_are_the_standard_ones(stand_in, mode, base):
    path = stand_in / "f"
    path.write_text("")
    with path.open(mode) as file:
        assert isinstance(file, base)
        assert (file.name, "b" in file.mode) == (path, "b" in mode)
    assert file.closed
    file.close()
    with pytest.raises(ValueError, match="closed"):
        file.flush()


def test_encodings_and_newlines(stand_in):
    path = stand_in / "f"
    path.write_text("é\nb\n", encoding="utf-16", newline="\r\n")
    assert path.read_bytes() == "é\r\nb\r\n".encode("utf-16")
    assert path.read_text("utf-16") == "é\nb\n"
    assert path.read_text("utf-16", newline="") == "é\r\nb\r\n"
    with pytest.raises(UnicodeDecodeError):
        path.read_text()


def test_a_file_that_is_being_written_tells_but_does_not_seek(stand_in):
    with (stand_in / "f").open("w") as file:
        file.write("ü")
        assert (file.tell(), file.seekable()) == (2, False)
        with pytest.raises(io.UnsupportedOperation):
            file.seek(0)


def test_nothing_appears_before_close(folder):
    file = (folder / "f").open("w")
    file.write("new")
    file.flush()
    assert not (folder / "f").exists()
    file.close()
    assert (folder / "f").read_text() == "new"


@pytest.mark.parametrize("mode", ["w", "wb", "r+", "w+b"])
def test_an_exception_commits_nothing(folder, mode):
    path = folder / "f"
    path.write_text("old")
    with pytest.raises(ZeroDivisionError), path.open(mode) as file:
        file.write(b"new" if "b" in mode else "new") / 0
    assert file.closed
    assert path.read_text() == "old"


def test_a_wrapper_that_closes_the_file_during_an_exception_commits_nothing(stand_in):
    path = stand_in / "f"
    with pytest.raises(ZeroDivisionError), path.open("wb") as file, io.TextIOWrapper(file) as text:
        text.write("half") / 0
    assert not path.exists()


def test_a_detached_buffer_commits(stand_in):
    with (stand_in / "f").open("w").detach() as buffer:
        gc.collect()
        buffer.write(b"bytes")
    assert (stand_in / "f").read_bytes() == b"bytes"


def test_a_write_inside_an_exception_handler_commits(stand_in):
    try:
        raise KeyError("earlier")
    except KeyError:
        with (stand_in / "log").open("wb") as file, io.TextIOWrapper(file) as text:
            text.write("it failed")
    assert (stand_in / "log").read_text() == "it failed"


def test_an_exception_aborts_the_upload(moto):
    def fail_halfway():
        with (moto / "f").open("wb") as file:
            while not stores.open_uploads(moto):
                file.write(LARGE)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fail_halfway()
    assert stores.open_uploads(moto) == []
    assert not moto.exists()


@pytest.mark.parametrize("mode", ["w", "wb", "w+"])
def test_a_forgotten_file_warns_and_commits_nothing(stand_in, mode):
    def forget():
        (stand_in / "f").open(mode).write(b"new" if "b" in mode else "new")
        gc.collect()

    with pytest.warns(RuntimeWarning, match="never closed"):
        forget()
    assert not (stand_in / "f").exists()


def test_mode_x_keeps_an_existing_blob(folder):
    path = folder / "f"
    with path.open("x") as file:
        file.write("first")
    with pytest.raises(FileExistsError), path.open("x") as file:
        file.write("second")
    assert path.read_text() == "first"


def test_mode_r_plus_edits_in_place(folder):
    path = folder / "f"
    path.write_text("hello world")
    with path.open("r+") as file:
        assert file.read() == "hello world"
        file.seek(0)
        file.write("J")
        file.truncate(5)
    assert path.read_text() == "Jello"


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        ({"mode": "a"}, Unsupported),
        ({"mode": "rw"}, InvalidInput),
        ({"mode": "wbt"}, InvalidInput),
        ({"mode": "wb", "encoding": "utf-8"}, InvalidInput),
        ({"mode": "w", "encoding": "no-such"}, LookupError),
        ({"mode": "w", "newline": "x"}, ValueError),
        ({"mode": "w", "metdata": {"a": "b"}}, TypeError),
        ({"mode": "w", "metadata": {"a": 1}}, TypeError),
        ({"mode": "w", "version_id": "1"}, TypeError),
        ({"mode": "x", "if_match": "1"}, InvalidInput),
        ({"mode": "r+", "content_type": "a/b"}, InvalidInput),
    ],
)
def test_a_wrong_open_loses_nothing(stand_in, arguments, error):
    (stand_in / "f").write_text("old")
    with pytest.raises(error):
        (stand_in / "f").open(**arguments)
    assert (stand_in / "f").read_text() == "old"


def test_a_write_of_the_wrong_type_loses_nothing(stand_in):
    (stand_in / "f").write_text("old")
    with pytest.raises(TypeError):
        (stand_in / "f").write_bytes("text")
    assert (stand_in / "f").read_text() == "old"


def test_the_standard_library_works_through_files(folder):
    with (folder / "a.json").open("w") as file:
        json.dump({"total": 42}, file)
    with (
        (folder / "a.json").open("rb") as source,
        (folder / "a.gz").open("wb") as target,
        gzip.open(target, "wb") as packed,
    ):
        shutil.copyfileobj(source, packed)
    with (folder / "a.gz").open("rb") as file, gzip.open(file) as unpacked:
        assert json.load(unpacked) == {"total": 42}
    with (folder / "a.zip").open("wb") as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr("inner", "text")
    with (folder / "a.zip").open("rb") as file:
        assert zipfile.ZipFile(file).read("inner") == b"text"


@pytest.mark.parametrize("letter", ["", "b"])
def test_pandas_csv(seaweedfs, letter):
    frame = pd.DataFrame({"city": ["Zürich", "a,b"], "total": [1, 2]})
    with (seaweedfs / "t.csv").open(f"w{letter}") as file:
        frame.to_csv(file, index=False)
    with (seaweedfs / "t.csv").open(f"r{letter}") as file:
        pd.testing.assert_frame_equal(pd.read_csv(file), frame)


def test_parquet(folder):
    table = pa.table({"n": range(50_000), "text": map(str, range(50_000))})
    with (folder / "t.parquet").open("wb") as file:
        pq.write_table(table, file, row_group_size=10_000)
    with (folder / "t.parquet").open("rb") as file:
        assert pq.read_table(file, columns=["text"]) == table.select(["text"])


def test_pandas_parquet(seaweedfs):
    frame = pd.DataFrame({"total": [1, 2]})
    with (seaweedfs / "t.parquet").open("wb") as file:
        frame.to_parquet(file)
    with (seaweedfs / "t.parquet").open("rb") as file:
        pd.testing.assert_frame_equal(pd.read_parquet(file), frame)
