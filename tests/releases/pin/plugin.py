"""Compiled programs: the probe plugin with its answers, and a preview 1 program on mounts."""

import json
import re
import shutil
import subprocess
from pathlib import Path

from .release import REPOSITORY, Shell, write_json

FLAGS = [
    "--allow=read,list,write,delete,presign=s3://acme/work/",
    "--variable=IMPLICIT_BLOB_PATH_GEN_S3_BUCKET=acme",
    "--variable=IMPLICIT_BLOB_PATH_GEN_S3_REGION=us-east-1",
]
RECORD = '{"kind":"blob-path-gcs","payload":{"bucket":"acme","object_key":["a","","b"]}}'
KEYS = (
    "parts name stem suffix suffixes parent parents folder-name folder-path is-dir to-dir to-file"
)
# What differs between runs, or is a message for people. The test takes `…` for any text.
VARYING = re.compile(
    r'(?<=etag: )Some\(".*?"\)|(?<=modified: )Some\(\d+\)|(?<=^file://).*|(?<=Capabilities\().*'
)


def call(name: str, key: str = "a.txt", to: str = "", **rest: object) -> dict[str, object]:
    def path(key: str) -> dict[str, object]:
        return {"kind": "blob-path-aws", "fields": ["acme", "us-east-1"], "key": f"work/{key}"}

    return {"name": name, "path": path(key), "to": path(to), **rest}


def calls() -> list[dict[str, object]]:
    made = [call(f"keys.{name}", text="d/e/f.tar.gz") for name in KEYS.split()]
    texts = {
        "paths.parse": "gs://acme/a//b",
        "paths.is-blob-path": "s3://acme/a",
        "paths.os-path": "file:///data/a%20b",
        "paths.deserialise": RECORD,
        "paths.deserialise-all": RECORD,
        "paths.attribute": "region",
        "paths.join": "/b",
        "paths.join-relative": "b//c",
        "paths.change": "b.csv",
        "paths.matches": "**/*.txt",
        "columns.get": "s3://acme/d/a.csv",
        "columns.edit": "s3://acme/d/a.csv",
        "variables.get": "IMPLICIT_BLOB_PATH_GEN_S3_BUCKET",
    }
    made += [call(name, text=text) for name, text in texts.items()]
    pure = "validate serialise uri relative-to compare"
    made += [call(f"paths.{name}") for name in pure.split()]
    for interface in ["storage", "blobs"]:
        made += [call(f"{interface}.open-writer", number=5), call(f"{interface}.make-dir", "m/")]
        shared = "stat open-reader set-tags get-tags presign"
        made += [call(f"{interface}.{name}") for name in shared.split()]
        made += [call(f"{interface}.{verb}-version-expiry", "m/") for verb in ["get", "set"]]
        made += [call(f"{interface}.copy", to="b.txt"), call(f"{interface}.delete", "b.txt")]
    single = "create-default exists is-file is-dir update-tags restore delete-versions"
    return [
        *made,
        *(call(f"blobs.{name}") for name in single.split()),
        call("blobs.open-writer", number=3),
        call("blobs.plan-copy", to="in/"),
        call("blobs.copy-if-changed", to="b.txt"),
        call("blobs.move-file", "b.txt", "in/c.txt"),
        call("storage.get-capabilities"),
        call("storage.has-prefix", "in/"),
        call("storage.list-page", "in/"),
        call("blobs.list-entries", "in/"),
        call("blobs.measure", "in/"),
        call("blobs.copy-tree", "in/", "copy/"),
        call("blobs.move-tree", "copy/", "moved/"),
        call("blobs.sync", "moved/", "synced/"),
        call("blobs.delete-tree", "moved/"),
        call("blobs.stat", "missing"),
        {**call("blobs.stat"), "path": {"kind": "blob-path-gcs", "fields": ["other"], "key": "a"}},
    ]


def pattern(outcome: str, text: str) -> str:
    """What later releases must answer. They may come to support what this one does not."""
    if outcome == "Ok":
        return "Ok " + VARYING.sub("…", text)
    kind = text.split()[0]
    return "…" if kind == "Unsupported" else f"Err {kind} …"


def plugin(shell: Shell, pin: Path) -> None:
    shutil.copyfile(REPOSITORY / "target/plugins/probe.wasm", pin / "plugin.wasm")
    arguments = [json.dumps(each, separators=(",", ":")) for each in calls()]
    output = shell.run("run", str(pin / "plugin.wasm"), *FLAGS, "--", *arguments)
    rows = []
    for argument, line in zip(arguments, output.splitlines(), strict=True):
        ((outcome, text),) = json.loads(line).items()
        rows.append({"argument": argument, "answer": pattern(outcome, text)})
    write_json(pin / "plugin.json", {"flags": FLAGS, "calls": rows})


ON_MOUNTS = """\
echo hello | blob-path cp - s3://acme/in/a.txt
echo old | blob-path cp - az://backup@acme/out/old.txt
blob-path run mounts.wasm --mount /in=s3://acme/in/ --mount-rw /out=az://backup@acme/out/
blob-path ls -r az://backup@acme/out/
blob-path cat az://backup@acme/out/d/b.txt
"""


def mounts(shell: Shell, pin: Path) -> None:
    jco, source = REPOSITORY / "bindings/js/node_modules/.bin/jco", Path(__file__).parent
    subprocess.run([jco, "parse", source / "mounts.wat", "-o", pin / "mounts.wasm"], check=True)
    shutil.copy(pin / "mounts.wasm", shell.folder)
    ran = shell.attempt("bash", "-euo", "pipefail", "-c", ON_MOUNTS)
    if ran.returncode != 0:
        raise RuntimeError(f"the program on mounts failed: {ran.stderr}")
    write_json(pin / "mounts.json", {"script": ON_MOUNTS, "stdout": ran.stdout})
