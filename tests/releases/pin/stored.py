"""Records and a stand-in folder, as the release's command writes them."""

import json
from dataclasses import replace
from pathlib import Path

from .release import Shell, write_lines

PLAIN_KEYS = ["", "d/f.tar.gz", "d/", "r#1?x=1", "a%20b +c", "é/日本/😀", 'q"uo\\te', "t\tab"]
CLOUD_KEYS = ["a//b", "//a", "/a", "a/../b", "./a"]
KINDS = [
    ("blob-path-aws", ["acme", "eu-west-1"], "s3://acme/"),
    ("blob-path-azure", ["acme", "backup"], "az://backup@acme.blob.core.windows.net/"),
    ("blob-path-gcs", ["acme"], "gs://acme/"),
    ("blob-path-local-relative", [], "local://"),
]
HEADERS = {
    "content-type": "text/x-report",
    "content-encoding": "identity",
    "content-language": "en",
    "content-disposition": "attachment",
    "cache-control": "max-age=60",
}
METADATA = {"owner": "data team", "step": "7"}
TAGS = {"stage": "raw", "keep": "a=b c"}


def records(shell: Shell, pin: Path) -> None:
    """Each record goes beside the kind, fields and key that it was made from."""
    shell = replace(shell, variables={"AWS_REGION": "eu-west-1"})
    rows: list[dict[str, object]] = []
    for kind, fields, root in KINDS:
        for key in PLAIN_KEYS + (CLOUD_KEYS if fields else []):
            uri = root + key
            record = shell.run("serialise", uri).removesuffix("\n")
            rows.append({"record": record, "kind": kind, "fields": fields, "key": key, "uri": uri})
    write_lines(pin / "records.jsonl", rows)


def stand_in(shell: Shell, pin: Path) -> None:
    """Each cloud gets labelled and plain blobs, an empty marked folder and a full one."""
    headers = {name: value for name, value in HEADERS.items() if name != "content-type"}
    flags = [f"--content-type={HEADERS['content-type']}"]
    for flag, pairs in [("header", headers), ("metadata", METADATA), ("tag", TAGS)]:
        flags += [f"--{flag}={name}={value}" for name, value in pairs.items()]
    rows: list[dict[str, object]] = []
    for _, _, root in KINDS[:3]:
        for folder in ["empty/", "marked/"]:
            shell.run("mkdir", root + folder)
            rows.append({"marker": root + folder})
        for key in ["in/report.csv", "in/r#1 é%20.txt", "marked/plain"]:
            uri, text, is_labelled = root + key, f"{root}{key}\n", key.startswith("in/")
            shell.run("cp", "-", uri, *(flags if is_labelled else []), stdin=text)
            stat = json.loads(shell.run("stat", "--json", uri))
            labels = {"headers": HEADERS, "metadata": METADATA, "tags": TAGS}
            if not is_labelled:
                labels = {"headers": stat["headers"], "metadata": {}, "tags": {}}
            rows.append({"blob": uri, "text": text, **labels})
    shell.pack("clouds", pin / "stand-in.tar.gz")
    write_lines(pin / "stand-in.jsonl", rows)
