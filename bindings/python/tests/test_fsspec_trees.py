"""fsspec's copies, moves and deletes lose nothing."""

import os
import pickle
from pathlib import Path

import pytest
import stores
from fsspec.callbacks import Callback

from blobpath import BlobPath, Client, Grants, Incomplete, InvalidPath
from blobpath.fsspec import BlobFileSystem, _AzureFileSystem, _GCSFileSystem, _S3FileSystem

REGISTERED = {"s3": _S3FileSystem, "gs": _GCSFileSystem, "az": _AzureFileSystem}


class Place:
    """A folder, with a file system for it. Each file holds the name that it was written under."""

    def __init__(self, folder, has_scheme=True):
        self.folder = folder
        kind = BlobFileSystem if has_scheme else REGISTERED[str(folder).partition(":")[0]]
        self.fs = kind(skip_instance_cache=True)
        self.top = kind._strip_protocol(folder)

    def __truediv__(self, name):
        return f"{self.top}/{name}"

    def write(self, *names):
        for name in names:
            (self.folder / name).write_text(name)

    def files(self):
        paths = [it.path for it in self.folder.scan(recursive=True)]
        return {str(path.relative_to(self.folder)): path.read_text() for path in paths}


def place_of(request):
    store, _, bare = request.param.partition(" ")
    return Place(request.getfixturevalue(store), has_scheme=not bare)


@pytest.fixture(params=["seaweedfs bare", "azurite", "gcs bare", "local", "stand_in"])
def at(request):
    return place_of(request)


@pytest.fixture(params=["moto", "moto bare", "azurite bare", "gcs"])
def bucket(request):
    """A store that can hold a blob and a folder of one name."""
    return place_of(request)


def unchanged(*names):
    return {name: name for name in names}


def on_disk(folder):
    files = [path for path in folder.rglob("*") if path.is_file()]
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


@pytest.mark.parametrize("method", ["mv", "move", "rename", "cp"])
@pytest.mark.parametrize(
    ("source", "target", "options"),
    [
        ("d", "d/old", {}),
        ("d", "d/", {}),
        ("d/", "d", {}),
        ("d", "d/e/", {"maxdepth": 2}),
        ("d/**", "d/old", {}),
        (["d"], "d/old", {}),
        (["d"], ["d/old"], {}),
        ("d/a", "d", {}),
    ],
)
def test_nothing_goes_into_itself_or_onto_itself(at, method, source, target, options):
    at.write("d/a", "d/e/b")
    ends = [
        [at / it for it in end] if isinstance(end, list) else at / end for end in (source, target)
    ]
    with pytest.raises(InvalidPath):
        getattr(at.fs, method)(*ends, recursive=True, **options)
    assert at.files() == unchanged("d/a", "d/e/b")


def test_a_move_deletes_only_what_it_has_copied(at):
    at.write("d/a", "d/e/b", "x.csv", "y.csv")
    at.fs.mv(at / "d", at / "shallow", recursive=True, maxdepth=1)
    at.fs.mv(at / "**/*.csv", at / "tables/")
    at.fs.mv([at / "d"], [at / "rest"], recursive=True)
    moved = {"shallow/a": "d/a", "rest/e/b": "d/e/b", "tables/x.csv": "x.csv"}
    assert at.files() == moved | {"tables/y.csv": "y.csv"}


def test_a_glob_that_matches_the_target_moves_the_rest(at):
    at.write("a", "d/b", "old/c")
    with pytest.raises(InvalidPath, match="inside it"):
        at.fs.mv(at / "*", at / "old", recursive=True)
    assert at.files() == {"old/a": "a", "old/d/b": "d/b", "old/c": "old/c"}


def test_a_file_lands_on_no_other_source(at):
    at.write("a", "b", "d/f", "d/d/f")
    with pytest.raises(InvalidPath, match="2 failures"):
        at.fs.mv([at / "a", at / "b"], [at / "b", at / "a"])
    with pytest.raises(InvalidPath):
        at.fs.mv(at / "d/*", at.top, recursive=True)
    assert at.files() == unchanged("a", "b", "d/d/f") | {"f": "d/f"}


@pytest.mark.parametrize("source", ["d", "d/*"])
def test_a_move_carries_an_empty_folder(at, source):
    at.write("d/a")
    (at.folder / "d/empty").mkdir()
    at.fs.mv(at / source, at / "to", recursive=True)
    assert (at.files(), at.fs.isdir(at / "to/empty")) == ({"to/a": "d/a"}, True)
    assert not at.fs.exists(at / "d/empty")


