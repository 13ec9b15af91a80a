"""A file of fsspec that is closed is stored, unless an exception is leaving its `with` block."""

import contextlib
import gc
import io
import os
import sys
import zipfile

import fsspec
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import stores
from fsspec.compression import compr

from blobpath import BlobPath, InvalidInput, PreconditionFailed, Unsupported
from blobpath.fsspec import BlobFileSystem, register

pytestmark = pytest.mark.filterwarnings(
    "error:.*never closed", "ignore:.*closed during an exception"
)
TABLE = pa.table({"n": [1, 2, 3]})


@pytest.fixture
def fs():
    register()
    return BlobFileSystem(skip_instance_cache=True)


@pytest.fixture(params=["fs.open", "fsspec.open", "fsspec.open().open()"])
def opener(request, fs):
    return {
        "fs.open": fs.open,
        "fsspec.open": fsspec.open,
        "fsspec.open().open()": lambda *given, **options: fsspec.open(*given, **options).open(),
    }[request.param]


def content(mode, text):
    return text.encode() if "b" in mode else text


def decompress(path, codec):
    """By fsspec's own reader, over bytes in memory."""
    stream = compr[codec](io.BytesIO(path.read_bytes()), mode="r")
    return stream.read(1 << 20)


@pytest.mark.parametrize("codec", list(compr))
@pytest.mark.parametrize("mode", ["wb", "wt", "xb"])
def test_a_with_block_stores_its_file_under_every_codec(stand_in, opener, codec, mode):
    with opener(f"{stand_in}/f", mode, compression=codec) as file:
        file.write(content(mode, "new"))
        file.flush()
    assert decompress(stand_in / "f", codec) == b"new"


@pytest.mark.parametrize("codec", list(compr))
@pytest.mark.parametrize("mode", ["wb", "wt"])
def test_an_exception_stores_nothing_under_any_codec(stand_in, opener, codec, mode):
    (stand_in / "f").write_text("old")
    with pytest.raises(ZeroDivisionError), opener(f"{stand_in}/f", mode, compression=codec) as file:
        file.write(content(mode, "new")) / 0
    del file
    gc.collect()
    assert (stand_in / "f").read_text() == "old"


def test_a_compressed_file_is_stored_on_every_store(folder, fs):
    name = f"{folder}/c.gz"
    for mode in "w", "a":
        file = fs.open(name, mode, compression="infer")
        file.write(f"{mode}\n")
        file.close()
    with fs.open(name, "rt", compression="gzip") as file:
        assert list(file) == ["w\n", "a\n"]


@pytest.mark.parametrize(("mode", "codec"), [("ab", "zip"), ("r+b", "gzip"), ("w+b", "gzip")])
def test_a_codec_that_would_spoil_the_blob_is_refused(stand_in, opener, mode, codec):
    (stand_in / "f").write_text("old")
    with pytest.raises(Unsupported), opener(f"{stand_in}/f", mode, compression=codec):
        pass
    assert (stand_in / "f").read_text() == "old"


def test_the_codecs_serve_other_file_systems_as_before(fs, tmp_path):
    register()
    with fsspec.open(tmp_path / "f.gz", "wt", compression="infer") as file:
        file.write("local")
    with fsspec.open(tmp_path / "f.gz", "rt", compression="infer") as file:
        assert file.read() == "local"


def test_a_codec_leaves_a_paths_own_file_open(stand_in, fs):
    with (stand_in / "f").open("wb") as file:
        for text in b"one", b"two":
            with compr["gzip"](file, mode="w") as member:
                member.write(text)
    assert decompress(stand_in / "f", "gzip") == b"onetwo"


def test_a_writer_that_is_closed_in_a_handler_commits(folder, fs):
    writer, tables = pq.ParquetWriter(f"{folder}/t", TABLE.schema, filesystem=fs), iter([TABLE])
    try:
        while True:
            writer.write_table(next(tables))
    except StopIteration:
        writer.close()
    assert pq.read_table(f"{folder}/t", filesystem=fs) == TABLE


@pytest.mark.parametrize("codec", [None, "gzip"])
@pytest.mark.parametrize("mode", ["wb", "w"])
def test_a_close_in_a_handler_or_in_finally_commits(stand_in, fs, mode, codec):
    opened = [fs.open(f"{stand_in}/{name}", mode, compression=codec) for name in "ab"]
    by_fsspec = fsspec.open(f"{stand_in}/c", mode, compression=codec)
    for file in [*opened, by_fsspec.open()]:
        file.write(content(mode, "new"))
    try:
        try:
            with contextlib.nullcontext():
                raise KeyError
        finally:
            opened[0].close()
    except KeyError:
        opened[1].close()
        by_fsspec.close()
    assert [decompress(stand_in / name, codec) for name in "abc"] == [b"new"] * 3


def test_a_report_that_is_written_as_an_exception_unwinds_is_stored(stand_in, fs):
    def report(*_):
        pd.DataFrame({"failed": [sys.exc_info()[0].__name__]}).to_csv(f"{stand_in}/r", index=False)

    with pytest.raises(KeyError), contextlib.ExitStack() as stack:  # noqa: PT012
        stack.push(report)
        raise KeyError
    assert (stand_in / "r").read_text().split() == ["failed", "KeyError"]


@contextlib.contextmanager
def closing_generator(file):
    try:
        yield
    finally:
        file.close()


@pytest.mark.parametrize("wrap", [contextlib.closing, io.TextIOWrapper, closing_generator])
def test_a_wrappers_with_block_stores_nothing_on_an_exception(stand_in, fs, wrap):
    file = fs.open(f"{stand_in}/f", "wb")
    warns = pytest.warns(RuntimeWarning, match="closed during an exception")
    with warns, pytest.raises(ZeroDivisionError), wrap(file):
        file.write(b"half") / 0
    assert not (stand_in / "f").exists()


