import errno
import pickle
from datetime import datetime, timezone

import pytest
import stores

import blobpath
from blobpath import BlobPath, Cache, Client, DoesNotExist, Presigned, S3BlobPath, shortcuts

TREE = ["a.csv", "d/b.csv", "d/c.json", "d2/e.csv"]


def fill(folder):
    for name in TREE:
        (folder / name).write_text(name)
    return folder


def below(folder, paths):
    return sorted(path.relative_to(folder) for path in paths)


def files_in(folder):
    return below(folder, (entry.path for entry in folder.scan(recursive=True)))


def test_exists_stat_and_delete(folder):
    path = folder / "report.json"
    assert not path.exists()
    path.write_text("{}")
    assert (path.is_file(), path.is_dir(), folder.is_dir()) == (True, False, True)
    assert not (folder / "report").exists()
    stat = path.stat()
    assert (stat.path, stat.size, stat.st_size, stat.is_dir) == (path, 2, 2, False)
    assert stat.last_modified > datetime(2020, 1, 1, tzinfo=timezone.utc)
    assert (path.delete(), path.delete()) == (True, False)
    path.unlink(missing_ok=True)


@pytest.mark.parametrize("operation", ["read_text", "stat", "unlink", "iterdir"])
def test_a_missing_blob_is_file_not_found(folder, operation):
    with pytest.raises(FileNotFoundError) as caught:
        list(getattr(folder / "missing", operation)())
    for error in caught.value, pickle.loads(pickle.dumps(caught.value)):
        assert (type(error), error.errno) == (DoesNotExist, errno.ENOENT)
        assert error.path.rstrip("/") == str(folder / "missing")


def test_a_folder_is_not_a_file(folder):
    fill(folder)
    with pytest.raises(IsADirectoryError):
        (folder / "d").read_text()


def test_listing_and_globbing(folder):
    fill(folder)
    assert below(folder, folder.iterdir()) == ["a.csv", "d/", "d2/"]
    assert below(folder, folder.glob("d*")) == ["d/", "d2/"]
    assert below(folder, folder.glob("d/*.csv")) == ["d/b.csv"]
    assert below(folder, folder.rglob("*.csv")) == ["a.csv", "d/b.csv", "d2/e.csv"]
    assert [entry.size for entry in folder.scan(recursive=True, where='suffix == ".json"')] == [8]
    assert len(list(folder.scan(recursive=True, limit=2))) == 2
    assert folder.usage(glob="d/*") == blobpath.Usage(files=2, bytes=15)


def test_mkdir(folder):
    (folder / "a/b").mkdir(parents=True, exist_ok=True)
    assert (folder / "a/b").is_dir()
    assert list((folder / "a/b").iterdir()) == []


def test_a_blob_travels_through_every_store(seaweedfs, azurite, gcs, local, tmp_path):
    (tmp_path / "in.txt").write_text("hello")
    assert shortcuts.cp(tmp_path / "in.txt", seaweedfs.to_dir()).size == 5
    (seaweedfs / "in.txt").cp(azurite / "f")
    (azurite / "f").move(str(gcs / "f"))
    (gcs / "f").cp(local / "f")
    shortcuts.move(local / "f", f"{tmp_path}/out/")
    assert (tmp_path / "out/f").read_text() == "hello"
    assert not (azurite / "f").exists()


# The Cloud Storage emulator ignores conditions on a copy.
@pytest.mark.parametrize("store", ["seaweedfs", "azurite", "local", "stand_in"])
def test_a_refused_copy_or_move_loses_nothing(store, request):
    folder = fill(request.getfixturevalue(store))
    with pytest.raises(FileExistsError):
        (folder / "a.csv").cp(folder / "d/b.csv", create_only=True)
    with pytest.raises(ValueError, match=r"itself|same"):
        (folder / "a.csv").move(folder / "a.csv")
    with pytest.raises(blobpath.InvalidPath):
        (folder / "a.csv").move("s4://acme/f")
    assert [(folder / name).read_text() for name in TREE] == TREE


def test_trees(folder, tmp_path):
    source = fill(folder / "source")
    assert source.copy_tree(folder / "copy", glob="**/*.csv").copied == 3
    assert (folder / "copy").move_tree(tmp_path / "out").copied == 3
    assert (tmp_path / "out/d/b.csv").read_text() == "d/b.csv"
    assert shortcuts.copy_tree(tmp_path / "out/d", folder / "back").bytes == 7
    assert (source / "d").delete_tree().deleted == 2
    assert files_in(folder) == ["back/b.csv", "source/a.csv", "source/d2/e.csv"]


