"""Talks to the loopback servers, by means that do not depend on the package."""

import base64
import functools
import hmac
import json
import os
import urllib.request
import uuid
from email.utils import formatdate

import boto3

AZURE_ACCOUNT = "devstoreaccount1"
# The emulator's published key.
AZURE_KEY = (
    "Eby8vdM02xNOcqFlqUwJPLlmEtlCDXJ1OUzFT50uSRZ6IFsuFq2UVErCz4I6tq/K1SZFPTOtr/KBHBeksoGMGw=="
)


def server(name):
    return os.environ[f"BLOB_PATH_TEST_{name}"]


def request(url, method="GET", data=None, headers=None):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(urllib.request.Request(url, data, headers or {}, method=method)) as reply:
        return reply.read()


def unique_name():
    return f"python-{uuid.uuid4().hex[:12]}"


@functools.cache
def s3_client(name):
    return boto3.client("s3", endpoint_url=server(name), region_name="us-east-1")


def make_s3_bucket(name):
    bucket = unique_name()
    s3_client(name).create_bucket(Bucket=bucket)
    return bucket


def azure_connection_string():
    endpoint = f"{server('AZURITE')}/{AZURE_ACCOUNT}"
    return f"AccountName={AZURE_ACCOUNT};AccountKey={AZURE_KEY};BlobEndpoint={endpoint}"


def make_azure_container():
    container = unique_name()
    headers = {"x-ms-date": formatdate(usegmt=True), "x-ms-version": "2021-08-06"}
    signed = "PUT" + "\n" * 12 + "".join(f"{name}:{value}\n" for name, value in headers.items())
    signed += f"/{AZURE_ACCOUNT}/{AZURE_ACCOUNT}/{container}\nrestype:container"
    signature = base64.b64encode(
        hmac.digest(base64.b64decode(AZURE_KEY), signed.encode(), "sha256")
    )
    headers["Authorization"] = f"SharedKey {AZURE_ACCOUNT}:{signature.decode()}"
    url = f"{server('AZURITE')}/{AZURE_ACCOUNT}/{container}?restype=container"
    request(url, "PUT", headers=headers)
    return container


def make_gcs_bucket():
    bucket = unique_name()
    body, headers = json.dumps({"name": bucket}).encode(), {"Content-Type": "application/json"}
    request(f"{server('FAKE_GCS')}/storage/v1/b?project=test", "POST", body, headers)
    return bucket


def open_uploads(path):
    """The multipart uploads that are open under a path on moto."""
    reply = s3_client("MOTO").list_multipart_uploads(Bucket=path.bucket)
    return [upload for upload in reply.get("Uploads", []) if upload["Key"].startswith(path.key)]


def answer(connection, status="200 OK", body=""):
    """Replies to one request on a raw connection, and returns the request."""
    with connection:
        received = connection.recv(1 << 16).decode()
        head = f'HTTP/1.1 {status}\r\nETag: "1"\r\nContent-Length: {len(body)}\r\n\r\n'
        connection.sendall((head + body).encode())
    return received
