"""A program written for `blob_path` needs only other imports."""

import shutil
from pathlib import PurePath

import pytest

from blobpath.backends.azure_blob_storage import AzureBlobPath
from blobpath.backends.local_relative import LocalRelativeBlobPath
from blobpath.backends.s3 import Payload, S3BlobPath
from blobpath.core import BlobPath, Presigned
from blobpath.core.interface import DoesNotExist
from blobpath.deserialise import deserialise
from blobpath.shortcuts import cp


def test_a_blob_goes_from_s3_to_disk_and_to_azure(moto, azurite, local):
    key = PurePath(moto.key) / "note.txt"
    original = S3BlobPath(bucket=moto.bucket, region="us-east-1", object_key=key)
    with original.open("w") as file:
        file.write("a note")

    payload = Payload(bucket=moto.bucket, region="us-east-1", object_key=list(key.parts))
    received = deserialise({"kind": S3BlobPath.kind, "payload": payload})
    assert (received, received.object_key) == (original, key)
    assert isinstance(received, BlobPath)
    assert isinstance(received, Presigned)

    on_disk = LocalRelativeBlobPath(PurePath("kept") / "note.txt")
    with received.open("r") as source, on_disk.open("w") as target:
        shutil.copyfileobj(source, target)
    on_azure = AzureBlobPath(azurite.storage_account, azurite.container, PurePath(azurite.key))
    cp(src=on_disk, dest=on_azure)
    with on_azure.open() as file:
        assert file.read() == "a note"

    assert on_disk.delete()
    with pytest.raises(DoesNotExist):
        on_disk.cp(destination=on_azure)
