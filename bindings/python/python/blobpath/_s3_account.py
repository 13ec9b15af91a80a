"""S3 credentials that a program gives, in place of the AWS chain."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from blobpath._errors import PermissionDenied


@dataclass(frozen=True)
class S3Account:
    """Fixed keys for S3 or a compatible store. Give it to a `Client`."""

    access_key_id: str
    secret_access_key: str = field(repr=False)
    session_token: str | None = field(default=None, repr=False, kw_only=True)
    endpoint_url: str | None = field(default=None, kw_only=True)
    """By default, that of the variables or the profile, as for any client."""
    region: str | None = field(default=None, kw_only=True)
    """The region of URIs that the client parses."""


class Boto3Session(Protocol):
    """What is used of `boto3.Session`, which is not a dependency."""

    @property
    def region_name(self) -> str | None: ...
    @property
    def client(self) -> Callable[..., Any]: ...
    def get_credentials(self) -> Any: ...


class S3Settings(NamedTuple):
    endpoint_url: str | None
    region: str | None
    keys: Callable[[], tuple[str, str, str | None]]
    takes_usual_endpoint: bool
    """Whether variables and profiles fill in a missing endpoint. A session has read them itself."""


def s3_settings(source: S3Account | Boto3Session) -> S3Settings:
    if isinstance(source, S3Account):
        keys = source.access_key_id, source.secret_access_key, source.session_token
        return S3Settings(source.endpoint_url, source.region, lambda: keys, True)
    if not hasattr(source, "get_credentials"):
        raise TypeError(f"expected an S3Account or a boto3 session, not {type(source).__name__}")

    def current_keys() -> tuple[str, str, str | None]:
        credentials = source.get_credentials()
        if credentials is None:
            raise PermissionDenied("the boto3 session has no credentials")
        # This is where botocore refreshes credentials that are about to expire.
        frozen = credentials.get_frozen_credentials()
        return frozen.access_key, frozen.secret_key, frozen.token

    return S3Settings(_configured_endpoint(source), source.region_name, current_keys, False)


def _configured_endpoint(session: Boto3Session) -> str | None:
    """The endpoint from the session's variables or profile. None for AWS's own."""
    from botocore import UNSIGNED
    from botocore.config import Config

    def endpoint(*, configured: bool) -> str:
        # Unsigned, so that no credentials are looked for yet.
        config = Config(signature_version=UNSIGNED, ignore_configured_endpoint_urls=not configured)
        return str(session.client("s3", config=config).meta.endpoint_url)

    url = endpoint(configured=True)
    return None if url == endpoint(configured=False) else url
