"""Pickled paths and file systems, with what each one reaches once it is loaded."""

import base64
import os
import pickle
from collections.abc import Iterator
from contextlib import chdir
from pathlib import Path
from typing import Any
from unittest.mock import patch

from .release import Shell, write_json
from .served import ENDPOINT

KEY = base64.b64encode(b"testkey").decode()
AZURE = f"AccountName=acme;AccountKey={KEY};BlobEndpoint={ENDPOINT}/acme"
# What the loading process has. Nothing is sent: a presigned PUT shows the host.
VARIABLES = {
    "AWS_ACCESS_KEY_ID": "testkey",
    "AWS_SECRET_ACCESS_KEY": "testsecret",
    "AWS_CONFIG_FILE": os.devnull,
    "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_ENDPOINT_URL": "http://receiver.invalid",
    "AZURE_STORAGE_CONNECTION_STRING": AZURE,
    "NO_GCE_CHECK": "true",
}
URIS = ["s3://acme/in/r#1 é.csv", "s3://acme/out/a", "az://backup@acme/a"]


def values() -> Iterator[object]:
    import fsspec

    import blobpath
    import blobpath.fsspec
    from blobpath import BlobPath, Client, Grants, S3Account

    tuning: dict[str, Any] = {"concurrency": 3, "part_size": 6 << 20, "part_concurrency": 2}
    tuning |= {"attempts": 4, "timeout": 7.5, "connect_timeout": 2.0, "retry_time": 9.0}
    at_endpoint = Client(endpoint_url=ENDPOINT, region="eu-west-1", **tuning)
    clients = [
        at_endpoint,
        Client(endpoint_url=ENDPOINT, virtual_hosted=True, requester_pays=True),
        Client(anonymous=True),
        Client(s3=S3Account("other", "secret", endpoint_url=ENDPOINT)),
        Client(azure_connection_string=AZURE),
        Client(azure_connection_string=AZURE.replace("store.invalid", "other.invalid")),
        at_endpoint.with_grants(Grants({"s3://acme/in/": "write,presign"}, max_requests=100)),
    ]
    yield from (BlobPath(uri) for uri in [*URIS, "gs://acme/a//b", "local://d/f"])
    yield blobpath.S3BlobPath("acme", "eu-west-1", "d/")
    yield from (BlobPath(uri, client=client) for client in clients for uri in URIS[::2])
    yield blobpath.fsspec.BlobFileSystem()
    yield from (blobpath.fsspec.BlobFileSystem(client=client) for client in clients)
    blobpath.fsspec.register()
    yield from (fsspec.filesystem(it, endpoint_url=ENDPOINT) for it in ["s3", "gs", "az"])


def describe(value: Any) -> dict[str, object]:
    """What a loaded path or file system is, its client's settings, and where that sends a PUT."""
    from blobpath import BlobPath
    from blobpath._pickling import portable_settings

    def target(uri: str) -> str:
        try:
            path: Any = BlobPath(uri, client=value.client)
            return str(path.presigned_url(method="PUT")).partition("?")[0]
        except (OSError, ValueError) as error:
            return type(error).__name__

    return {
        "class": type(value).__name__,
        "name": value.to_json() if isinstance(value, BlobPath) else str(value.protocol),
        "settings": {name: repr(it) for name, it in portable_settings(value.client, None)},
        "targets": [target(uri) for uri in URIS],
    }


def pickles(shell: Shell, pin: Path) -> None:
    """It needs the release's wheel in this Python."""
    with chdir(shell.folder), patch.dict(os.environ, shell.environment() | VARIABLES, clear=True):
        del os.environ["BLOB_PATH_STAND_IN"]
        dumped = [pickle.dumps(value) for value in values()]
        rows = [
            {"pickle": base64.b64encode(each).decode(), "loaded": describe(pickle.loads(each))}
            for each in dumped
        ]
    write_json(pin / "pickles.json", {"variables": VARIABLES, "pickles": rows})