def test_a_tree_lists_every_failure(stand_in):
    source, target = fill(stand_in / "source"), stand_in / "target"
    (target / "a.csv").write_text("kept")
    with pytest.raises(blobpath.Incomplete) as caught:
        source.copy_tree(target, create_only=True)
    report = pickle.loads(pickle.dumps(caught.value)).report
    assert (report.copied, [type(error) for error in report.failures]) == (
        3,
        [blobpath.AlreadyExists],
    )


def test_emptying_a_bucket_needs_a_word(stand_in):
    fill(stand_in)
    with pytest.raises(blobpath.BlobPathError):
        stand_in.root.delete_tree()
    assert stand_in.root.delete_tree(whole_root=True).deleted == 4


def test_sync(seaweedfs, local):
    fill(local)
    (seaweedfs / "extra").write_text("")
    plan = local.sync(seaweedfs, delete=True, exclude=["*.json"], dry_run=True)
    assert sorted(action.operation for action in plan.planned) == ["copy"] * 3 + ["delete"]
    assert files_in(seaweedfs) == ["extra"]
    assert local.sync(seaweedfs, delete=True).deleted == 1
    assert files_in(seaweedfs) == TREE
    assert shortcuts.sync(local, str(seaweedfs)).unchanged == 4
    with pytest.raises(TypeError, match="exclude"):
        local.sync(seaweedfs, exclude="*.json")


@pytest.mark.parametrize("store", ["seaweedfs", "azurite", "stand_in"])
def test_attributes_and_tags(store, request):
    path = request.getfixturevalue(store) / "f"
    headers = {"cache-control": "no-cache"}
    path.write_text("", content_type="a/b", headers=headers, metadata={"m": "1"}, tags={"t": "2"})
    stat = path.stat()
    assert (stat.content_type, stat.metadata) == ("a/b", {"m": "1"})
    assert stat.headers["cache-control"] == "no-cache"
    assert path.update_tags({"u": "3"}) == {"t": "2", "u": "3"}
    path.set_tags({"v": "4"})
    assert path.tags() == {"v": "4"}


def test_what_a_store_cannot_do_is_refused(local):
    assert "tags" not in local.capabilities()
    assert not isinstance(local, Presigned)
    with pytest.raises(blobpath.Unsupported):
        (local / "f").write_text("", tags={"a": "b"})


def test_versions():
    bucket = stores.make_s3_bucket("MOTO")
    enabled = {"Status": "Enabled"}
    stores.s3_client("MOTO").put_bucket_versioning(Bucket=bucket, VersioningConfiguration=enabled)
    path = S3BlobPath(bucket, "us-east-1", "d/f")
    path.write_text("one")
    first = path.stat().version_id
    path.write_text("second")
    assert [entry.size for entry in path.versions()] == [6, 3]
    assert (path.read_text(version_id=first), path.stat(version_id=first).size) == ("one", 3)
    path.restore(first)
    assert path.read_text() == "one"
    assert path.delete(version_id=first)
    assert path.delete_all_versions() == 2
    path.parent.set_version_expiry(30)
    assert path.parent.version_expiry() == 30


@pytest.mark.parametrize("store", ["seaweedfs", "azurite"])
def test_presigned_urls(store, request):
    path = request.getfixturevalue(store) / "f"
    assert isinstance(path, Presigned)
    with pytest.raises(DoesNotExist):
        path.presigned_url(60)
    stores.request(path.presigned_url(method="PUT"), "PUT", b"up", {"x-ms-blob-type": "BlockBlob"})
    assert stores.request(path.presigned_url(expiry_seconds=60)) == b"up"
    with pytest.raises(blobpath.InvalidInput):
        path.presigned_url(-1)


def test_the_cache_serves_reads_and_local_files(seaweedfs, tmp_path):
    cache, path = Cache(tmp_path / "cache", trust_for=3600), seaweedfs / "f.txt"
    path.write_text("old")
    cached = path.with_client(Client(cache=cache))
    with cached.local_file() as file:
        assert (file.name, file.read_text()) == ("f.txt", "old")
    path.write_text("new")
    assert (cached.read_text(), cache.usage().files) == ("old", 1)
    cache.clear()
    assert cached.read_text() == "new"


def test_the_fixture_stands_in_for_every_cloud(blob_stand_in):
    for uri in "s3://acme/f", "gs://acme/f", "az://box/f":
        path = BlobPath(uri)
        path.write_text(uri)
        assert blob_stand_in.file_of(path).read_text() == uri
    blob_stand_in.reset()
    assert not BlobPath("s3://acme/f").exists()
