import pickle
import posixpath
import warnings

import fsspec
import pytest
import stores
from fsspec.tests import abstract

import blobpath
from blobpath import BlobPath, Cache, Client, Grants
from blobpath.fsspec import BlobFileSystem, _S3FileSystem


class Fixtures(abstract.AbstractFixtures):
    @pytest.fixture(params=["stand_in", "moto", "stand_in without a scheme"])
    def place(self, request):
        kind = _S3FileSystem if "without" in request.param else BlobFileSystem
        return kind(), kind._strip_protocol(request.getfixturevalue(request.param.split()[0]))

    @pytest.fixture
    def fs(self, place):
        return place[0]

    @pytest.fixture
    def fs_path(self, place):
        return place[1]

    @pytest.fixture
    def fs_join(self):
        return posixpath.join

    @pytest.fixture
    def supports_empty_directories(self):
        return False


class TestCopy(abstract.AbstractCopyTests, Fixtures):
    pass


class TestGet(abstract.AbstractGetTests, Fixtures):
    pass


class TestPut(abstract.AbstractPutTests, Fixtures):
    pass


class TestOpen(abstract.AbstractOpenTests, Fixtures):
    pass


class TestPipe(abstract.AbstractPipeTests, Fixtures):
    pass


def test_names_are_whole_uris_on_every_kind(folder):
    files, top = BlobFileSystem(), str(folder)
    files.pipe({f"{top}/d/a#1": b"0123456789", f"{top}/d/e/b": b"", f"{top}/c": b"c"})
    assert sorted(files.ls(folder, detail=False)) == [f"{top}/c", f"{top}/d"]
    assert files.ls(f"{top}/c")[0]["size"] == 1
    assert files.find(top, maxdepth=2) == [f"{top}/c", f"{top}/d/a#1"]
    assert files.glob(f"{top}/*/*") == [f"{top}/d/a#1", f"{top}/d/e"]
    assert files.du(top) == 11
    for start, end in (2, 5), (-3, None), (None, -8), (-4, -1), (8, 99), (20, None), (5, 2):
        assert files.cat_file(f"{top}/d/a#1", start, end) == b"0123456789"[start:end]
    names = [f"{top}/d/a#1", f"{top}/missing", f"{top}/d/a#1"]
    first, missing, last = files.cat_ranges(names, [0, 0, 8], [2, 1, 10])
    assert (first, type(missing), last) == (b"01", blobpath.DoesNotExist, b"89")
    with files.open(f"{top}/c", "ab") as file:
        file.write(b"d")
    files.mv(f"{top}/d", f"{top}/moved", recursive=True)
    assert (files.cat(f"{top}/c"), files.isdir(f"{top}/moved/e")) == (b"cd", True)
    with pytest.raises(IsADirectoryError):
        files.rm(f"{top}/moved")
    files.rm(f"{top}/*")
    assert files.find(top) == [f"{top}/moved/a#1", f"{top}/moved/e/b"]


def test_a_write_that_an_exception_ends_leaves_the_old_blob(stand_in):
    files, name = BlobFileSystem(), f"{stand_in}/f"
    files.pipe(name, b"old")

    def fail_in(context):
        with context as file:
            file.write(b"new" if "b" in context.mode else "new")
            raise KeyError

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for mode in "wb", "wt":
            with pytest.raises(KeyError):
                fail_in(fsspec.core.OpenFile(files, name, mode))
            assert files.cat(name) == b"old"
    with files.transaction:
        with files.open(name, "wb") as file:
            file.write(b"new")
        assert files.cat(name) == b"old"
    assert files.cat(name) == b"new"


def test_the_clients_cache_and_grants_apply_and_a_denial_is_no_absence(seaweedfs, tmp_path):
    (seaweedfs / "in/a").write_text("a")
    cache = Cache(tmp_path)
    files = BlobFileSystem(
        client=Client(cache=cache).with_grants(Grants({seaweedfs / "in/": "read"}))
    )
    assert (files.cat_file(f"{seaweedfs}/in/a"), cache.usage().files) == (b"a", 1)
    for call in files.exists, files.isfile, files.isdir, files.touch, files.find:
        with pytest.raises(PermissionError):
            call(f"{seaweedfs}/out")
    with pytest.raises(PermissionError):
        pickle.loads(pickle.dumps(files)).touch(f"{seaweedfs}/in/b")


async def test_it_is_awaited(stand_in):
    files, name = BlobFileSystem(asynchronous=True), f"{stand_in}/f"
    async with await files.open_async(name, "wb") as file:
        await file.write(b"abc")
    assert (await files._cat_file(name, 1), await files._find(stand_in)) == (b"bc", [name])


def test_a_pickle_keeps_the_store_and_no_secret(monkeypatch):
    bucket, url = stores.make_s3_bucket("SEAWEEDFS"), stores.server("SEAWEEDFS")
    files = BlobFileSystem(key="testkey", secret="testsecret", client_kwargs={"endpoint_url": url})
    sent = pickle.dumps(files)
    assert b"testsecret" not in sent
    pickle.loads(sent).pipe(f"s3://{bucket}/f", b"there")
    assert files.cat(f"s3://{bucket}/f") == b"there"
    assert f"s3://{bucket}" in files.ls("s3://", detail=False)

    sent = pickle.dumps(BlobFileSystem(connection_string=stores.azure_connection_string()))
    assert stores.AZURE_KEY.encode() not in sent
    monkeypatch.delenv("AZURE_STORAGE_CONNECTION_STRING")
    with pytest.raises(blobpath.InvalidInput, match="client="):
        pickle.loads(sent).exists("az://box@devstoreaccount1/f")


def test_nothing_leads_to_another_store_in_silence(tmp_path):
    with pytest.raises(blobpath.InvalidInput, match="account_host is no storage option"):
        BlobFileSystem(account_host="elsewhere")
    with pytest.raises(blobpath.InvalidInput, match="client of its own"):
        BlobFileSystem().exists(BlobPath("s3://acme/f", client=Client(stand_in=tmp_path)))


def test_importing_takes_over_nothing(start_python):
    program = """
        import fsspec, blobpath.fsspec
        print(sorted({"s3", "gs", "az"} & set(fsspec.registry)))
        blobpath.fsspec.register()
        print([fsspec.get_filesystem_class(it).__module__ for it in ("s3", "gs", "az")])
    """
    assert start_python(program).communicate()[0] == f"[]\n{['blobpath.fsspec'] * 3}\n"
