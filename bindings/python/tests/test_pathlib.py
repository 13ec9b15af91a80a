"""Each call is made on a `pathlib.Path` and on a `BlobPath`, and must have the same outcome."""

import asyncio
import errno
import os
import pathlib
import shutil
import stat
from pathlib import Path, PurePosixPath

import cloudpathlib
import pytest
import stores

import blobpath
from blobpath import AnyPath, BlobPath, Client, shortcuts
from blobpath.fsspec import BlobFileSystem

FILES = ["a.txt", "d/B.csv", "d/e/c.csv", "full/x"]


def fill(top):
    for name in FILES:
        if isinstance(top, Path):
            (top / name).parent.mkdir(parents=True, exist_ok=True)
        (top / name).write_text(name)
    (top / "empty").mkdir()


def files_in(top):
    found = (path for path in top.rglob("*") if path.is_file())
    return {str(path.relative_to(top)): path.read_text() for path in found}


def outcome(call, top):
    try:
        answer = call(top)
    except OSError as error:
        return errno.errorcode[error.errno]
    return str(answer.relative_to(top)) if isinstance(answer, Path | BlobPath) else answer


def walked(top, start="", **options):
    """`Path.walk` is new in Python 3.12, and `os.walk` gives the same."""
    if isinstance(top, Path):
        steps = os.walk(top / start, topdown=options.get("top_down", True))
    else:
        steps = (top / start).walk(**options)
    found = []
    for folder, folders, files in steps:
        folders[:] = sorted(name for name in folders if name != "full")
        found.append((str(folder).removeprefix(str(top)).strip("/"), folders[:], sorted(files)))
    return found if options.get("top_down", True) else (sorted(found), found[-1][0])


CALLS = {
    "touch new": lambda top: (top / "new").touch(),
    "touch old": lambda top: (top / "a.txt").touch(),
    "touch folder": lambda top: (top / "d").touch(),
    "touch exclusive": lambda top: (top / "a.txt").touch(exist_ok=False),
    "mkdir exclusive": lambda top: (top / "d").mkdir(exist_ok=False),
    "mkdir over a file": lambda top: (top / "a.txt").mkdir(exist_ok=False),
    "mkdir without parents": lambda top: (top / "x/y").mkdir(parents=False),
    "mkdir in a file": lambda top: (top / "a.txt/y").mkdir(parents=False),
    "mkdir with a mode": lambda top: ((top / "d/y").mkdir(0o700, False), (top / "d/y").is_dir()),
    "rmdir": lambda top: ((top / "empty").rmdir(), (top / "empty").exists()),
    "rmdir full": lambda top: (top / "d").rmdir(),
    "rmdir file": lambda top: (top / "a.txt").rmdir(),
    "rmdir missing": lambda top: (top / "x").rmdir(),
    "rename": lambda top: (top / "a.txt").rename(top / "d/b.txt"),
    "rename onto itself": lambda top: (top / "a.txt").rename(top / "a.txt"),
    "rename missing": lambda top: (top / "x").rename(top / "y"),
    "rename onto a folder": lambda top: (top / "a.txt").rename(top / "d"),
    "rename a folder": lambda top: (top / "d").rename(top / "n"),
    "rename onto an empty folder": lambda top: (top / "d").rename(top / "empty"),
    "rename onto a full folder": lambda top: (top / "d").rename(top / "full"),
    "rename a folder onto a file": lambda top: (top / "d").rename(top / "a.txt"),
    "rename into itself": lambda top: (top / "d").rename(top / "d/e/n"),
    "replace": lambda top: (top / "a.txt").replace(top / "d/B.csv"),
    "samefile": lambda top: [(top / "d").samefile(top / it) for it in ("d/", "d/e", "a.txt")],
    "samefile missing": lambda top: (top / "d").samefile(top / "x"),
    "resolve": lambda top: (top / "d/B.csv").resolve(strict=True),
    "resolve missing": lambda top: (top / "d/x").resolve(strict=True),
    "modes": lambda top: [stat.S_IFMT((top / it).lstat().st_mode) for it in ("d", "a.txt")],
    "kinds": lambda top: [top.is_symlink(), top.is_fifo(), top.is_socket(), top.is_absolute()],
    "walk": walked,
    "walk upward": lambda top: walked(top, "d", top_down=False),
    "walk a file": lambda top: walked(top, "a.txt") + walked(top, "x"),
}


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("store", ["moto", "local", "stand_in"])
def test_a_call_has_pathlibs_outcome(name, store, request, tmp_path):
    tops = tmp_path / "disk", request.getfixturevalue(store)
    for top in tops:
        fill(top)
    expected, found = ((outcome(CALLS[name], top), files_in(top)) for top in tops)
    assert found == expected


