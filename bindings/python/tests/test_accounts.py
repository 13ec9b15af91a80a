import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest
import stores

import blobpath
from blobpath import BlobPath, Client, S3Account, shortcuts


def request_of(call, server):
    with ThreadPoolExecutor() as threads:
        answer = threads.submit(call)
        request = stores.answer(server.accept()[0])
        answer.result()
    return request.lower()


def test_an_anonymous_client_sends_no_credentials(silent_server):
    path = BlobPath("s3://acme/f", client=Client(anonymous=True))
    assert "authorization" not in request_of(path.exists, silent_server)


def test_a_profile_a_region_and_a_payer_reach_the_request(silent_server, monkeypatch, tmp_path):
    (tmp_path / "config").write_text(
        "[profile dev]\naws_access_key_id = devkey\naws_secret_access_key = devsecret\n"
    )
    monkeypatch.setenv("AWS_CONFIG_FILE", str(tmp_path / "config"))
    client = Client(profile="dev", region="eu-west-3", requester_pays=True)
    request = request_of(BlobPath("s3://acme/f", client=client).exists, silent_server)
    assert "credential=devkey/" in request
    assert "/eu-west-3/s3/" in request
    assert "x-amz-request-payer: requester" in request
    with pytest.raises(blobpath.InvalidInput, match="no AWS profile"):
        BlobPath("s3://acme/f", client=Client(profile="other")).exists()


def test_a_virtual_hosted_endpoint_has_the_bucket_in_its_host():
    client = Client(endpoint_url="http://store.localhost:1", virtual_hosted=True)
    url = BlobPath("s3://acme/f", client=client).presigned_url(60, method="PUT")
    assert url.startswith("http://acme.store.localhost:1/f?")


@pytest.mark.parametrize("account", ["s3://", "az://", "gs://"])
def test_a_bucket_is_made_and_listed(account, monkeypatch):
    monkeypatch.setenv("GOOGLE_CLOUD_PROJECT", "test")
    root = BlobPath(account + stores.unique_name())
    root.mkdir()
    assert root in BlobPath.buckets(account)
    with pytest.raises(blobpath.InvalidPath):
        BlobPath.buckets(str(root))


def test_class_key_and_acl_are_set_shown_and_moved(moto):
    path, moved = moto / "f", moto / "moved"
    with path.open("w", storage_class="STANDARD_IA", sse_kms_key_id="ours", acl="public-read"):
        pass
    assert path.acl() == "public-read"
    assert not path.move(moved).dropped
    stat = moved.stat()
    assert (stat.storage_class, stat.sse, stat.sse_kms_key_id) == ("STANDARD_IA", "aws:kms", "ours")
    assert [entry.storage_class for entry in moto.scan()] == ["STANDARD_IA"]


def test_an_archived_blob_says_so_and_can_be_skipped(moto, tmp_path):
    (moto / "warm").write_text("x")
    (moto / "cold").write_text("x", storage_class="GLACIER")
    with pytest.raises(blobpath.BlobPathError, match="archived"):
        (moto / "cold").read_text()
    assert moto.copy_tree(tmp_path, skip_archived=True).copied == 1


def test_size_only_leaves_a_file_of_the_same_size(stand_in, tmp_path):
    (tmp_path / "site").mkdir()
    (tmp_path / "site/f").write_text("new")
    (stand_in / "f").write_text("old")
    assert shortcuts.sync(tmp_path / "site", stand_in, size_only=True).unchanged == 1
    assert shortcuts.sync(tmp_path / "site", stand_in).copied == 1


def test_a_move_crosses_providers_between_buckets_of_one_name():
    uri = f"s3://{stores.unique_name()}/f"
    source = BlobPath(uri, client=Client(endpoint_url=stores.server("SEAWEEDFS")))
    for end in source, BlobPath(uri):
        end.root.mkdir()
    source.write_text("across")
    source.move(BlobPath(uri))
    assert (source.exists(), BlobPath(uri).read_text()) == (False, "across")


def test_a_pickled_path_reaches_the_same_store(start_python):
    account = S3Account("testkey", "testsecret", endpoint_url=stores.server("SEAWEEDFS"))
    uri = f"s3://{stores.unique_name()}/f"
    path = BlobPath(uri, client=Client(s3=account))
    for end in path, BlobPath(uri):
        end.root.mkdir()
    program = "import pickle, sys; pickle.loads(bytes.fromhex(sys.argv[1])).write_text('there')"
    assert start_python(program, pickle.dumps(path).hex()).communicate() == ("", "")
    assert (path.read_text(), BlobPath(uri).exists()) == ("there", False)


def test_a_pickled_path_of_an_unknown_azure_endpoint_says_how_to_reach_it(azurite, monkeypatch):
    client = Client(azure_connection_string=stores.azure_connection_string())
    sent = pickle.dumps((azurite / "f").with_client(client))
    assert stores.AZURE_KEY.encode() not in sent
    assert pickle.loads(sent).write_text("same") == 4
    monkeypatch.delenv("AZURE_STORAGE_CONNECTION_STRING")
    with pytest.raises(blobpath.InvalidInput, match="with_client"):
        pickle.loads(sent).exists()


def test_fixed_keys_go_to_the_configured_endpoint(monkeypatch, tmp_path):
    def host(**settings):
        client = Client(s3=S3Account("key", "secret", **settings.pop("own", {})), **settings)
        # A presigned PUT shows the host without a request.
        return BlobPath("s3://acme/f", client=client).presigned_url(method="PUT").split("/")[2]

    (tmp_path / "config").write_text("[profile dev]\nendpoint_url = http://profile.invalid\n")
    monkeypatch.setenv("AWS_CONFIG_FILE", str(tmp_path / "config"))
    monkeypatch.setenv("AWS_ENDPOINT_URL", "http://any.invalid")
    assert host() == "any.invalid"
    assert host(profile="dev") == "profile.invalid"
    assert host(endpoint_url="http://given.invalid") == "given.invalid"
    assert host(own={"endpoint_url": "http://own.invalid"}) == "own.invalid"
    monkeypatch.setenv("AWS_ENDPOINT_URL_S3", "http://s3.invalid")
    assert host() == "s3.invalid"
    monkeypatch.delenv("AWS_ENDPOINT_URL_S3")
    monkeypatch.delenv("AWS_ENDPOINT_URL")
    assert host() == "acme.s3.us-east-1.amazonaws.com"
    monkeypatch.setenv("AWS_PROFILE", "dev")
    assert host() == "profile.invalid"
