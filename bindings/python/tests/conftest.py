import functools
import os
import signal
import socket
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest
import stores

from blobpath import BlobPath
from blobpath.implicit import register_implicit_variable_provider


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch, tmp_path_factory):
    """Points every cloud at a server on this machine, with dummy credentials."""
    for name in list(os.environ):
        is_ours = name.startswith("BLOB_PATH_") and not name.startswith("BLOB_PATH_TEST_")
        if is_ours or name.startswith(("AWS_", "AZURE_", "GOOGLE_", "IMPLICIT_BLOB_PATH_")):
            monkeypatch.delenv(name)
    for name, value in {
        "AWS_ACCESS_KEY_ID": "testkey",
        "AWS_SECRET_ACCESS_KEY": "testsecret",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_ENDPOINT_URL": stores.server("MOTO"),
        "AZURE_STORAGE_CONNECTION_STRING": stores.azure_connection_string(),
        "NO_GCE_CHECK": "true",
        # A client that ignored its endpoint would reach a closed port, and no cloud.
        "HTTPS_PROXY": "http://127.0.0.1:9",
        "NO_PROXY": "127.0.0.1,localhost",
        "STORAGE_EMULATOR_HOST": stores.server("FAKE_GCS"),
        "BLOB_PATH_STATE_DIR": str(tmp_path_factory.getbasetemp() / "state"),
    }.items():
        monkeypatch.setenv(name, value)
    yield
    register_implicit_variable_provider(None)


@functools.cache
def shared_root(store):
    if store == "azurite":
        return f"az://{stores.make_azure_container()}"
    if store == "gcs":
        return f"gs://{stores.make_gcs_bucket()}"
    return f"s3://{stores.make_s3_bucket(store.upper())}"


def empty_folder(store):
    return BlobPath(shared_root(store)) / stores.unique_name()


@pytest.fixture
def moto():
    return empty_folder("moto")


@pytest.fixture
def seaweedfs(monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", stores.server("SEAWEEDFS"))
    return empty_folder("seaweedfs")


@pytest.fixture
def azurite():
    return empty_folder("azurite")


@pytest.fixture
def gcs():
    return empty_folder("gcs")


@pytest.fixture
def local(monkeypatch, tmp_path):
    monkeypatch.setenv("IMPLICIT_BLOB_PATH_LOCAL_RELATIVE_BASE_DIR", str(tmp_path / "root"))
    return BlobPath("local://folder")


@pytest.fixture
def stand_in(blob_stand_in):
    return BlobPath("s3://acme/folder")


@pytest.fixture(params=["seaweedfs", "azurite", "gcs", "local", "stand_in"])
def folder(request):
    """An empty folder on each kind of store."""
    return request.getfixturevalue(request.param)


@pytest.fixture
def silent_server(monkeypatch):
    """An S3 endpoint that accepts connections and never answers."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(120)
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{listener.getsockname()[1]}")
        yield listener


@pytest.fixture
def start_python():
    """Starts a program in a new interpreter, with pipes for its three streams."""
    started = []
    # A shell's background job ignores SIGINT, and its children would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)

    def start(program, *arguments):
        command = [sys.executable, "-c", textwrap.dedent(program), *map(str, arguments)]
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        started.append(subprocess.Popen(command, text=True, **pipes))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.fixture(scope="session")
def repository():
    return Path(__file__).resolve().parents[3]