@pytest.mark.parametrize("method", ["cp", "mv"])
def test_of_two_sources_for_one_name_the_second_fails(at, method):
    at.write("x/f", "y/f", "y/g")
    with pytest.raises(FileExistsError, match="another source"):
        getattr(at.fs, method)([at / "x/f", at / "y/f", at / "y/g"], at / "to/")
    kept = ["y/f"] if method == "mv" else ["x/f", "y/f", "y/g"]
    assert at.files() == unchanged(*kept) | {"to/f": "x/f", "to/g": "y/g"}


def test_get_and_put_of_two_files_for_one_name_fail(at, tmp_path):
    at.write("x/f", "y/f")
    out = tmp_path / "out"
    for target in str(out), [str(out / "f"), str(out / "../out/f")]:
        with pytest.raises(FileExistsError, match="another source"):
            at.fs.get([at / "x/f", at / "y/f"], target)
        assert on_disk(out) == {"f": "x/f"}
    at.fs.get(at.top, str(tmp_path / "all"), recursive=True)
    with pytest.raises(FileExistsError, match="another source"):
        at.fs.put([str(tmp_path / "all/x"), str(tmp_path / "all/y")], at / "to", recursive=True)
    assert at.files() == unchanged("x/f", "y/f") | {"to/f": "x/f"}


@pytest.mark.parametrize("source", ["d", "d/**"])
def test_no_key_leaves_the_target_folder_or_lands_on_another(moto, tmp_path, source):
    at = Place(moto)
    at.write("d/a", "d/../../escaped", "d/./a", "d/e/../a", "d/e//b", "d/e/b", f"d/{tmp_path}/out")
    with pytest.raises(InvalidPath) as caught:
        at.fs.get(at / source, str(tmp_path / "deep/out"), recursive=source == "d")
    assert len(caught.value.report.failures) == 5
    assert on_disk(tmp_path) == {"deep/out/a": "d/a", "deep/out/e/b": "d/e/b"}


def test_every_failure_is_reported_and_the_rest_goes_on(at):
    at.write("a", "b", "shut/c")
    grants = Grants(
        {at.folder / name: "read,list,write,delete" for name in ("a", "b", "gone", "lost", "to/")}
    )
    fs = type(at.fs)(client=Client().with_grants(grants))
    with pytest.raises(FileNotFoundError, match=r"2 failures.*gone.*lost|lost.*gone"):
        fs.cp([at / "gone", at / "lost", at / "a"], at / "to/")
    with pytest.raises(Incomplete) as caught:
        fs.mv([at / "shut/c", at / "gone", at / "b"], at / "to/")
    report = pickle.loads(pickle.dumps(caught.value)).report
    assert sorted(it.kind for it in report.failures) == ["does-not-exist", "permission-denied"]
    assert (report.copied, report.deleted) == (1, 1)
    with pytest.raises(PermissionError) as caught:
        fs.rm([at / "a", at / "shut/c"], batch_size=1)
    assert pickle.loads(pickle.dumps(caught.value)).report.deleted == 1
    assert at.files() == {"shut/c": "shut/c", "to/a": "a", "to/b": "b"}


def test_only_a_missing_source_of_a_copy_is_ignored(moto, tmp_path):
    at = Place(moto)
    at.write("d/a")
    at.fs.cp([at / "gone", at / "d/a"], at / "to/", on_error="ignore")
    at.fs.cp([at / "gone", at / "d/a"], at / "too/", recursive=True)
    assert at.files() == {"d/a": "d/a", "to/a": "d/a", "too/a": "d/a"}
    for source in "d", "d/*":
        with pytest.raises(FileNotFoundError, match="bucket"):
            at.fs.cp(at / source, f"s3://{stores.unique_name()}/d", recursive=True)
    with pytest.raises(FileNotFoundError, match="gone"):
        at.fs.get([at / "gone", at / "d/a"], str(tmp_path), recursive=True)


def test_a_role_that_may_not_list_moves_and_deletes_its_file(stand_in):
    at = Place(stand_in)
    at.write("a")
    grants = Grants({stand_in / name: "read,write,delete" for name in "ab"})
    fs = BlobFileSystem(client=Client().with_grants(grants))
    fs.mv([at / "a"], [at / "b"], recursive=True)
    assert at.files() == {"b": "a"}
    fs.rm(at / "b", recursive=True)
    assert not fs.exists(at / "b")


def test_a_grant_on_a_folder_is_enough_to_search_it(stand_in):
    fs = BlobFileSystem(client=Client().with_grants(Grants({stand_in / "in/": "list"})))
    assert fs.find(stand_in / "in") == fs.glob(f"{stand_in}/in/*/*") == []


