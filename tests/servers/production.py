"""Servers that people run in production: MinIO, Garage, and nginx in front of MinIO.

They come from conda-forge and Debian, so not every machine can have them.
"""

import base64
import os
import shutil
import subprocess
import sys
from pathlib import Path

from server import ACCESS_KEY, HOME, SECRET_KEY, Server, free_ports

CONDA_PACKAGES = ["minio-server=2025.01.20.14.49.07", "garage=2.2.0"]
CONDA = HOME / "conda"
NGINX = HOME / "nginx/usr/sbin/nginx"
KMS_KEY = "test-key"
# Garage takes keys of this shape only.
GARAGE_KEYS = "GK" + "0" * 24, "0" * 64


def attempt(*steps: list[str | Path], folder: Path = HOME) -> bool:
    try:
        for step in steps:
            subprocess.run(step, cwd=folder, check=True, stdout=sys.stderr)
    except (OSError, subprocess.CalledProcessError) as failure:
        print(failure, file=sys.stderr)
        return False
    return True


def install_stores() -> bool:
    stamp, wanted = CONDA / "installed", " ".join(CONDA_PACKAGES)
    if stamp.exists() and stamp.read_text() == wanted:
        return True
    shutil.rmtree(CONDA, ignore_errors=True)
    if not attempt(
        ["micromamba", "create", "-qy", "-p", CONDA, "-c", "conda-forge", *CONDA_PACKAGES]
    ):
        return False
    stamp.write_text(wanted)
    return True


def install_nginx() -> bool:
    """Unpacks Debian's package. Installing it would start a server on every address."""
    if NGINX.exists():
        return True
    folder = HOME / "nginx"
    folder.mkdir(exist_ok=True)
    update: list[str | Path] = ["apt-get", "update", "-qq"] if os.geteuid() == 0 else ["true"]
    unpack: list[str | Path] = ["sh", "-c", "dpkg-deb -x nginx_*.deb . && rm nginx_*.deb"]
    return attempt(update, ["apt-get", "download", "-qq", "nginx"], unpack, folder=folder)


def minio(data: Path) -> Server:
    [port] = free_ports(1)
    variables = {
        "MINIO_ROOT_USER": ACCESS_KEY,
        "MINIO_ROOT_PASSWORD": SECRET_KEY,
        "MINIO_KMS_SECRET_KEY": f"{KMS_KEY}:{base64.b64encode(bytes(32)).decode()}",
        "MINIO_UPDATE": "off",
        "MINIO_BROWSER": "off",
        "MINIO_CALLHOME_ENABLE": "off",
    }
    command: list[str | Path] = [
        CONDA / "bin/minio", "server", "--quiet", "--address", f"127.0.0.1:{port}",
        "--certs-dir", data / "certs", data / "store",
    ]  # fmt: skip
    return Server("MINIO", port, command, variables)


def garage(data: Path) -> Server:
    port, rpc = free_ports(2)
    (data / "garage.toml").write_text(f"""
        metadata_dir = "{data}/meta"
        data_dir = "{data}/store"
        replication_factor = 1
        rpc_bind_addr = "127.0.0.1:{rpc}"
        rpc_public_addr = "127.0.0.1:{rpc}"
        rpc_secret = "{"0" * 64}"
        [s3_api]
        s3_region = "us-east-1"
        api_bind_addr = "127.0.0.1:{port}"
    """)
    program: list[str | Path] = [CONDA / "bin/garage", "-c", data / "garage.toml"]

    def run(*arguments: str) -> str:
        return subprocess.check_output([*program, *arguments], text=True, stderr=subprocess.DEVNULL)

    def set_up() -> None:
        run("layout", "assign", "-z", "test", "-c", "1G", run("node", "id", "-q").partition("@")[0])
        run("layout", "apply", "--version", "1")
        run("key", "import", "--yes", *GARAGE_KEYS)
        run("key", "allow", "--create-bucket", GARAGE_KEYS[0])

    return Server("GARAGE", port, [*program, "server"], {"RUST_LOG": "warn"}, set_up)


def nginx(data: Path, upstream: str) -> Server:
    """A front that compresses text for a client that accepts gzip, and then sends no length."""
    [port] = free_ports(1)
    folders = "client_body", "proxy", "fastcgi", "uwsgi", "scgi"
    (data / "nginx.conf").write_text(f"""
        daemon off; master_process off; pid nginx.pid;
        events {{}}
        http {{
          {" ".join(f"{name}_temp_path {name};" for name in folders)}
          access_log off; client_max_body_size 0; merge_slashes off; ignore_invalid_headers off;
          gzip on; gzip_proxied any; gzip_min_length 1;
          gzip_types text/plain text/csv application/json application/xml;
          proxy_buffering off; proxy_request_buffering off; proxy_http_version 1.1;
          proxy_set_header Host $http_host;
          server {{ listen 127.0.0.1:{port}; location / {{ proxy_pass {upstream}; }} }}
        }}
    """)
    return Server("NGINX", port, [NGINX, "-p", data, "-c", "nginx.conf", "-e", "stderr"])
