"""The stores, reached by means that do not depend on the product.

Each has `root`, which is its bucket's URI, and `put`, `get`, `tags`, `delete` and `list`. A
folder's marker is a key that ends in a slash, however the store keeps it.
"""

import functools
import os

from stores.azurite import Azurite
from stores.fake_gcs import FakeGcs
from stores.folders import Disk, StandIn
from stores.s3 import S3

# The variable that holds each server's address.
SERVERS = {
    name: f"BLOB_PATH_TEST_{name.upper().replace('-', '_')}"
    for name in ("MinIO", "Garage", "nginx", "moto", "SeaweedFS", "Azurite", "fake-gcs")
}


@functools.cache
def named(name):
    if name in ("stand-in", "disk"):
        return StandIn() if name == "stand-in" else Disk()
    url = os.environ[SERVERS[name]]
    if name in ("Azurite", "fake-gcs"):
        return Azurite(url) if name == "Azurite" else FakeGcs(url)
    if name == "Garage":
        return S3(url, *os.environ["BLOB_PATH_TEST_GARAGE_KEYS"].split(":"))
    return S3(url, "testkey", "testsecret")
