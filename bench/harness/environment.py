"""The whole environment of a measured program: loopback endpoints and dummy credentials."""

import os
from pathlib import Path

import servers
from server import ACCESS_KEY, SECRET_KEY

from . import programs, stores

# For a store that a job does not use, so that no tool falls back on the real service.
NO_SERVER = "http://127.0.0.1:1"


def sealed(home: Path, s3: str | None, azure: str | None) -> dict[str, str]:
    s3, azure = s3 or NO_SERVER, azure or NO_SERVER
    credentials = servers.sealed_environment().items()
    return {name: value for name, value in credentials if name.startswith("AWS_")} | {
        "PATH": os.defpath,
        "HOME": str(home),
        "AWS_CONFIG_FILE": str(programs.ROOT / "bench/aws.ini"),
        "AWS_REGION": stores.REGION,
        "AWS_DEFAULT_REGION": stores.REGION,
        "AWS_ENDPOINT_URL": s3,
        "AZURE_STORAGE_CONNECTION_STRING": stores.connection_string(azure),
        # object_store
        "AWS_ENDPOINT": s3,
        # s5cmd
        "S3_ENDPOINT_URL": s3,
        "RCLONE_CONFIG": os.devnull,
        "RCLONE_CONFIG_S3_TYPE": "s3",
        "RCLONE_CONFIG_S3_PROVIDER": "SeaweedFS",
        "RCLONE_CONFIG_S3_ENDPOINT": s3,
        "RCLONE_CONFIG_S3_ACCESS_KEY_ID": ACCESS_KEY,
        "RCLONE_CONFIG_S3_SECRET_ACCESS_KEY": SECRET_KEY,
        "RCLONE_CONFIG_AZ_TYPE": "azureblob",
        "RCLONE_CONFIG_AZ_ACCOUNT": stores.AZURE_ACCOUNT,
        "RCLONE_CONFIG_AZ_KEY": stores.AZURE_KEY,
        "RCLONE_CONFIG_AZ_ENDPOINT": f"{azure}/{stores.AZURE_ACCOUNT}",
    }
