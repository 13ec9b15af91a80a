"""`crt.py URI FILE` downloads through the AWS CRT, on its defaults, since it has no command.

A URI that ends in a slash takes a tree into a folder, and the file `-` is stdout.
"""

# The CRT ships no types.
# mypy: disable-error-code="import-not-found, import-untyped"

import os
import sys
from collections.abc import Iterator
from concurrent.futures import Future
from pathlib import Path
from urllib.parse import quote, urlencode, urlsplit
from xml.etree import ElementTree

from awscrt import auth, http, s3


class Bucket:
    def __init__(self, name: str) -> None:
        self._name, self._host = name, urlsplit(os.environ["AWS_ENDPOINT_URL"]).netloc
        region = os.environ["AWS_REGION"]
        credentials = auth.AwsCredentialsProvider.new_environment()
        self._client = s3.S3Client(
            region=region,
            tls_mode=s3.S3RequestTlsMode.DISABLED,
            signing_config=s3.create_default_s3_signing_config(
                region=region, credential_provider=credentials
            ),
        )

    def _get(self, target: str, **options: object) -> Future[None]:
        headers = http.HttpHeaders([("Host", self._host)])
        request = http.HttpRequest("GET", f"/{self._name}{target}", headers)
        finished: Future[None] = self._client.make_request(
            request=request, **options
        ).finished_future
        return finished

    def download(self, key: str, **destination: object) -> Future[None]:
        return self._get(f"/{quote(key)}", type=s3.S3RequestType.GET_OBJECT, **destination)

    def _page(self, query: dict[str, str]) -> ElementTree.Element:
        body = bytearray()
        self._get(
            f"?{urlencode(query)}",
            type=s3.S3RequestType.DEFAULT,
            operation_name="ListObjectsV2",
            on_body=lambda chunk, **_: body.extend(chunk),
        ).result()
        return ElementTree.fromstring(body)

    def walk(self, prefix: str) -> Iterator[str]:
        query = {"list-type": "2", "prefix": prefix}
        while True:
            page = self._page(query)
            yield from (key.text or "" for key in page.iterfind("{*}Contents/{*}Key"))
            if not (token := page.findtext("{*}NextContinuationToken")):
                return
            query["continuation-token"] = token


def main(uri: str, destination: str) -> None:
    name, _, key = uri.removeprefix("s3://").partition("/")
    bucket = Bucket(name)
    if destination == "-":
        bucket.download(key, on_body=lambda chunk, **_: sys.stdout.buffer.write(chunk)).result()
    elif key.endswith("/"):
        downloads = []
        for found in bucket.walk(key):
            file = Path(destination, found.removeprefix(key))
            file.parent.mkdir(parents=True, exist_ok=True)
            downloads.append(bucket.download(found, recv_filepath=str(file)))
        for download in downloads:
            download.result()
    else:
        bucket.download(key, recv_filepath=destination).result()


if __name__ == "__main__":
    main(*sys.argv[1:])
