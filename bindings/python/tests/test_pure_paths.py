import copy
import pickle
import random
from pathlib import PurePath, PurePosixPath

import pydantic
import pytest

import blobpath
from blobpath import (
    AzureBlobPath,
    BlobPath,
    Client,
    Field,
    GCSBlobPath,
    InvalidPath,
    LocalRelativeBlobPath,
    S3Account,
    S3BlobPath,
)

EACH_KIND = {
    "s3://acme/d/f.txt": S3BlobPath("acme", "us-east-1", PurePath("d/f.txt")),
    "az://box@acme.blob.core.windows.net/d/f.txt": AzureBlobPath("acme", "box", name="d/f.txt"),
    "gs://acme/d/f.txt": GCSBlobPath(bucket="acme", object_key="d/f.txt"),
    "local://d/f.txt": LocalRelativeBlobPath(PurePath("d") / "f.txt"),
}


class Labelled(S3BlobPath):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.label = "mine"


class VaultPath(BlobPath):
    kind = "acme-vault"


@pytest.mark.parametrize(("uri", "built"), EACH_KIND.items())
def test_a_uri_picks_the_class(uri, built):
    path = BlobPath(uri)
    assert (type(path), path, str(path), hash(path)) == (type(built), built, uri, hash(built))
    assert type(built)(uri) == BlobPath(path) == eval(repr(path)) == path
    assert pickle.loads(pickle.dumps(path)) == copy.deepcopy(path) == path


def test_a_class_refuses_another_kind():
    with pytest.raises(InvalidPath, match="S3BlobPath cannot hold"):
        S3BlobPath("gs://acme/f")
    with pytest.raises(InvalidPath, match="GCSBlobPath cannot hold"):
        GCSBlobPath.deserialise(BlobPath("s3://acme/f").serialise())


@pytest.mark.parametrize(
    ("make", "error"),
    [
        (lambda: BlobPath("data/f.txt"), InvalidPath),
        (lambda: BlobPath(7), TypeError),
        (lambda: BlobPath("s3://acme/\ud800"), ValueError),
        (lambda: S3BlobPath("acme", "us-east-1"), TypeError),
        (lambda: S3BlobPath("a/b", "us-east-1", "f"), InvalidPath),
        (lambda: S3BlobPath("acme", "us-east-1", b"f"), TypeError),
        (lambda: LocalRelativeBlobPath(PurePath("../f")), InvalidPath),
        (lambda: LocalRelativeBlobPath(PurePath("/etc/f")), InvalidPath),
        (lambda: BlobPath("local://d") / "../../f", InvalidPath),
        (lambda: BlobPath("s3://acme/d") / 7, TypeError),
        (lambda: BlobPath("s3://acme/d") < "s3://acme/e", TypeError),
        (lambda: BlobPath("s3://acme/f").with_suffix("txt"), ValueError),
        (lambda: BlobPath("s3://acme/f", client="mine"), TypeError),
        (lambda: BlobPath("s3://acme/f").with_client("mine"), TypeError),
        (lambda: BlobPath.deserialise({"kind": "blob-path-aws"}), InvalidPath),
        (lambda: BlobPath.deserialise({"kind": object()}), InvalidPath),
        (lambda: BlobPath("s3://acme/f").with_field("name", "g"), ValueError),
        (lambda: BlobPath.deserialise(None), InvalidPath),
    ],
)
def test_bad_input_is_refused(make, error):
    with pytest.raises(error):
        make()


def test_names_and_parents_agree_with_pathlib():
    chooser = random.Random(7)
    for _ in range(300):
        names = chooser.choices(["a", "b.c", ".d", "e.tar.gz", "ü 1", "x#?%20"], k=4)
        pure = PurePosixPath(*names[: chooser.randint(1, 4)])
        path = GCSBlobPath("acme", pure)
        for name in ("name", "stem", "suffix", "suffixes", "parts"):
            assert getattr(path, name) == getattr(pure, name)
        assert [parent.object_key for parent in path.parents] == list(pure.parents)
        for method, value in (("with_name", "n.x"), ("with_stem", "s"), ("with_suffix", ".y")):
            assert getattr(path, method)(value).object_key == getattr(pure, method)(value)