@pytest.mark.parametrize("key", ["a.csv", "d/A.tar.gz", "d/e/f.csv"])
def test_pure_answers_are_pathlibs(key):
    pure, path = PurePosixPath("/", key), BlobPath("s3://acme") / key
    for pattern in [
        "*.csv",
        "/*.csv",
        "d/*",
        "**/*.csv",
        "*/*/*",
        "e/f.???",
        "/d/*.gz",
        "a.*",
        "d",
    ]:
        # Before Python 3.13, pathlib lets a wildcard stand for the root.
        is_too_short = len(path.parts) < len(PurePosixPath(pattern.lstrip("/")).parts)
        assert path.match(pattern) == (pure.match(pattern) and not is_too_short), pattern
    relative, theirs = path.relative_to("s3://acme"), PurePosixPath(key)
    for name in "parts", "name", "stem", "suffix", "suffixes":
        assert getattr(relative, name) == getattr(theirs, name)
    for method, value in ("with_name", "n"), ("with_stem", "s"), ("with_suffix", ".x"):
        assert getattr(relative, method)(value) == str(getattr(theirs, method)(value))
    assert relative.parent / "n" == str(theirs.parent / "n")


def test_the_keywords_of_later_pythons():
    path = BlobPath("s3://acme/d/A.csv")
    assert path.match("a.CSV", case_sensitive=False)
    assert path.full_match("s3://acme/D/*", case_sensitive=False)
    assert not path.full_match("D/*")
    assert path.match("s3://acme/d/*")
    way = path.relative_to("s3://acme/x/y", walk_up=True)
    assert way == "../../d/A.csv"
    assert (BlobPath("s3://acme/x/y") / way).resolve() == path
    assert BlobPath("s3://acme/../d//./e/../A.csv").resolve() == path
    assert path.relative_to(path.parent, walk_up=True) == "A.csv"
    with pytest.raises(ValueError, match="not"):
        path.relative_to("s3://other/x", walk_up=True)
    assert (path.anchor, path.drive) == ("s3://acme/", "acme")
    assert path.with_segments("s3://acme", "d", "A.csv") == BlobPath.from_uri(path.as_posix())
    assert not isinstance(path, os.PathLike)


def test_every_name_of_pathlib_is_there_or_means_nothing():
    meaningless = {"chmod", "lchmod", "owner", "group", "cwd", "home", "parser", "is_reserved"}
    links = {"readlink", "symlink_to", "hardlink_to", "link_to"}
    later = {"copy", "copy_into", "move", "move_into", "info", "walk", "from_uri", "is_junction"}
    names = {name for name in dir(pathlib.Path) if not name.startswith("_")} | later
    assert names - set(dir(BlobPath)) <= meaningless | links


def test_a_glob_may_ignore_case_and_its_paths_know_their_info(folder):
    fill(folder)
    found = list(folder.glob("D/*.CSV", case_sensitive=False))
    assert [path.name for path in found] == ["B.csv"]
    assert {it.name for it in folder.rglob("[be]*", case_sensitive=False)} == {
        "B.csv",
        "e",
        "empty",
    }
    found[0].unlink()
    assert (found[0].info.is_file(), found[0].info.is_dir()) == (True, False)
    assert not (folder / "d/B.csv").info.exists()


def test_copy_and_move_into_give_their_targets(folder, tmp_path):
    fill(folder)
    assert (folder / "a.txt").copy(folder / "b.txt").read_text() == "a.txt"
    assert files_in((folder / "d").copy_into(tmp_path)) == files_in(folder / "d")
    assert (folder / "d/e").move_into(folder / "full") == folder / "full/e"
    assert (folder / "b.txt").move_into(str(tmp_path)) == tmp_path / "b.txt"
    for source, target, number in [
        ("a.txt", "a.txt", errno.EINVAL),
        ("a.txt", "d", errno.EISDIR),
        ("d", "full", errno.EEXIST),
        ("d", "d/inner", errno.EINVAL),
    ]:
        with pytest.raises(OSError, match=target) as caught:
            (folder / source).copy(folder / target)
        assert caught.value.errno == number
    with pytest.raises(blobpath.InvalidPath, match="with_name"):
        (folder / "a.txt").rename("b.txt")
    assert sorted(files_in(folder)) == ["a.txt", "d/B.csv", "full/e/c.csv", "full/x"]


