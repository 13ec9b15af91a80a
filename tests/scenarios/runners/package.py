"""What the runners of the Python package share."""

import errno

from blobpath import Cache, Client, Grants

# pathlib has only a number for these.
KINDS_BY_ERRNO = {errno.EINVAL: "invalid-path", errno.ENOTEMPTY: "not-empty"}


def client_with(settings):
    settings = dict(settings)
    allowed, max_read = settings.pop("grants", None), settings.pop("max_read", None)
    if "cache" in settings:
        settings["cache"] = Cache(settings["cache"])
    client = Client(**settings)
    return client.with_grants(Grants(allowed, max_bytes_read=max_read)) if allowed else client


def members_of(result):
    """The members of a `Written`, a `Report` or a `Stat` that a scenario may ask for."""
    members = [
        *("size", "is_dir", "etag", "content_type", "metadata"),
        *("copied", "deleted", "unchanged", "skipped", "dropped", "warnings"),
    ]
    return {member: getattr(result, member) for member in members if hasattr(result, member)}


def failure(error):
    report = getattr(error, "report", None)
    kinds = [
        KINDS_BY_ERRNO.get(it.errno, it.kind) if it.kind == "other" else it.kind
        for it in (report.failures if report else [error])
    ]
    return members_of(report) | {"errors": kinds, "message": str(error)}
