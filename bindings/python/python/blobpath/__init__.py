"""One immutable path type for files on S3, Azure Blob Storage, Cloud Storage and local disk.

report = BlobPath("s3://acme/reports/q1.csv")
report.write_text("total,42")
queue.send(report.to_json())
"""

from blobpath import _native
from blobpath._any_path import AnyPath
from blobpath._base_error import BlobPathError
from blobpath._client import Client
from blobpath._errors import (
    AlreadyExists,
    Corrupt,
    DoesNotExist,
    Incomplete,
    InvalidInput,
    InvalidPath,
    IsAFolder,
    LimitExceeded,
    MissingVariable,
    NotAFolder,
    PermissionDenied,
    PreconditionFailed,
    Unavailable,
    Unsupported,
)
from blobpath._grants import Grants
from blobpath._kinds import Field, register_kind
from blobpath._native import Cache, StandIn
from blobpath._path import BlobPath
from blobpath._presigned import Presigned
from blobpath._relative import RelativePath
from blobpath._s3_account import S3Account
from blobpath._values import (
    Action,
    Entry,
    Progress,
    Report,
    SerialisedBlobPath,
    Stat,
    Usage,
    Written,
)
from blobpath.backends.azure_blob_storage import AzureBlobPath
from blobpath.backends.gcs import GCSBlobPath
from blobpath.backends.local_relative import LocalRelativeBlobPath
from blobpath.backends.s3 import S3BlobPath

__version__ = _native.VERSION

__all__ = [
    "Action",
    "AlreadyExists",
    "AnyPath",
    "AzureBlobPath",
    "BlobPath",
    "BlobPathError",
    "Cache",
    "Client",
    "Corrupt",
    "DoesNotExist",
    "Entry",
    "Field",
    "GCSBlobPath",
    "Grants",
    "Incomplete",
    "InvalidInput",
    "InvalidPath",
    "IsAFolder",
    "LimitExceeded",
    "LocalRelativeBlobPath",
    "MissingVariable",
    "NotAFolder",
    "PermissionDenied",
    "PreconditionFailed",
    "Presigned",
    "Progress",
    "RelativePath",
    "Report",
    "S3Account",
    "S3BlobPath",
    "SerialisedBlobPath",
    "StandIn",
    "Stat",
    "Unavailable",
    "Unsupported",
    "Usage",
    "Written",
    "register_kind",
]
