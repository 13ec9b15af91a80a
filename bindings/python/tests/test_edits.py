"""An edit keeps all that it was not asked to change."""

from concurrent.futures import ThreadPoolExecutor

import pytest
import stores

from blobpath import BlobPath
from blobpath.fsspec import BlobFileSystem

KEPT = {
    "StorageClass": "STANDARD_IA",
    "ServerSideEncryption": "aws:kms",
    "SSEKMSKeyId": "key",
    "WebsiteRedirectLocation": "/other",
    "CacheControl": "no-store",
    "Metadata": {"a": "b"},
}
OPENERS = {
    "r+": lambda path: path.open("r+b"),
    "fsspec r+": lambda path: BlobFileSystem().open(str(path), "r+b"),
    "fsspec a": lambda path: BlobFileSystem().open(str(path), "ab"),
}


@pytest.mark.parametrize("open_it", OPENERS.values(), ids=OPENERS)
def test_the_class_the_key_and_the_acl_stay(moto, open_it):
    path, s3 = moto / "f", stores.s3_client("MOTO")
    name = {"Bucket": path.bucket, "Key": path.key}
    s3.put_object(**name, Body=b"old", ACL="public-read", Tagging="c=d", **KEPT)
    grants = s3.get_object_acl(**name)["Grants"]
    with open_it(path) as file:
        file.seek(3)
        file.write(b"er")
    stored = s3.get_object(**name)
    assert stored["Body"].read() == b"older"
    assert {field: stored.get(field) for field in KEPT} == KEPT
    assert s3.get_object_tagging(**name)["TagSet"] == [{"Key": "c", "Value": "d"}]
    now = s3.get_object_acl(**name)["Grants"]
    assert sorted(it["Permission"] for it in now) == sorted(it["Permission"] for it in grants)


def test_what_cannot_be_read_is_named_in_the_log(silent_server, caplog):
    def edit():
        with BlobPath("s3://acme/f").open("r+b") as file:
            file.write(b"new")

    with ThreadPoolExecutor() as threads:
        edited = threads.submit(edit)
        # The download and a look; the ACL and the tags; a look and the upload.
        for status in ["200 OK"] * 2 + ["403 Forbidden"] * 2 + ["200 OK"] * 2:
            stores.answer(silent_server.accept()[0], f"{status}\r\nConnection: close")
        edited.result()
    assert caplog.messages == ["s3://acme/f may have lost its ACL, tags"]
