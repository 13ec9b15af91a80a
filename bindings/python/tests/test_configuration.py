import io
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta, timezone
from pathlib import PurePath
from types import SimpleNamespace

import boto3
import botocore.session
import pytest
import stores
from botocore.credentials import RefreshableCredentials

import blobpath
from blobpath import AzureBlobPath, BlobPath, Client, GCSBlobPath, S3Account, S3BlobPath
from blobpath.implicit import register_implicit_variable_provider
from blobpath.shortcuts import cp


class Reversed(S3BlobPath):
    """Stores its bytes backwards, where a real one might encrypt them."""

    def upload(self, handle):
        super().upload(io.BytesIO(handle.read()[::-1]))

    def download(self, handle):
        stored = io.BytesIO()
        super().download(stored)
        handle.write(stored.getvalue()[::-1])


def seaweedfs_client(secret="testsecret"):
    return Client(s3=S3Account("testkey", secret, endpoint_url=stores.server("SEAWEEDFS")))


def test_create_default_reads_variables_when_called(monkeypatch):
    with pytest.raises(blobpath.MissingVariable, match="IMPLICIT_BLOB_PATH_GEN_S3_BUCKET"):
        S3BlobPath.create_default(PurePath("f"))
    for name in "S3_BUCKET", "S3_REGION", "GCS_BUCKET", "AZURE_BLOB_STORAGE_ACCOUNT":
        monkeypatch.setenv(f"IMPLICIT_BLOB_PATH_GEN_{name}", "acme")
    monkeypatch.setenv("IMPLICIT_BLOB_PATH_GEN_AZURE_BLOB_CONTAINER", "box")
    assert S3BlobPath.create_default(PurePath("d") / "f") == S3BlobPath("acme", "acme", "d/f")
    assert GCSBlobPath.create_default("f") == GCSBlobPath("acme", "f")
    assert AzureBlobPath.create_default("f") == AzureBlobPath("acme", "box", "f")


def test_the_local_root_is_read_when_used(monkeypatch, tmp_path):
    path, name = BlobPath("local://f"), "IMPLICIT_BLOB_PATH_LOCAL_RELATIVE_BASE_DIR"
    with pytest.raises(blobpath.MissingVariable, match=name):
        path.exists()
    for root in "one", "two":
        monkeypatch.setenv(name, str(tmp_path / root))
        path.write_text(root)
        assert (tmp_path / root / "f").read_text() == root


def test_a_provider_replaces_the_environment(monkeypatch, tmp_path):
    monkeypatch.setenv("IMPLICIT_BLOB_PATH_GEN_S3_REGION", "from-environment")
    variables = {
        "IMPLICIT_BLOB_PATH_LOCAL_RELATIVE_BASE_DIR": str(tmp_path),
        "IMPLICIT_BLOB_PATH_GEN_S3_REGION": "from-provider",
    }
    register_implicit_variable_provider(variables.get)
    BlobPath("local://f").write_bytes(bytes(1 << 20))
    assert (tmp_path / "f").stat().st_size == 1 << 20
    assert BlobPath("s3://acme/f").region == "from-provider"
    register_implicit_variable_provider(None)
    assert BlobPath("s3://acme/f").region == "from-environment"


def test_a_providers_exception_reaches_the_caller():
    path = BlobPath("local://f")
    register_implicit_variable_provider(lambda name: 1 / 0)
    for call in path.exists, lambda: BlobPath("s3://acme/f"):
        with pytest.raises(ZeroDivisionError):
            call()


def test_the_default_client_follows_the_environment(seaweedfs, monkeypatch, tmp_path):
    path = seaweedfs / "f"
    path.write_text("real")
    for name, value in (
        ("AWS_ENDPOINT_URL", stores.server("MOTO")),
        ("BLOB_PATH_STAND_IN", tmp_path),
    ):
        with monkeypatch.context() as changed:
            changed.setenv(name, str(value))
            assert not path.exists()
        assert path.exists()
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "wrong-secret")
    with pytest.raises(PermissionError) as caught:
        path.exists()
    assert "wrong-secret" not in str(caught.value)