def test_joining_forgives_the_seam_and_a_relative_path_joins_exactly():
    folder, odd = BlobPath("s3://acme/d/"), BlobPath("s3://acme/d//f")
    assert (folder / "/f").key == folder.joinpath("", PurePath("f")).key == "d/f"
    assert folder / PurePath() == folder
    assert odd.relative_to("s3://acme/d") == "/f"
    assert (BlobPath("gs://other/e") / odd.relative_to(folder)).key == "e//f"
    assert odd.is_relative_to(folder.with_field("region", "eu-west-1"))
    assert not BlobPath("s3://acme/d2/f").is_relative_to("s3://acme/d")


def test_spelling_and_attributes():
    path = S3BlobPath("acme", "eu-west-1", "d/f.csv")
    assert path.fields == {"bucket": "acme", "region": "eu-west-1"}
    assert S3BlobPath.from_fields("d/f.csv", **path.fields) == path
    assert path.inspect()["arn"] == "arn:aws:s3:::acme/d/f.csv"
    assert (path.root.key, path.to_dir().key, path.to_dir().to_file()) == ("", "d/f.csv/", path)
    assert f"{path.with_key('k'):>12}" == " s3://acme/k"
    assert path.full_match("**/*.{csv,tsv}")
    assert not path.full_match("*.csv")


def test_paths_are_immutable_values():
    a, b = BlobPath("s3://acme/a"), BlobPath("s3://acme/b")
    assert sorted({b, a, BlobPath("s3://acme/a")}) == [a, b]
    assert a != a.with_field("region", "eu-west-1")
    assert a != "s3://acme/a"
    for name in ("key", "bucket", "anything"):
        with pytest.raises(AttributeError):
            setattr(a, name, "x")


def test_a_subclass_survives_the_algebra_and_pickling():
    path = Labelled("acme", "us-east-1", "d/f")
    assert type((path.parent / "g").with_suffix(".x")) is Labelled
    copied = pickle.loads(pickle.dumps(path))
    assert (type(copied), copied, copied.label) == (Labelled, path, "mine")


def test_a_pickle_holds_no_credentials():
    account = S3Account("key-id", "very-secret", endpoint_url="http://127.0.0.1:1")
    client = Client(s3=account)
    path = BlobPath("s3://acme/d/f", client=client)
    assert path.parent.client is client
    assert b"very-secret" not in pickle.dumps(path)
    assert b"key-id" not in pickle.dumps(path)
    on_aws = path.with_client(Client(s3=S3Account("key-id", "very-secret")))
    assert pickle.dumps(on_aws) == pickle.dumps(BlobPath("s3://acme/d/f"))
    assert "very-secret" not in repr(account)
    with pytest.raises(TypeError, match="credentials"):
        pickle.dumps(client)


def test_a_further_kind():
    fields = ["shelf", Field("zone", identifies=False, default="a")]
    blobpath.register_kind(VaultPath, scheme="vault", fields=fields)
    path = BlobPath("vault://top/d/f.txt")
    assert type(path.parent) is VaultPath
    assert path.serialise()["payload"] == {"shelf": "top", "zone": "a", "key": ["d", "f.txt"]}
    assert pickle.loads(pickle.dumps(path)) == path
    with pytest.raises(blobpath.Unsupported):
        path.exists()

    class Impostor(BlobPath):
        kind = "impostor"

    with pytest.raises(blobpath.AlreadyExists):
        blobpath.register_kind(Impostor, scheme="s3", fields=["bucket"])


class Job(pydantic.BaseModel):
    source: BlobPath
    target: S3BlobPath | None = None


def test_pydantic_reads_uris_and_writes_records():
    job = Job(source="gs://acme/f", target=S3BlobPath("acme", "eu-west-1", "g"))
    assert job.model_dump()["source"] == GCSBlobPath("acme", "f")
    assert job.model_dump(mode="json")["target"] == job.target.serialise()
    assert Job.model_validate_json(job.model_dump_json()) == job
    record = Job.model_json_schema()["properties"]["source"]["anyOf"][0]
    assert record["required"] == ["kind", "payload"]


@pytest.mark.parametrize("target", ["gs://acme/f", BlobPath("gs://acme/f"), "f", 7, {"kind": "x"}])
def test_pydantic_reports_a_wrong_path(target):
    with pytest.raises(pydantic.ValidationError, match="target"):
        Job(source="gs://acme/f", target=target)