def test_a_recursive_rm_takes_a_link_and_not_what_it_leads_to(local, tmp_path):
    at = Place(local)
    at.write("real/f")
    for name, target in ("link", "real"), ("broken", "nothing"):
        os.symlink(target, tmp_path / "root/folder" / name)
        at.fs.rm(at / name, recursive=True)
    assert os.listdir(tmp_path / "root/folder") == ["real"]
    assert at.files() == unchanged("real/f")


@pytest.mark.parametrize("recursive", [False, True])
def test_a_name_that_exists_is_no_glob(at, tmp_path, recursive):
    at.write("r[1].csv", "r1.csv", "d[1]/f", "d1/f")
    name, fs = at / "r[1].csv", at.fs
    assert fs.glob(name) == fs.expand_path(name, recursive) == [name]
    assert fs.cat(name, recursive) == b"r[1].csv"
    assert fs.glob(at / "d[1]/*") == [at / "d[1]/f"]
    fs.get(name, f"{tmp_path}/out/", recursive)
    fs.get(at / "r1.csv", f"{tmp_path}/out/")
    fs.put(f"{tmp_path}/out/r[1].csv", at / "put", recursive)
    fs.cp(name, at / "c[1]", recursive=recursive)
    fs.mv(name, at / "moved", recursive=recursive)
    fs.mv(at / "d[1]", at / "e[1]", recursive=True)
    fs.rm([at / "c[1]", at / "e[1]/*"], recursive)
    assert at.files() == unchanged("r1.csv", "d1/f") | {"put": "r[1].csv", "moved": "r[1].csv"}
    assert fs.glob(name) == [at / "r1.csv"]


def test_a_mappers_key_is_no_glob(at):
    at.write("k1", "k2")
    mapper = pickle.loads(pickle.dumps(at.fs.get_mapper(at.top)))
    assert mapper.get("k[1]") is None
    assert mapper.getitems(["k?", "k2"], on_error="omit") == {"k2": b"k2"}
    del mapper["k[1]"]
    mapper.delitems(["k*"])
    assert at.files() == unchanged("k1", "k2")
    mapper.clear()
    assert not list(mapper)


def test_a_mapper_hides_no_denial(stand_in):
    Place(stand_in).write("k")
    client = Client().with_grants(Grants({stand_in.root: "read,list"}))
    mapper = BlobFileSystem(client=client).get_mapper(stand_in)
    for call in mapper.clear, lambda: mapper.pop("k"):
        with pytest.raises(PermissionError):
            call()


def test_a_blob_and_a_folder_of_one_name_are_both_listed(bucket):
    bucket.write("sub", "sub/f")
    listed = sorted((it["name"], it["type"]) for it in bucket.fs.ls(bucket.top))
    assert listed == [(bucket / "sub", "directory"), (bucket / "sub", "file")]
    found = [(folders, files) for _, folders, files in bucket.fs.walk(bucket.top)]
    assert found == [(["sub"], ["sub"]), ([], ["f"])]
    assert bucket.fs.du(bucket.top, withdirs=True) == len("sub" + "sub/f")


@pytest.mark.parametrize(
    ("name", "recursive", "left"),
    [
        ("sub", True, []),
        ("s*b", True, []),
        ("sub/", True, ["sub"]),
        ("s*b/", True, ["sub"]),
        ("sub", False, ["sub/f"]),
        ("s*b", False, ["sub/f"]),
    ],
)
def test_rm_of_a_blob_and_a_folder_of_one_name(bucket, name, recursive, left):
    bucket.write("sub", "sub/f", "sub2")
    bucket.fs.rm(bucket / name, recursive)
    assert bucket.files() == unchanged("sub2", *left)


def test_a_blob_and_a_folder_of_one_name_are_copied_and_never_lost(bucket, tmp_path):
    bucket.write("sub", "sub/f")
    for remove in bucket.fs.rm, bucket.fs.rm_file:
        with pytest.raises(IsADirectoryError):
            remove(bucket / "sub/")
    with pytest.raises(InvalidPath):
        bucket.fs.mv(bucket / "sub", bucket / "sub/old", recursive=True)
    with pytest.raises(IsADirectoryError):
        bucket.fs.get(bucket / "sub", str(tmp_path / "out"), recursive=True)
    assert on_disk(tmp_path) == {"out/f": "sub/f"}
    bucket.fs.cp(bucket / "sub", bucket / "copy", recursive=True)
    bucket.fs.mv(bucket / "sub", bucket / "moved", recursive=True)
    assert bucket.files() == {"moved": "sub", "copy": "sub", "copy/f": "sub/f", "moved/f": "sub/f"}


