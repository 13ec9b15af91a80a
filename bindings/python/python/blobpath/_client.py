"""Clients: settings, and the native connection that is made from them when it is needed."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NoReturn

from blobpath import _native
from blobpath._azure_tokens import TokenCredential, token_source
from blobpath._grants import Grants
from blobpath._s3_account import Boto3Session, S3Account, s3_settings


class Client:
    """Credentials and settings for I/O: `BlobPath(uri, client=...)` or `path.with_client(...)`.

    What is not given comes from each cloud's usual configuration, and follows changes to
    `os.environ`. Threads may share a client, and a forked child gets connections of its own.

    Args:
        anonymous: Sends no credentials to any cloud, for public buckets and containers.
        profile: The AWS profile, with its keys, region and endpoint.
        region: The region of the `s3://` URIs that the client parses.
        endpoint_url: An S3-compatible store.
        virtual_hosted: Puts the bucket in that store's host name, instead of in the path.
        requester_pays: Pays for requests to requester-pays buckets on S3 and Cloud Storage.
        s3: Fixed keys, or a boto3 session, whose refreshes and endpoint are followed.
        azure_connection_string: For the account that it names.
        azure_credential: From `azure.identity`, for accounts that have no key or SAS token.
        gcs_service_account: The JSON text of a key, a federation or an impersonation.
        stand_in: Keeps every cloud's blobs in a local folder instead.
        cache: Keeps what is read.
        concurrency: Files of a tree or rows of a column in flight at once (64).
        part_size: Bytes in one part of a large transfer (8 MiB).
        part_concurrency: Parts of one blob in flight at once (up to 32).
        timeout: Seconds that a server may be silent (12).
        connect_timeout: Seconds to wait for a connection (5).
        attempts: Tries of each request (8).
        retry_time: Seconds to outlast throttling, once no request succeeds (120).
    """

    __module__ = "blobpath"

    def __init__(
        self,
        *,
        anonymous: bool = False,
        profile: str | None = None,
        region: str | None = None,
        endpoint_url: str | None = None,
        virtual_hosted: bool = False,
        requester_pays: bool = False,
        s3: S3Account | Boto3Session | None = None,
        azure_connection_string: str | None = None,
        azure_credential: TokenCredential | None = None,
        gcs_service_account: str | None = None,
        stand_in: _native.StandIn | str | os.PathLike[str] | None = None,
        cache: _native.Cache | None = None,
        concurrency: int | None = None,
        part_size: int | None = None,
        part_concurrency: int | None = None,
        timeout: float | None = None,
        connect_timeout: float | None = None,
        attempts: int | None = None,
        retry_time: float | None = None,
    ) -> None:
        if isinstance(stand_in, str | os.PathLike):
            stand_in = _native.StandIn(stand_in)
        self._s3: Callable[[], S3Account | Boto3Session | None] = lambda: s3
        self._settings: dict[str, Any] = {
            "anonymous": anonymous or None,
            "profile": profile,
            "region": region,
            "endpoint_url": endpoint_url,
            "virtual_hosted": virtual_hosted or None,
            "requester_pays": requester_pays or None,
            "azure_connection_string": azure_connection_string,
            "azure_tokens": None if azure_credential is None else token_source(azure_credential),
            "gcs_service_account": gcs_service_account,
            "stand_in": stand_in,
            "cache": cache,
            "concurrency": concurrency,
            "part_size": part_size,
            "part_concurrency": part_concurrency,
            "timeout": timeout,
            "connect_timeout": connect_timeout,
            "attempts": attempts,
            "retry_time": retry_time,
        }
        self._cached_connection: tuple[int, _native.Connection] | None = None
        if s3 is not None or any(value is not None for value in self._settings.values()):
            # A wrong setting should fail where it is given.
            self._connect()

    def with_grants(self, grants: Grants) -> Client:
        """A client that may do only what the grants allow, and this one may."""
        return ConfinedClient(self, grants)

    def _connect(self) -> _native.Connection:
        # No lock, which a fork could leave held: threads that race only make a spare connection.
        stamp, cached = _native.configuration_stamp(), self._cached_connection
        if cached is None or cached[0] != stamp:
            account = self._s3()
            s3 = None if account is None else s3_settings(account)
            cached = self._cached_connection = stamp, _native.Connection(s3=s3, **self._settings)
        return cached[1]

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Client may hold credentials, so it cannot be pickled or copied")


class ConfinedClient(Client):
    """Another client's connections, under grants."""

    def __init__(self, parent: Client, grants: Grants) -> None:
        super().__init__()
        self._settings, self._s3 = parent._settings, parent._s3
        self.parent, self.grants = parent, replace(grants, allow=dict(grants.allow))
        self._confined: tuple[_native.Connection, _native.Connection] | None = None
        self._connect()

    def _connect(self) -> _native.Connection:
        base, cached = self.parent._connect(), self._confined
        if cached is None or cached[0] is not base:
            cached = self._confined = base, base.with_grants(self.grants._for(base))
        return cached[1]


DEFAULT_CLIENT = Client()


def client_from_session_factory(make_session: Callable[[], Boto3Session]) -> Client:
    """A client that asks for a new session whenever it needs a new connection."""
    client = Client()
    client._s3 = make_session
    return client