async def test_an_async_with_block_stores_nothing_on_an_exception(stand_in, fs):
    with pytest.raises(ZeroDivisionError):
        async with contextlib.AsyncExitStack() as stack:
            stack.enter_context(fsspec.open(f"{stand_in}/f", "wb")).write(b"half") / 0
    assert not (stand_in / "f").exists()


@pytest.mark.parametrize("name", ["f.csv", "f.csv.gz", "f.zip"])
def test_a_library_that_fails_halfway_stores_nothing(stand_in, fs, name):
    (path := stand_in / name).write_text("old")
    frame = pd.DataFrame({"city": ["Bern", "Zürich"]})
    with pytest.raises(UnicodeEncodeError):
        frame.to_csv(str(path), encoding="ascii", chunksize=1)
    with pytest.raises((TypeError, ValueError)):
        frame.to_csv(str(path), compression={"method": "gzip", "no_such": 1})
    writer = pq.ParquetWriter(str(path), TABLE.schema, filesystem=fs)
    with pytest.raises(ValueError, match="schema"), writer:
        writer.write_table(pa.table({"other": [1]}))
    gc.collect()
    assert path.read_text() == "old"


@pytest.mark.parametrize("codec", [None, "gzip"])
def test_a_file_that_is_never_closed_is_not_stored(stand_in, fs, codec):
    def forget():
        fs.open(f"{stand_in}/f", "w", compression=codec).write("half")
        gc.collect()

    with pytest.warns(RuntimeWarning, match="never closed"):
        forget()
    assert not (stand_in / "f").exists()


@pytest.mark.parametrize("fails", [False, True])
@pytest.mark.parametrize(
    ("mode", "codec"), [("wb", None), ("w", None), ("r+", None), ("w", "gzip"), ("wb", "zip")]
)
def test_a_transaction_stores_its_files_at_its_end(stand_in, fs, mode, codec, fails):
    (path := stand_in / "f").write_text("old")
    with contextlib.suppress(KeyError), fs.transaction:
        with fs.open(path, mode, compression=codec) as file:
            file.write(content(mode, "new"))
        del file
        assert path.read_text() == "old"
        if fails:
            raise KeyError
    assert decompress(path, None if fails else codec) == (b"old" if fails else b"new")


@pytest.mark.parametrize("mode", ["ab", "a+b", "a", "a+"])
def test_an_append_goes_to_the_end_wherever_it_seeks(folder, fs, mode):
    for _ in range(2):
        with fs.open(f"{folder}/f", mode) as file:
            file.write(content(mode, "12"))
            file.seek(0)
            if "+" in mode:
                assert file.read(1) == content(mode, "1")
            file.writelines([content(mode, "3")])
    assert (folder / "f").read_text() == "123123"


@pytest.mark.parametrize("exists", [True, False])
def test_an_append_that_would_damage_an_archive_stores_nothing(folder, fs, exists):
    def add(member, mode):
        with fs.open(f"{folder}/z", mode) as file, zipfile.ZipFile(file, "a") as archive:
            archive.writestr(member, "text")

    if exists:
        add("first", "w+b")
    with pytest.raises((Unsupported, ValueError)):
        add("refused", "ab")
    assert (folder / "z").exists() == exists
    add("last", "r+b" if exists else "w+b")
    with (folder / "z").open("rb") as file:
        assert zipfile.ZipFile(file).namelist() == ["first"] * exists + ["last"]


def test_an_append_loses_no_other_write(seaweedfs, fs):
    for error in FileExistsError, PreconditionFailed:
        file = fs.open(f"{seaweedfs}/f", "ab")
        (seaweedfs / "f").write_text(error.__name__)
        with pytest.raises(error):
            file.close()
        assert (seaweedfs / "f").read_text() == error.__name__


def edit(fs, path, how, **options):
    if how == "touch":
        return fs.touch(path, truncate=False, **options)
    with fs.open(path, how, **options) as file:
        return file.write(b"o")


EDITS = pytest.mark.parametrize(
    ("how", "after"), [("ab", "oldo"), ("r+b", "old"), ("touch", "old")]
)


@EDITS
def test_an_edit_keeps_attributes_and_refuses_new_ones(seaweedfs, fs, how, after):
    path, attributes = seaweedfs / "f", {"content_type": "a/b", "metadata": {"by": "me"}}
    edit(fs, path, "ab" if how == "r+b" else how, **attributes)
    assert path.stat().metadata == {"by": "me"}
    path.write_text("old", **attributes, tags={"k": "v"})
    for options in {"content_type": "c/d"}, {"if_match": "other"}:
        with pytest.raises(InvalidInput, match=min(options)):
            edit(fs, path, how, **options)
    edit(fs, path, how)
    found = path.read_text(), path.stat().content_type, path.stat().metadata, path.tags()
    assert found == (after, "a/b", {"by": "me"}, {"k": "v"})


@EDITS
@pytest.mark.skipif("BLOB_PATH_TEST_MINIO" not in os.environ, reason="needs MinIO")
def test_an_edit_keeps_the_class_and_the_key(monkeypatch, fs, how, after):
    monkeypatch.setenv("AWS_ENDPOINT_URL", stores.server("MINIO"))
    path = BlobPath(f"s3://{stores.make_s3_bucket('MINIO')}/f")
    path.write_text("old", storage_class="REDUCED_REDUNDANCY", sse_kms_key_id="test-key")
    before = path.stat()
    edit(fs, path, how)
    found = path.read_text(), path.stat().storage_class, path.stat().sse_kms_key_id
    assert found == (after, "REDUCED_REDUNDANCY", before.sse_kms_key_id)
