"""What a pickled path keeps of its client, so that it never reaches another store in silence."""

from __future__ import annotations

import functools
import os
from typing import Any, NoReturn

from blobpath._client import Client
from blobpath._errors import InvalidInput
from blobpath._s3_account import s3_settings

# The settings that say which store is meant, and hold no secret.
_PORTABLE = ("anonymous", "profile", "region", "endpoint_url", "virtual_hosted", "requester_pays")

Settings = tuple[tuple[str, Any], ...]


class _AbsentClient(Client):
    """Stands for a client of an Azure endpoint that this process has no credential for."""

    def __init__(self, endpoint: str) -> None:
        super().__init__()
        self.endpoint = endpoint

    def _connect(self) -> NoReturn:
        raise InvalidInput(
            f"the path was pickled with a client for {self.endpoint}, whose key does not travel; "
            "set AZURE_STORAGE_CONNECTION_STRING here, or give it a client with with_client"
        )


def _azure_endpoint(connection_string: str | None) -> str | None:
    """The part of a connection string that names an endpoint. None for the public cloud."""
    pairs = (pair.partition("=") for pair in (connection_string or "").strip("\"' ").split(";"))
    values = {name.strip().lower(): value.partition("?")[0].strip() for name, _, value in pairs}
    if values.get("usedevelopmentstorage") == "true":
        return "the development storage"
    endpoint = values.get("blobendpoint") or values.get("endpointsuffix") or "core.windows.net"
    return None if endpoint.rstrip("/").endswith("core.windows.net") else endpoint.rstrip("/")


def portable_settings(client: Client, kind: str) -> Settings:
    """The settings that lead another process to the same store."""
    settings = client._settings
    if settings["stand_in"] is not None:
        return (("stand_in", os.fspath(settings["stand_in"].folder)),)
    if isinstance(client, _AbsentClient):
        return (("azure_endpoint", client.endpoint),)
    if kind == "blob-path-azure" and (url := _azure_endpoint(settings["azure_connection_string"])):
        return (("azure_endpoint", url),)
    portable = {name: settings[name] for name in _PORTABLE}
    if kind == "blob-path-aws" and (account := client._s3()) is not None:
        portable["endpoint_url"] = portable["endpoint_url"] or s3_settings(account).endpoint_url
    return tuple((name, value) for name, value in portable.items() if value is not None)


@functools.lru_cache(maxsize=64)
def _shared_client(settings: Settings) -> Client:
    return Client(**dict(settings))


def client_with(settings: Settings) -> Client | None:
    """The receiver's client for those settings, with its own credentials. None for the default."""
    endpoint = dict(settings).get("azure_endpoint")
    if endpoint is None:
        return _shared_client(settings)
    own = _azure_endpoint(os.environ.get("AZURE_STORAGE_CONNECTION_STRING"))
    return None if own == endpoint else _AbsentClient(endpoint)