def test_a_walk_takes_one_request_for_a_small_tree_and_holds_for_a_large_one(stand_in):
    for number in range(1200):
        (stand_in / f"{number % 3}/{number % 2}/{number}").write_bytes(b"")
    assert sum(len(files) for _, _, files in stand_in.walk()) == 1200
    once = Client().with_grants(blobpath.Grants({stand_in: "list"}, max_requests=1))
    assert len(list((stand_in / "0").with_client(once).walk())) == 3
    with pytest.raises(PermissionError):
        list(stand_in.root.with_client(once).walk())


def test_cloudpathlibs_names(folder, tmp_path):
    fill(site := tmp_path / "site")
    (site / "d/[x]*").write_text("odd")
    assert (folder / "up").upload_from(site) == folder / "up"
    assert (folder / "up/d").upload_from(site / "a.txt") == folder / "up/d/a.txt"
    assert (folder / "up/d/a.txt").download_to(tmp_path) == tmp_path / "a.txt"
    assert files_in((folder / "up").download_to(tmp_path / "down")) == files_in(folder / "up")
    copy = (folder / "up").copytree(
        folder / "copy", ignore=shutil.ignore_patterns("e", "?x*", "a.*")
    )
    assert sorted(files_in(copy)) == ["d/B.csv", "full/x"]
    copy.rmtree()
    assert not copy.exists()
    with pytest.raises(NotADirectoryError):
        (folder / "up/a.txt").rmtree()


def test_urls_any_path_and_a_local_file_without_a_cache(seaweedfs):
    assert BlobPath("gs://acme/a b").as_url() == "https://storage.googleapis.com/acme/a%20b"
    assert AnyPath("s3://acme", "d") == BlobPath("s3://acme/d")
    assert AnyPath("file:///a%20b", "c") == AnyPath(Path("/a b/c")) == Path("/a b/c")
    (path := seaweedfs / "t.tar.gz").write_text("x")
    assert "X-Amz-Expires=60" in path.as_url(presign=True, expire_seconds=60)
    with path.local_file() as file:
        assert (file.suffixes, file.read_text()) == ([".tar", ".gz"], "x")
    assert not file.exists()


def test_transfers_tell_their_progress(seaweedfs, tmp_path):
    fill(tmp_path / "site")
    (tmp_path / "large").write_bytes(bytes(20 << 20))
    told = []
    (seaweedfs / "site").upload_from(tmp_path / "site", progress=told.append)
    size = sum(map(len, FILES))
    assert told[-1] == blobpath.Progress(size, size, 4, 4)
    (seaweedfs / "large").upload_from(tmp_path / "large", progress=told.append)
    assert told[-1] == blobpath.Progress(20 << 20, 20 << 20, 1, 1)
    (seaweedfs / "site").rmtree(progress=told.append)
    assert told[-1] == blobpath.Progress(0, 0, 4, 4)


def test_a_callbacks_exception_stops_a_transfer(silent_server, tmp_path):
    (tmp_path / "f").write_text("x")
    with pytest.raises(ZeroDivisionError):
        shortcuts.cp(tmp_path / "f", "s3://acme/f", progress=lambda _: 1 / 0)


def test_a_file_that_is_sought_about_reads_the_same_in_few_requests(seaweedfs):
    content = os.urandom(6 << 20)
    (seaweedfs / "f").write_bytes(content)
    client = Client().with_grants(blobpath.Grants({seaweedfs: "read"}, max_requests=45))
    with (seaweedfs / "f").with_client(client).open("rb") as file:
        spans = [(5 << 20, 700_000), (100, 10), (300_000, 10)]
        spans += [(number * 2_654_435_761 % len(content), 10_000) for number in range(200)]
        for start, size in spans:
            file.seek(start)
            assert file.read(size) == content[start : start + size]


class ForeignPath:
    """Another library's path to a blob, whose `__fspath__` would name a temporary copy."""

    def __init__(self, uri):
        self.uri = uri

    def __str__(self):
        return self.uri

    def __fspath__(self):
        raise AssertionError("__fspath__ was called")


@pytest.fixture(params=["cloudpathlib", "any other"])
def foreign(request):
    if request.param == "any other":
        return lambda path: ForeignPath(str(path))
    client = cloudpathlib.S3Client(endpoint_url=stores.server("MOTO"))
    return lambda path: cloudpathlib.S3Path(str(path), client=client)


