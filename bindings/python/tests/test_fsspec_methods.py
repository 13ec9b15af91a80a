"""Every method that fsspec brings has been gone through, and takes no keyword in silence."""

import inspect

import fsspec
import pytest
import stores
from fsspec.asyn import AsyncFileSystem

from blobpath import BlobPath, InvalidInput, S3Account
from blobpath.fsspec import BlobFileSystem, register

# What the class inherits, by the reason why that is safe. A new name needs a reason too.
INHERITED = {
    "fsspec replaces it with a call of our coroutine": """
        cat cat_file cat_ranges copy cp_file du exists expand_path find get get_file glob info
        isdir isfile ls makedirs mkdir pipe pipe_file put put_file rm rm_file walk
    """,
    "it passes all its arguments to one of our methods": """
        cp delete disk_usage download listdir makedir mkdirs move read_bytes read_text rename
        stat upload write_bytes write_text
    """,
    "it only reads, through our methods, and takes no other keywords": """
        _size _sizes checksum head read_block size sizes tail tree ukey
    """,
    "it commits or discards the files of `open`": """
        end_transaction start_transaction transaction
    """,
    "it makes no request": """
        _fs_token _get_kwargs_from_urls _get_pyarrow_filesystem _isfilestore clear_instance_cache
        current from_dict from_json fsid invalidate_cache loop to_json
    """,
    "nothing here calls it": "_ls_from_cache _process_limits",
}


def test_every_inherited_method_has_been_gone_through():
    inherited = {
        name
        for name in dir(AsyncFileSystem)
        if not name.startswith("__") and name not in vars(BlobFileSystem)
        if hasattr(inspect.getattr_static(AsyncFileSystem, name), "__get__")
    }
    assert inherited == set(" ".join(INHERITED.values()).split())
    mirrored = next(iter(INHERITED.values())).split()
    assert {f"_{name}" for name in mirrored} <= vars(BlobFileSystem).keys()
    assert set(mirrored) <= vars(BlobFileSystem()).keys()


CALLS = {
    "cat cat_file du disk_usage exists lexists find glob info stat ls listdir": ["f"],
    "open read_bytes read_text rm rm_file sign touch walk": ["f"],
    "mkdir makedir": ["new"],
    "copy cp cp_file mv move rename": ["f", "new"],
    "get get_file download": ["f", "disk"],
    "put put_file upload": ["disk", "f"],
    "pipe pipe_file write_bytes": ["f", b"new"],
    "write_text": ["f", "text"],
    "cat_ranges": ["list", 0, 1],
}


@pytest.fixture
def call(stand_in, tmp_path):
    """Calls a method on a blob `f` and a file `disk`, which both hold "old"."""
    (stand_in / "f").write_text("old")
    (tmp_path / "disk").write_text("old")
    names = {name: f"{stand_in}/{name}" for name in ("f", "new")}
    names |= {"disk": str(tmp_path / "disk"), "list": [names["f"]]}

    def call(method, **options):
        [given] = [it for methods, it in CALLS.items() if method in methods.split()]
        answer = getattr(BlobFileSystem(), method)(*(names.get(it, it) for it in given), **options)
        return list(answer) if inspect.isgenerator(answer) else answer

    return call


@pytest.mark.parametrize("method", " ".join(CALLS).split())
def test_an_unknown_keyword_is_refused_and_a_tuning_one_is_not(stand_in, call, method):
    with pytest.raises(InvalidInput, match="ServerSideEncryption"):
        call(method, ServerSideEncryption="aws:kms")
    assert {path.name: path.read_text() for path in stand_in.iterdir()} == {"f": "old"}
    call(method, block_size=1 << 20, cache_type="none", refresh=True, batch_size=2, VersionId=None)


def test_the_calls_above_are_all_that_take_keywords():
    methods = inspect.getmembers(BlobFileSystem, inspect.isfunction)
    open_ended = {
        name
        for name, method in methods
        if not name.startswith("_") and inspect.getfullargspec(method).varkw
    }
    # These hand their keywords to a function that takes only known ones, or are tested below.
    assert open_ended - set(" ".join(CALLS).split()) == {"expand_path", "get_mapper", "open_async"}


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("pipe", {"mode": "append"}),
        ("put", {"mode": "append"}),
        ("pipe", {"version_id": "1"}),
        ("open", {"content_type": "a/b"}),
        ("open", {"encoding": "utf-8"}),
        ("open", {"mode": "wb", "ServerSideEncryption": "aws:kms"}),
        ("cat", {"on_error": "omit", "if_match": "1"}),
        ("cat", {"on_error": "skip"}),
        ("copy", {"on_error": "skip"}),
        ("mv", {"version_id": "1"}),
        ("rm", {"version_id": "1"}),
        ("ls", {"versions": True}),
        ("find", {"prefix": "g"}),
        ("mkdir", {"mode": 0o700}),
        ("sign", {"client_method": "delete_object"}),
    ],
)
def test_what_cannot_be_honoured_is_refused(stand_in, call, method, options):
    with pytest.raises(InvalidInput):
        call(method, **options)
    assert {path.name: path.read_text() for path in stand_in.iterdir()} == {"f": "old"}


