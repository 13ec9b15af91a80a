"""Sync state, a cache and Azure's blocks, which the release's command writes to a scripted store.

The first two are named by a digest of the endpoint. So the store has a fixed name that resolves
nowhere, and is reached through HTTP_PROXY. Its ETags are no MD5s, so only state shows two files
equal.
"""

import base64
import json
import re
import shutil
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, unquote, urlsplit

from .release import Shell, write_json
from .stored import HEADERS, METADATA

ENDPOINT = "http://store.invalid"
VARIABLES = {
    "AWS_ENDPOINT_URL": ENDPOINT,
    "AWS_ACCESS_KEY_ID": "testkey",
    "AWS_SECRET_ACCESS_KEY": "testsecret",
    "AZURE_STORAGE_CONNECTION_STRING": (
        f"AccountName=acme;AccountKey={base64.b64encode(b'testkey').decode()};"
        f"BlobEndpoint={ENDPOINT}/acme"
    ),
    "STORAGE_EMULATOR_HOST": ENDPOINT,
    "BLOB_PATH_STAND_IN": "",
    "BLOB_PATH_STATE_DIR": "state",
}
TEXT = "kept by the release\n"
ETAG = "1700000000000001"
KEYS = ["site/a.txt", "site/d/b.txt", "site/r#1 é.txt"]
LARGE = "large/video.bin"


class Store(ThreadingHTTPServer):
    """The S3 buckets `from` and `to`, and one blob's bytes at any other address of any cloud."""

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), Handler)
        self.sizes = {"from": {**dict.fromkeys(KEYS, len(TEXT)), LARGE: 1 << 30}, "to": {}}
        self.blocks: dict[str, int] = {}
        self.committed: list[str] = []
        self.large_copy_begun = threading.Event()
        self.closing = threading.Event()

    def listing(self, bucket: str, prefix: str) -> str:
        entries = "".join(
            f"<Contents><Key>{key}</Key><Size>{size}</Size><ETag>{etag_of(bucket, key)}</ETag>"
            "<LastModified>2024-01-01T00:00:00Z</LastModified></Contents>"
            for key, size in sorted(self.sizes[bucket].items())
            if key.startswith(prefix)
        )
        return f"<ListBucketResult><IsTruncated>false</IsTruncated>{entries}</ListBucketResult>"


def etag_of(bucket: str, key: str) -> str:
    return f'"{bucket}-{[*KEYS, LARGE].index(key)}"'


class Handler(BaseHTTPRequestHandler):
    server: Store

    def answer(self) -> None:
        url = urlsplit(self.path)
        query = parse_qs(url.query)
        bucket, _, key = unquote(url.path)[1:].partition("/")
        body = self.rfile.read(int(self.headers.get("content-length", 0)))
        if query.get("comp") == ["block"]:
            self.server.blocks[query["blockid"][0]] = len(body)
            self.reply("", {})
        elif query.get("comp") == ["blocklist"]:
            self.server.committed = re.findall(r"<Latest>(.*?)<", body.decode())
            self.reply("", {"etag": ETAG})
        elif key == LARGE:
            self.server.large_copy_begun.set()
            self.server.closing.wait()
        elif "list-type" in query:
            self.reply(self.server.listing(bucket, query["prefix"][0]), {})
        elif self.command == "PUT":
            self.server.sizes[bucket][key] = len(TEXT)
            etag = etag_of(bucket, key)
            self.reply(f"<CopyObjectResult><ETag>{etag}</ETag></CopyObjectResult>", {"etag": etag})
        elif bucket == "storage" and query.get("alt") != ["media"]:
            about = {"name": "report.csv", "generation": ETAG, "size": str(len(TEXT))}
            about["contentType"] = HEADERS["content-type"]
            self.reply(json.dumps({**about, "metadata": METADATA}), {})
        else:
            etag = etag_of(bucket, key) if key in KEYS else f'"{ETAG}"'
            headers = {"etag": etag, "content-type": HEADERS["content-type"]}
            for name, value in METADATA.items():
                headers |= {f"x-amz-meta-{name}": value, f"x-ms-meta-{name}": value}
            self.reply(TEXT, headers)

    do_GET = do_HEAD = do_POST = do_PUT = answer

    def reply(self, text: str, headers: dict[str, str]) -> None:
        body = text.encode()
        self.send_response_only(200)
        for name, value in {**headers, "content-length": str(len(body))}.items():
            self.send_header(name, value)
        self.send_header("connection", "close")
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)