@pytest.mark.parametrize(
    "send",
    [
        lambda folder, to: (folder / "f").rename(to("f")),
        lambda folder, to: folder.replace(to("")),
        lambda folder, to: (folder / "f").move(to("f")),
        lambda folder, to: (folder / "f").move_into(to("")),
        lambda folder, to: (folder / "f").copy(to("f")),
        lambda folder, to: (folder / "f").cp(to("f")),
        lambda folder, to: (folder / "f").download_to(to("f")),
        lambda folder, to: folder.download_to(to("")),
        lambda folder, to: folder.copytree(to("")),
        lambda folder, to: folder.move_tree(to("")),
        lambda folder, to: folder.sync(to("")),
        lambda folder, to: asyncio.run((folder / "f").aio.move(to("f"))),
        lambda folder, to: BlobFileSystem().mv(folder / "f", to("f")),
        lambda folder, to: BlobFileSystem().get(str(folder), to(""), recursive=True),
        lambda folder, to: BlobFileSystem().get_file(folder / "f", to("f")),
    ],
)
def test_a_target_whose_text_is_a_uri_is_that_uri(moto, foreign, send):
    (moto / "from/f").write_text("sent")
    send(moto / "from", lambda name: foreign(moto.joinpath("to", *filter(None, [name]))))
    assert (moto / "to/f").read_text() == "sent"


@pytest.mark.parametrize(
    "fetch",
    [
        lambda source, folder: (folder / "f").upload_from(source("from/f")),
        lambda source, folder: folder.upload_from(source("from")),
        lambda source, folder: shortcuts.move(source("from/f"), folder / "f"),
        lambda source, folder: shortcuts.sync(source("from"), folder),
        lambda source, folder: BlobFileSystem().cp(source("from/f"), folder / "f"),
        lambda source, folder: BlobFileSystem().put(source("from"), folder, recursive=True),
        lambda source, folder: BlobFileSystem().put([source("from/f")], [folder / "f"]),
        lambda source, folder: BlobFileSystem().put_file(source("from/f"), folder / "f"),
    ],
)
def test_a_source_whose_text_is_a_uri_is_that_uri(moto, foreign, fetch):
    (moto / "from/f").write_text("sent", metadata={"by": "me"})
    fetch(lambda name: foreign(moto / name), moto / "to")
    assert ((moto / "to/f").read_text(), (moto / "to/f").stat().metadata) == ("sent", {"by": "me"})


def test_any_path_takes_such_a_path_for_its_uri(moto, foreign):
    assert blobpath.AnyPath(foreign(moto), "f") == moto / "f"


def test_a_target_of_an_unknown_scheme_is_refused(stand_in):
    (stand_in / "f").write_text("kept")
    with pytest.raises(blobpath.InvalidPath, match="unknown scheme"):
        (stand_in / "f").rename(ForeignPath("memory://f"))
    assert (stand_in / "f").read_text() == "kept"


def test_touch_keeps_all_else_on_cloud_storage(gcs):
    """The time is not checked, since fake-gcs-server renews it for no patch at all."""
    (blob := gcs / "a").write_text("1", content_type="a/b", metadata={"m": "1"})
    before = blob.stat()
    blob.touch()
    after = blob.stat()
    assert (after.size, after.headers, after.metadata) == (1, before.headers, {"m": "1"})


def test_walk_enters_a_link_to_a_folder_only_if_asked(local):
    (local / "w/a").write_text("a")
    (local / "d/x").write_text("x")
    with (local / "w/a").local_file() as file:
        file.with_name("link").symlink_to("../d")
    for follows in False, True:
        ours = (local / "w").walk(follow_symlinks=follows)
        found = {at.name: (sorted(folders), sorted(files)) for at, folders, files in ours}
        through = {"w": (["link"], ["a"]), "link": ([], ["x"])}
        assert found == (through if follows else {"w": ([], ["a", "link"])})
    for source, target in ("d", "w/link"), ("w/link", "d"):
        with pytest.raises(OSError, match="inside"):
            (local / source).rename(local / target)


def test_a_folder_is_copied_to_its_own_name_on_another_server(seaweedfs):
    there = blobpath.BlobPath(str(seaweedfs), client=Client(endpoint_url=stores.server("MOTO")))
    there.root.mkdir()
    (seaweedfs / "d/a").write_text("a")
    assert ((seaweedfs / "d").copy(there / "d") / "a").read_text() == "a"