@pytest.mark.parametrize("callback", [None, Callback()])
def test_put_passes_over_no_link_in_silence(stand_in, tmp_path, callback):
    (tmp_path / "d/real").mkdir(parents=True)
    (tmp_path / "d/real/f").write_text("f")
    os.symlink("real", tmp_path / "d/link")
    with pytest.raises(OSError, match="link"):
        BlobFileSystem().put(str(tmp_path / "d"), stand_in, True, *[callback] * bool(callback))
    assert Place(stand_in).files() == {"real/f": "f"}


def test_a_callback_is_told_of_each_file_and_its_bytes(at, tmp_path, monkeypatch):
    class Parent(Callback):
        def branched(self, source, target, **_):
            return children.setdefault(Path(target).name, Callback())

    at.write("d/a", "d/e/bb")
    monkeypatch.chdir(tmp_path)
    for call, ends in (at.fs.get, (at / "d", "out")), (at.fs.put, ("out", at / "up")):
        parent, children = Parent(), {}
        call(*ends, recursive=True, callback=parent)
        assert (parent.size, parent.value) == (2, 2)
        assert {name: it.value for name, it in children.items()} == {"a": 3, "bb": 6}
    monkeypatch.chdir("out")
    at.fs.put(".", at / "up/", recursive=True)
    assert at.files().keys() == {"d/a", "d/e/bb", "up/a", "up/e/bb"}


def test_a_walk_takes_no_denial_for_an_empty_folder(stand_in):
    Place(stand_in).write("d/a")
    fs = BlobFileSystem(client=Client().with_grants(Grants({stand_in / "other/": "list"})))
    with pytest.raises(PermissionError):
        list(fs.walk(stand_in))
    seen = []
    for on_error in "omit", seen.append:
        assert list(fs.walk(stand_in, on_error=on_error)) == [(str(stand_in), [], [])]
    assert [type(error).kind for error in seen] == ["permission-denied"]


async def test_the_coroutines_have_the_same_guards(stand_in, tmp_path):
    at, fs = Place(stand_in), BlobFileSystem(asynchronous=True)
    at.write("x/f", "y/f", "r[1]", "r1")
    with pytest.raises(InvalidPath):
        await fs._copy(at / "x", at / "x/old", recursive=True)
    with pytest.raises(FileExistsError):
        await fs._get([at / "x/f", at / "y/f"], str(tmp_path))
    await fs._rm(BlobPath(at / "r[1]"))
    assert at.files() == unchanged("x/f", "y/f", "r1")


def test_a_folder_with_an_empty_name_is_not_taken_for_its_parent(moto):
    at = Place(moto)
    at.write("d//c", "d/keep")
    [unnamed] = [it for it in (at.folder / "d").iterdir() if it.key.endswith("//")]
    with pytest.raises(InvalidPath):
        at.fs.rm(unnamed, recursive=True)
    with pytest.raises(InvalidPath):
        at.fs.mv(unnamed, at / "x", recursive=True)
    assert at.files() == unchanged("d//c", "d/keep")


@pytest.mark.parametrize("as_list", [False, True])
def test_links_arrive_before_their_target_is_moved(local, moto, as_list):
    (local / "d/a").write_text("a")
    names = [f"link{number}" for number in range(100)]
    with (local / "d/a").local_file() as file:
        for name, target in zip(names, ["a", *names[:3], *["a"] * 96], strict=True):
            file.with_name(name).symlink_to(target)
    sources = [str(local / "d" / it) for it in ["a", *names]] if as_list else f"{local / 'd'}/*"
    BlobFileSystem().mv(sources, f"{moto / 'x'}/")
    assert Place(moto).files() == {f"x/{name}": "a" for name in ["a", *names]}
    assert not os.listdir(file.parent)


def test_a_glob_is_not_moved_into_a_blob_and_with_a_slash_takes_only_folders(bucket):
    bucket.write("out", "d/a.txt", "d/b.txt", "d/s/g", "d/t/h")
    with pytest.raises(NotADirectoryError):
        bucket.fs.mv(bucket / "d/*.txt", bucket / "out")
    bucket.fs.mv(bucket / "d/*/", bucket / "x/", recursive=True)
    moved = {"x/s/g": "d/s/g", "x/t/h": "d/t/h"}
    assert bucket.files() == unchanged("out", "d/a.txt", "d/b.txt") | moved


def test_a_glob_moves_a_blob_and_the_folder_of_its_name(bucket):
    bucket.write("d/s", "d/s/f", "d/t")
    bucket.fs.mv(bucket / "d/*", bucket / "x/", recursive=True)
    assert bucket.files() == {"x/s": "d/s", "x/s/f": "d/s/f", "x/t": "d/t"}