@contextmanager
def serving(shell: Shell) -> Iterator[tuple[Shell, Store]]:
    with Store() as store:
        threading.Thread(target=store.serve_forever).start()
        proxy = {"HTTP_PROXY": f"http://127.0.0.1:{store.server_port}"}
        try:
            yield replace(shell, variables=VARIABLES | proxy), store
        finally:
            store.closing.set()
            store.shutdown()


def sync_state(shell: Shell, pin: Path) -> None:
    """The state of one finished sync, and of one that is killed as it copies a large file."""
    finished = ["sync", "s3://from/site", "s3://to/site"]
    killed = ["sync", "s3://from/large", "s3://to/large"]
    with serving(shell) as (shell, store):
        shell.run(*finished)
        program, environment = ["blob-path", *killed], shell.environment()
        with subprocess.Popen(program, cwd=shell.folder, env=environment) as sync:
            has_begun = store.large_copy_begun.wait(60)
            sync.kill()
        if not has_begun:
            raise RuntimeError("the sync did not reach its large file")
        listings = {bucket: store.listing(bucket, "site/") for bucket in store.sizes}
    shell.pack("state", pin / "sync-state.tar.gz")
    facts = {
        "variables": VARIABLES,
        "finished": {"arguments": finished, "files": len(KEYS), "listings": listings},
        "killed": {"arguments": killed, "upload": LARGE},
    }
    write_json(pin / "sync-state.json", facts)


def disk_sync_state(shell: Shell, pin: Path) -> None:
    """The state of a sync down and of one up, beside all that went into it.

    No archive can hold a file's time of status change, which is part of its ETag. So the test makes
    such state anew, by a rule that it first holds to these bytes.
    """
    # The state's name holds the folder's path.
    folder, runs = Path("/tmp/blob-path-pin"), []
    shutil.rmtree(folder, ignore_errors=True)
    with serving(shell) as (shell, store):
        for bucket, flags in [("from", []), ("to", []), ("from", ["--preserve"])]:
            ends = [f"s3://{bucket}/site/", f"{folder}/"][:: 1 if bucket == "from" else -1]
            shutil.rmtree(shell.folder / "state", ignore_errors=True)
            shell.run("sync", *ends, *flags)
            [state] = (shell.folder / "state/sync/v1").iterdir()
            files = []
            for key in KEYS:
                name, etag = key.removeprefix("site/"), etag_of(bucket, key).strip('"')
                status = (folder / name).stat()
                times = [status.st_mtime_ns, status.st_ctime_ns]
                files.append({"name": name, "etag": etag, "times": times})
            about = {"ends": ends, "flags": flags, "listing": store.listing(bucket, "site/")}
            about |= {"name": state.name, "state": state.read_bytes().hex()}
            runs.append({**about, "files": files})
    shutil.rmtree(folder)
    write_json(pin / "disk-sync-state.json", {"variables": VARIABLES, "text": TEXT, "runs": runs})


def azure_blocks(shell: Shell, pin: Path) -> None:
    """The blocks of a file that is `TEXT` many times over. Their ids stand in for its checksum."""
    repeats = 600_000
    (shell.folder / "large").write_text(TEXT * repeats)
    with serving(shell) as (shell, store):
        shell.run("cp", "large", "az://backup@acme/site/large", "--part-size=5MiB")
        blocks = [{"id": name, "size": store.blocks[name]} for name in store.committed]
    facts = {"variables": VARIABLES, "text": TEXT, "repeats": repeats, "blocks": blocks}
    write_json(pin / "azure-blocks.json", facts)


def cache(shell: Shell, pin: Path) -> None:
    """One entry for each cloud."""
    uris = ["s3://acme/report.csv", "az://backup@acme/report.csv", "gs://acme/report.csv"]
    with serving(shell) as (shell, _):
        for uri in uris:
            # Under a relative folder, an entry would record its data file's absolute path.
            shell.run("--cache", str(shell.folder / "cache"), "cat", uri)
    shell.pack("cache", pin / "cache.tar.gz")
    blob = {"text": TEXT, "etag": ETAG, "type": HEADERS["content-type"], "metadata": METADATA}
    write_json(pin / "cache.json", {"variables": VARIABLES, "uris": uris, **blob})
