"""The variables that lead every surface to one store, and to nothing beyond loopback."""

import os

import stores

CLOSED_PORT = "http://127.0.0.1:9"
_CLOUD = "AWS_", "AZURE_", "GOOGLE_", "STORAGE_EMULATOR", "IMPLICIT_BLOB_PATH_", "BLOB_PATH_"


def seal():
    """Takes all that could lead to an account out of this process's environment."""
    for name in list(os.environ):
        if name.startswith(_CLOUD) and not name.startswith("BLOB_PATH_TEST_"):
            del os.environ[name]
    os.environ.update(
        AWS_ACCESS_KEY_ID="testkey",
        AWS_SECRET_ACCESS_KEY="testsecret",
        AWS_CONFIG_FILE=os.devnull,
        AWS_SHARED_CREDENTIALS_FILE=os.devnull,
        AWS_EC2_METADATA_DISABLED="true",
        AWS_ENDPOINT_URL=CLOSED_PORT,
        NO_GCE_CHECK="true",
        HTTPS_PROXY=CLOSED_PORT,
        NO_PROXY="127.0.0.1,localhost",
    )


def variables(store, url):
    """The variables for a store at this address, and for the other stores that a name can mean."""
    found = {"BLOB_PATH_STATE_DIR": str(stores.named("disk").top / "state")}
    for other in map(stores.named, ["disk", "Azurite", "fake-gcs"]):
        found |= other.variables(other.url)
    return found | store.variables(url)
