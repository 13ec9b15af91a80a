"""No file is lost, exposed or misplaced."""

import os
import stat
from pathlib import Path

import pytest

import blobpath
from blobpath import shortcuts


def write(root, *names):
    for name in names:
        file = root / name
        if isinstance(file, Path):
            file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(name)


def keys(folder):
    return sorted(str(entry.path.relative_to(folder)) for entry in folder.scan(recursive=True))


def test_a_move_to_a_folders_name_is_refused(folder):
    write(folder, "a", "b", "out/old")
    for name in "ab":
        with pytest.raises(IsADirectoryError, match="slash"):
            (folder / name).move((folder / "out/old").parent)
    assert keys(folder) == ["a", "b", "out/old"]


def test_a_folder_is_not_unlinked_and_a_file_is_not_listed(folder):
    write(folder, "d/f")
    for missing_ok in (False, True):
        with pytest.raises(IsADirectoryError):
            (folder / "d").unlink(missing_ok)
    for listing in ((folder / "d/f").iterdir(), (folder / "d/f").glob("*")):
        with pytest.raises(NotADirectoryError):
            list(listing)


def test_a_glob_that_can_never_match_is_refused(folder):
    write(folder, "a")
    with pytest.raises(ValueError, match=r"write '\*'"):
        list(folder.glob("./*"))
    with pytest.raises(ValueError, match="can never match"):
        list(folder.rglob("./*"))


def test_patterns_keep_a_secret_at_home(folder, tmp_path):
    site = tmp_path / "site"
    write(site, ".env", "index.html")
    shortcuts.sync(site, folder / "synced", exclude=["./.env"])
    shortcuts.copy_tree(site, folder, exclude=[str(site / ".env")], keep_names=True)
    with pytest.raises(ValueError, match="exclusion always wins"):
        shortcuts.sync(site, folder, exclude=["*"], include=["*.html"])
    assert keys(folder) == ["site/index.html", "synced/index.html"]
    assert folder.delete_tree(exclude=["site"], include=["*.html"]).deleted == 1


def test_deleting_a_link_spares_its_folder(local, tmp_path):
    write(local, "v1/f")
    link = tmp_path / "root/folder/current"
    link.symlink_to("v1")
    (local / "current").delete_tree()
    assert not link.is_symlink()
    assert keys(local) == ["v1/f"]


def test_links_arrive_in_a_move_or_are_skipped(folder, tmp_path):
    write(tmp_path, "lib/libx.so.1")
    (tmp_path / "lib/libx.so").symlink_to("libx.so.1")
    report = shortcuts.copy_tree(tmp_path / "lib", folder / "copy", follow_symlinks=False)
    assert (report.copied, report.skipped) == (1, 1)
    shortcuts.move_tree(tmp_path / "lib", folder)
    assert keys(folder) == ["copy/libx.so.1", "libx.so", "libx.so.1"]
    assert not (tmp_path / "lib").exists()


def test_a_private_file_stays_private_and_a_move_is_a_rename(tmp_path):
    write(tmp_path, "k")
    (tmp_path / "k").chmod(0o600)
    before = (tmp_path / "k").stat()
    shortcuts.cp(tmp_path / "k", tmp_path / "copy")
    shortcuts.move(tmp_path / "k", tmp_path / "moved")
    assert stat.S_IMODE((tmp_path / "copy").stat().st_mode) == 0o600
    assert os.path.samestat((tmp_path / "moved").stat(), before)


def test_a_download_can_take_the_blobs_time(folder, tmp_path):
    write(folder, "k")
    (folder / "k").cp(tmp_path / "k", preserve=True)
    assert (tmp_path / "k").stat().st_mtime == pytest.approx(
        (folder / "k").stat().st_mtime, abs=1e-5
    )


def test_a_descriptor_is_appended_to(folder, tmp_path):
    write(folder, "k")
    write(tmp_path, "log")
    with (tmp_path / "log").open("a") as log:
        (tmp_path / "link").symlink_to(f"/proc/self/fd/{log.fileno()}")
        (folder / "k").cp(tmp_path / "link")
    assert (tmp_path / "log").read_text() == "logk"


def test_a_misspelt_uri_makes_no_local_folder(stand_in, tmp_path, monkeypatch):
    write(stand_in, "k")
    (tmp_path / "cwd").mkdir()
    monkeypatch.chdir(tmp_path / "cwd")
    for destination in ("s3:bucket/backup", Path("s3://bucket/backup")):
        with pytest.raises(blobpath.InvalidPath):
            stand_in.sync(destination)
    assert os.listdir() == []


def test_a_sync_is_kept_from_deleting_too_much(stand_in, tmp_path):
    write(stand_in, "a", "b")
    (tmp_path / "empty").mkdir()
    with pytest.raises(ValueError, match="whole root"):
        shortcuts.sync(tmp_path / "empty", stand_in.root, delete=True)
    with pytest.raises(blobpath.Incomplete, match="nothing was deleted"):
        shortcuts.sync(tmp_path / "empty", stand_in, delete=True, max_delete=1)
    assert (
        shortcuts.sync(tmp_path / "empty", stand_in.root, delete=True, whole_root=True).deleted == 2
    )


def test_files_that_exist_can_be_skipped(folder):
    write(folder, "from/old", "from/new", "to/old")
    report = (folder / "from").copy_tree(folder / "to", skip_existing=True)
    assert (report.copied, report.skipped) == (1, 1)
    assert (folder / "to/old").read_text() == "to/old"


def test_metadata_is_changed_in_place(seaweedfs):
    blob = seaweedfs / "d/a.css"
    blob.write_text("x", metadata={"old": "1", "kept": "1"})
    blob.update_metadata(metadata={"new": "1"}, remove_metadata=["old"])
    change = {"headers": {"cache-control": "no-store"}, "recursive": True}
    [action] = seaweedfs.update_metadata(dry_run=True, **change).planned
    assert (action.operation, action.path) == ("update", str(blob))
    assert seaweedfs.update_metadata(**change).copied == 1
    assert blob.stat().metadata == {"kept": "1", "new": "1"}
    assert blob.stat().headers == {"cache-control": "no-store", "content-type": "text/css"}