@pytest.mark.parametrize("method", ["pipe", "put", "put_file", "touch", "cp", "cp_file", "mv"])
def test_attributes_and_conditions_are_honoured(stand_in, call, method):
    target = stand_in / ("new" if method in ("cp", "cp_file", "mv") else "f")
    target.write_text("old")
    with pytest.raises(FileExistsError):
        call(method, create_only=True)
    call(method, metadata={"by": "me"})
    assert target.stat().metadata == {"by": "me"}


def test_a_tree_takes_attributes_and_no_version(stand_in):
    (stand_in / "d/a").write_text("a")
    with pytest.raises(InvalidInput, match="version_id"):
        BlobFileSystem().cp(stand_in / "d", stand_in / "e", recursive=True, version_id="1")
    BlobFileSystem().mv(stand_in / "d", stand_in / "e", recursive=True, metadata={"by": "me"})
    assert (stand_in / "e/a").stat().metadata == {"by": "me"}


def test_a_version_is_honoured(tmp_path):
    bucket, fs = stores.make_s3_bucket("MOTO"), BlobFileSystem()
    enabled = {"Status": "Enabled"}
    stores.s3_client("MOTO").put_bucket_versioning(Bucket=bucket, VersioningConfiguration=enabled)
    fs.pipe(name := f"s3://{bucket}/f", b"first")
    first = {"version_id": BlobPath(name).stat().version_id}
    fs.pipe(name, b"SECOND")
    assert fs.cat_ranges([name, name], [0, 3], [2, 5], **first) == [b"fi", b"st"]
    assert (fs.cat(name, **first), fs.info(name, **first)["size"]) == (b"first", 5)
    fs.get(name, str(tmp_path / "f"), **first)
    assert (tmp_path / "f").read_bytes() == b"first"
    fs.rm_file(name, **first)
    assert (fs.exists(name, **first), fs.cat(name)) == (False, b"SECOND")


def test_a_url_is_signed_for_the_method_that_is_asked_for(seaweedfs):
    fs, name = BlobFileSystem(), f"{seaweedfs}/f"
    stores.request(
        fs.sign(name, client_method="put_object"), "PUT", b"sent", {"Content-Type": "a/b"}
    )
    assert stores.request(fs.sign(name)) == b"sent"


def test_a_disk_honours_the_keywords_of_its_folders(local):
    fs = BlobFileSystem()
    with pytest.raises(FileNotFoundError):
        fs.mkdir(local / "a/b", create_parents=False)
    fs.makedirs(local / "a/b")
    with pytest.raises(FileExistsError):
        fs.makedirs(local / "a/b", exist_ok=False)
    assert fs.du(local, total=False, withdirs=True).keys() == {
        f"{local}{it}" for it in ("", "/a", "/a/b")
    }


async def test_open_async_honours_or_refuses(stand_in):
    fs = BlobFileSystem(asynchronous=True)
    for options in {"ServerSideEncryption": "aws:kms"}, {"compression": "gzip"}:
        with pytest.raises(InvalidInput, match=min(options)):
            await fs.open_async(stand_in / "f", "wb", **options)
    async with await fs.open_async(stand_in / "f", "w", encoding="latin-1") as file:
        await file.write("é")
    assert (stand_in / "f").read_bytes() == b"\xe9"


def test_no_storage_option_overrides_another_in_silence():
    url = stores.server("MOTO")
    for options in (
        {"client_kwargs": {"endpoint_url": stores.server("SEAWEEDFS")}},
        {"anon": True, "anonymous": False},
        {"key": "a", "secret": "b", "s3": S3Account("c", "d", endpoint_url=url)},
    ):
        with pytest.raises(InvalidInput, match="two values"):
            BlobFileSystem(endpoint_url=url, **options)
    fs = BlobFileSystem(key="a", secret="b", endpoint_url=url, client_kwargs={"endpoint_url": url})
    with pytest.raises(InvalidInput, match="secret would be included"):
        fs.to_json(include_password=False)


@pytest.mark.parametrize("layer", ["simplecache", "filecache"])
def test_fsspecs_caches_pass_only_keywords_that_are_taken(stand_in, layer):
    register()
    with fsspec.open(f"{layer}::{stand_in}/f.gz", "wt", compression="infer") as file:
        file.write("cached")
    with fsspec.open(f"{layer}::{stand_in}/f.gz", "rt", compression="infer") as file:
        assert file.read() == "cached"
