"""One exception for each kind of error. Each is also the built-in that a caller would expect."""

from __future__ import annotations

import errno
import io
import os

from blobpath._base_error import BlobPathError
from blobpath._results import Report


class DoesNotExist(BlobPathError, FileNotFoundError):
    """There is no such blob, folder, version or bucket."""

    kind = "does-not-exist"
    errno = errno.ENOENT


class AlreadyExists(BlobPathError, FileExistsError):
    """A create-only write found a blob, or a kind's name is taken."""

    kind = "already-exists"
    errno = errno.EEXIST


class PreconditionFailed(BlobPathError, OSError):
    """The blob is not the one that the call was conditional on."""

    kind = "precondition-failed"


class PermissionDenied(BlobPathError, PermissionError):
    """The store refused, or there are no credentials."""

    kind = "permission-denied"
    errno = errno.EACCES


class InvalidPath(BlobPathError, ValueError):
    """Text or a record names no path, or the store cannot address the key exactly."""

    kind = "invalid-path"


class InvalidInput(BlobPathError, ValueError):
    """A wrong argument other than a path: a mode, a glob, a tag, a setting."""

    kind = "invalid-input"


class IsAFolder(BlobPathError, IsADirectoryError):
    """A blob was wanted, and the path is a folder."""

    kind = "is-a-folder"
    errno = errno.EISDIR


class NotAFolder(BlobPathError, NotADirectoryError):
    """A folder was wanted, and the path or one of its parents is a blob."""

    kind = "not-a-folder"
    errno = errno.ENOTDIR


class Unsupported(BlobPathError, io.UnsupportedOperation):
    """The store cannot do this."""

    kind = "unsupported"


class MissingVariable(BlobPathError, LookupError):
    """An implicit variable is not set. The message names it."""

    kind = "missing-variable"


class LimitExceeded(BlobPathError, OSError):
    """A stated limit was reached."""

    kind = "limit-exceeded"


class Unavailable(BlobPathError, ConnectionError):
    """The store could not be reached, or kept failing. Trying later may work."""

    kind = "unavailable"


class Corrupt(BlobPathError, OSError):
    """Bytes did not match their checksum or length."""

    kind = "corrupt"


class Incomplete(BlobPathError, OSError):
    """Some files of a tree failed."""

    kind = "incomplete"
    report: Report
    """What was done, and each failure."""


class _Other(BlobPathError, OSError):
    """Any other failure, such as a full disk."""


_BY_KIND = {error.kind: error for error in BlobPathError.__subclasses__()}
# The refusals of a rename that `pathlib` has only a number for.
_NUMBERS = {"NotEmpty": errno.ENOTEMPTY, "InsideItself": errno.EINVAL}


def of_kind(
    kind: str,
    text: str,
    path: str | None,
    code: str | None,
    hint: str | None,
    report: Report | None,
) -> BlobPathError:
    """Makes the exception for one of the native module's errors."""
    error = _BY_KIND.get(kind, _Other)(text)
    error.path, error.code, error.hint = path, code, hint
    if isinstance(error, _Other) and code in _NUMBERS:
        error.errno = _NUMBERS[code]
    if isinstance(error, Incomplete) and report is not None:
        error.report = report
    return error


def about(path: object, kind: type[BlobPathError], message: str) -> BlobPathError:
    """An error that the package finds by itself."""
    error = kind(f"{path}: {message}")
    error.path = str(path)
    return error


def os_error(path: object, number: int) -> BlobPathError:
    """An error that `pathlib` has only a number for."""
    error = _Other(f"{path}: {os.strerror(number).lower()}")
    error.path, error.errno = str(path), number
    return error