def test_a_client_of_ones_own(seaweedfs, azurite, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", stores.server("MOTO"))
    folder = BlobPath(str(seaweedfs), client=seaweedfs_client())
    (folder / "f").write_text("mine")
    assert [path.read_text() for path in folder.iterdir()] == ["mine"]
    with pytest.raises(PermissionError):
        (folder / "f").with_client(seaweedfs_client("wrong")).read_text()

    client = Client(azure_connection_string=stores.azure_connection_string())
    wrong_key = stores.azure_connection_string().replace(stores.AZURE_KEY, "d3Jvbmc=")
    monkeypatch.setenv("AZURE_STORAGE_CONNECTION_STRING", wrong_key)
    assert (azurite / "f").with_client(client).write_text("mine") == 4


def test_each_end_of_a_copy_uses_its_own_client(moto, tmp_path):
    source = BlobPath(f"s3://{stores.make_s3_bucket('SEAWEEDFS')}/d/f", client=seaweedfs_client())
    source.write_text("across")
    assert source.cp(moto.to_dir()).size == 6
    assert (moto / "f").read_text() == "across"
    assert source.parent.sync(moto).unchanged == 1
    assert source.parent.sync(tmp_path).copied == 1


@pytest.mark.parametrize(
    "settings",
    [{"part_size": 1}, {"timeout": -1}, {"attempts": -1}, {"azure_connection_string": "x"}],
)
def test_a_wrong_setting_fails_at_once(settings):
    with pytest.raises(blobpath.InvalidInput):
        Client(**settings)


def test_a_silent_server_is_an_error_not_absence(silent_server):
    path = BlobPath("s3://acme/f", client=Client(timeout=0.2, attempts=1))
    with pytest.raises(ConnectionError):
        path.exists()


def test_a_session_supplies_credentials_and_its_refreshes_are_followed(seaweedfs, monkeypatch):
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "not-this-one")
    secrets = ["testsecret"]

    def refresh():
        # So near that botocore refreshes at each use.
        expiry = (datetime.now(timezone.utc) + timedelta(minutes=5)).isoformat()
        keys = {"access_key": "testkey", "secret_key": secrets[-1], "token": None}
        return {**keys, "expiry_time": expiry}

    class RolePath(S3BlobPath):
        @classmethod
        def session(cls):
            core = botocore.session.get_session()
            core._credentials = RefreshableCredentials.create_from_metadata(refresh(), refresh, "t")
            return boto3.Session(botocore_session=core)

    path = RolePath(seaweedfs) / "f"
    path.write_text("by role")
    assert stores.request(path.presigned_url(60)) == b"by role"
    secrets.append("revoked")
    with pytest.raises(PermissionError):
        path.read_text()
    secrets.append("testsecret")
    assert path.read_text() == "by role"


def test_a_session_without_credentials_says_so(moto, monkeypatch):
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    with pytest.raises(PermissionError, match="no credentials"):
        moto.with_client(Client(s3=boto3.Session())).exists()


def test_an_azure_credential_supplies_tokens(silent_server, monkeypatch):
    endpoint = f"http://127.0.0.1:{silent_server.getsockname()[1]}/acme"
    monkeypatch.setenv(
        "AZURE_STORAGE_CONNECTION_STRING", f"AccountName=acme;BlobEndpoint={endpoint}"
    )

    class ManagedPath(AzureBlobPath):
        def credential(self):
            return SimpleNamespace(
                get_token=lambda scope: SimpleNamespace(token=scope, expires_on=0)
            )

    with ThreadPoolExecutor() as threads:
        answer = threads.submit(ManagedPath("acme", "box", "f").exists)
        request = stores.answer(silent_server.accept()[0], "403 Forbidden")
    assert "Bearer https://storage.azure.com/.default" in request
    assert isinstance(answer.exception(), PermissionError)


def test_a_wrong_service_account_key_is_an_error(gcs):
    with pytest.raises(blobpath.BlobPathError, match="service account"):
        gcs.with_client(Client(gcs_service_account="{}")).exists()


def test_upload_and_download_overrides_see_every_byte(stand_in, tmp_path):
    path, stored = Reversed(stand_in / "f"), stand_in / "f"
    path.write_text("abc")
    assert (stored.read_text(), path.read_text()) == ("cba", "abc")
    assert (path.read_tail(1), path.read_ranges([(0, 2)])) == (b"c", [b"ab"])
    with path.open("r+") as file:
        file.write("X")
    path.cp(stand_in / "plain")
    path.cp(tmp_path)
    cp(tmp_path / "f", path.with_name("again"))
    assert (stand_in / "plain").read_text() == (tmp_path / "f").read_text() == "Xbc"
    assert (stand_in / "again").read_text() == "cbX"
    with pytest.raises(blobpath.DoesNotExist):
        path.with_name("missing").cp(stored)
    assert stored.read_text() == "cbX"


def test_nothing_bypasses_an_override(stand_in):
    path = Reversed(stand_in / "f")
    path.write_text("abc")
    for call in (
        lambda: path.open("x"),
        lambda: path.move(stand_in / "g"),
        lambda: path.parent.copy_tree("s3://other/"),
        lambda: path.local_file().__enter__(),
    ):
        with pytest.raises(blobpath.Unsupported, match="overridden"):
            call()
