"""What a pickle keeps of its client, so that it never reaches another store in silence."""

from __future__ import annotations

import functools
import os
from typing import Any, NoReturn

from blobpath._client import DEFAULT_CLIENT, Client, ConfinedClient
from blobpath._errors import InvalidInput
from blobpath._grants import Grants
from blobpath._s3_account import s3_settings

# The settings that hold no secret, and mean the same on another machine.
_PORTABLE = (
    *("anonymous", "profile", "region", "endpoint_url", "virtual_hosted", "requester_pays"),
    *("concurrency", "part_size", "part_concurrency", "attempts"),
    *("timeout", "connect_timeout", "retry_time"),
)

Settings = tuple[tuple[str, Any], ...]


class _AbsentClient(Client):
    """Stands for a client of an Azure endpoint that this process has no credential for."""

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self.settings = settings

    def _connect(self) -> NoReturn:
        endpoint = dict(self.settings)["azure_endpoint"]
        raise InvalidInput(
            f"this was pickled with a client for {endpoint}, whose key does not travel; set "
            "AZURE_STORAGE_CONNECTION_STRING here, or give a client by with_client or client="
        )


def _azure_endpoint(connection_string: str | None) -> str | None:
    """The part of a connection string that names an endpoint. None for the public cloud."""
    pairs = (pair.partition("=") for pair in (connection_string or "").strip("\"' ").split(";"))
    values = {name.strip().lower(): value.partition("?")[0].strip() for name, _, value in pairs}
    if values.get("usedevelopmentstorage") == "true":
        return "the development storage"
    endpoint = values.get("blobendpoint") or values.get("endpointsuffix") or "core.windows.net"
    return None if endpoint.rstrip("/").endswith("core.windows.net") else endpoint.rstrip("/")


def portable_settings(client: Client, kind: str | None) -> Settings:
    """The settings that lead another process to the same store, for one kind of path or for all."""
    if isinstance(client, _AbsentClient):
        return client.settings
    if isinstance(client, ConfinedClient):
        return *portable_settings(client.parent, kind), ("grants", client.grants._portable())
    settings = client._settings
    portable = {name: settings[name] for name in _PORTABLE}
    if settings["stand_in"] is not None:
        portable["stand_in"] = os.fspath(settings["stand_in"].folder)
    elif kind in (None, "blob-path-azure"):
        portable["azure_endpoint"] = _azure_endpoint(settings["azure_connection_string"])
    if kind in (None, "blob-path-aws") and (account := client._s3()) is not None:
        portable["endpoint_url"] = portable["endpoint_url"] or s3_settings(account).endpoint_url
    if "@" in (portable["endpoint_url"] or "").partition("://")[2].partition("/")[0]:
        raise TypeError("the client's endpoint holds a password, so this cannot be pickled")
    return tuple((name, value) for name, value in portable.items() if value is not None)


@functools.lru_cache(maxsize=64)
def _shared_client(settings: Settings) -> Client:
    if settings and settings[-1][0] == "grants":
        allow, quotas = settings[-1][1]
        return _shared_client(settings[:-1]).with_grants(Grants(dict(allow), **dict(quotas)))
    return Client(**dict(settings)) if settings else DEFAULT_CLIENT


def client_with(settings: Settings) -> Client:
    """The receiver's client for those settings, with its own credentials."""
    endpoint = dict(settings).get("azure_endpoint")
    if endpoint not in (None, _azure_endpoint(os.environ.get("AZURE_STORAGE_CONNECTION_STRING"))):
        return _AbsentClient(settings)
    return _shared_client(tuple(pair for pair in settings if pair[0] != "azure_endpoint"))
