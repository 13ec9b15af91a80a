"""Shell scripts for the exit statuses and the variables, with what each gave in the release."""

from pathlib import Path

from .release import Shell, write_lines

WRITE = "echo hi | blob-path cp - s3://acme/in/a"
SYNC = f"{WRITE}; blob-path sync s3://acme/in out"
IMPLICIT = "IMPLICIT_BLOB_PATH_"
LOCAL = f"export {IMPLICIT}LOCAL_RELATIVE_BASE_DIR=$PWD/root; echo hi | blob-path cp - local://a"

# Each runs under `bash -euo pipefail` in an empty folder, with BLOB_PATH_STAND_IN=clouds.
SCRIPTS = [
    (0, f"{WRITE}; blob-path exists s3://acme/in/a; cat clouds/s3/acme/in/a"),
    (0, "head -c 1000000 /dev/zero >big; blob-path cat big | head -c 1 | wc -c"),
    (0, "for flag in -h --help help -V --version; do blob-path $flag >out; test -s out; done"),
    (1, "blob-path exists s3://acme/missing"),
    (1, "blob-path cat s3://acme/missing"),
    (2, "blob-path cat --no-such-flag s3://acme/a"),
    (2, "blob-path cat nowhere://acme/a"),
    (2, f"{WRITE}; blob-path rm -r s3://acme"),
    (3, f"{WRITE}; {WRITE} --no-clobber"),
    (3, f"{WRITE}; blob-path cat s3://acme/in/a --allow read=s3://acme/out/"),
    # More than a pipe holds, so the command is reading by the time it is signalled.
    (
        130,
        "mkfifo pipe; blob-path cp - s3://acme/a <pipe & exec 3>pipe; "
        "head -c 1000000 /dev/zero >&3; kill -INT $!; wait $!",
    ),
    (0, f"export BLOB_PATH_STATE_DIR=$PWD/state; {SYNC}; test -d state/sync"),
    (0, f"export XDG_STATE_HOME=$PWD/state; {SYNC}; test -d state/blob-path/sync"),
    (0, f"export HOME=$PWD; {SYNC}; test -d .local/state/blob-path/sync"),
    (0, "XDG_CACHE_HOME=$PWD/code blob-path parent s3://acme/d/a; ls code"),
    (0, f"{LOCAL}; cat root/a"),
    (
        0,
        f"{LOCAL}; {IMPLICIT}LOCAL_RELATIVE_BASE_URL=http://files.invalid "
        "blob-path presign local://a",
    ),
    (0, "blob-path serialise s3://acme/a"),
    (0, "AWS_REGION=eu-west-2 blob-path serialise s3://acme/a"),
    (0, "AWS_DEFAULT_REGION=eu-west-3 blob-path serialise s3://acme/a"),
    (0, "AZURE_STORAGE_ACCOUNT=acme AZURE_STORAGE_KEY=dGVzdA== blob-path serialise az://logs/a"),
    (
        0,
        f"export {IMPLICIT}GEN_S3_BUCKET=acme {IMPLICIT}GEN_S3_REGION=eu-west-1; "
        'blob-path serialise "$(blob-path default s3 a)"',
    ),
    (
        0,
        f"{IMPLICIT}GEN_AZURE_BLOB_STORAGE_ACCOUNT=acme {IMPLICIT}GEN_AZURE_BLOB_CONTAINER=logs "
        "blob-path default az a",
    ),
    (0, f"{IMPLICIT}GEN_GCS_BUCKET=acme blob-path default gs a"),
]


def scripts(shell: Shell, pin: Path) -> None:
    rows: list[dict[str, object]] = []
    for index, (status, script) in enumerate(SCRIPTS):
        ran = shell.beside(f"script-{index}").attempt("bash", "-euo", "pipefail", "-c", script)
        if ran.returncode != status:
            raise RuntimeError(f"{script} ended with {ran.returncode}: {ran.stderr}")
        rows.append({"script": script, "status": status, "stdout": ran.stdout})
    write_lines(pin / "scripts.jsonl", rows)
