"""Sets up and reads back the servers' contents, without any tool that is measured."""

import contextlib
import io
import itertools
import random
import urllib.request
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from xml.etree import ElementTree

import boto3
from azure.storage.blob import BlobServiceClient, generate_container_sas
from botocore.config import Config

from server import ACCESS_KEY, SECRET_KEY

from . import files

REGION = "us-east-1"
# Azurite's published account.
AZURE_ACCOUNT = "devstoreaccount1"
AZURE_KEY = (
    "Eby8vdM02xNOcqFlqUwJPLlmEtlCDXJ1OUzFT50uSRZ6IFsuFq2UVErCz4I6tq/K1SZFPTOtr/KBHBeksoGMGw=="
)
SAMPLED_BLOBS = 20


def fetch(url: str | urllib.request.Request) -> io.BufferedIOBase:
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    reply: io.BufferedIOBase = opener.open(url, timeout=120)
    return reply


class S3:
    """Reads go through presigned URLs, since boto3 is slow to parse listings and stream bodies."""

    def __init__(self, url: str) -> None:
        self.url = url
        self._numbers = itertools.count()
        self._client = boto3.client(
            "s3",
            endpoint_url=url,
            region_name=REGION,
            aws_access_key_id=ACCESS_KEY,
            aws_secret_access_key=SECRET_KEY,
            config=Config(signature_version="s3v4", proxies={}),
        )

    @contextlib.contextmanager
    def bucket(self) -> Iterator[str]:
        """SeaweedFS frees disk at once when a bucket is deleted, and not when its blobs are."""
        name = f"bench-{next(self._numbers)}"
        self._client.create_bucket(Bucket=name)
        # The first write makes the bucket's volumes, which no tool should be timed for.
        self._client.put_object(Bucket=name, Key="first", Body=bytes(64 * files.KIB))
        try:
            yield name
        finally:
            self._client.delete_bucket(Bucket=name)

    def md5s(self, bucket: str, prefix: str) -> dict[str, str]:
        """By relative key. The ETag of a small blob is the MD5 of what the server received."""
        return self.listed(bucket, prefix, "ETag")

    def listed(self, bucket: str, prefix: str, field: str) -> dict[str, str]:
        """One field of each blob's entry, by relative key."""
        found, query = {}, {"Bucket": bucket, "Prefix": prefix}
        while True:
            with fetch(self._client.generate_presigned_url("list_objects_v2", query)) as reply:
                page = ElementTree.fromstring(reply.read())
            for entry in page.iterfind("{*}Contents"):
                key = entry.findtext("{*}Key", "").removeprefix(prefix)
                found[key] = entry.findtext("{*}" + field, "").strip('"')
            if not (token := page.findtext("{*}NextContinuationToken")):
                return found
            query["ContinuationToken"] = token

    def check_blob(self, bucket: str, key: str, file: Path) -> None:
        url = self._client.generate_presigned_url("get_object", {"Bucket": bucket, "Key": key})
        files.check_stream(fetch(url), file)

    def check_tree(self, bucket: str, prefix: str, tree: files.Tree) -> None:
        files.check_md5s(self.md5s(bucket, prefix), tree.md5s)
        for name in random.sample(list(tree.md5s), min(SAMPLED_BLOBS, len(tree.md5s))):
            self.check_blob(bucket, prefix + name, tree.folder / name)


def connection_string(url: str) -> str:
    return f"AccountName={AZURE_ACCOUNT};AccountKey={AZURE_KEY};BlobEndpoint={url}/{AZURE_ACCOUNT};"


def make_container(url: str, container: str) -> None:
    with BlobServiceClient.from_connection_string(connection_string(url)) as service:
        service.create_container(container)


def check_azure_blob(url: str, container: str, key: str, file: Path) -> None:
    expiry = datetime.now(UTC) + timedelta(hours=1)
    sas = generate_container_sas(AZURE_ACCOUNT, container, AZURE_KEY, permission="r", expiry=expiry)
    files.check_stream(fetch(f"{url}/{AZURE_ACCOUNT}/{container}/{key}?{sas}"), file)
