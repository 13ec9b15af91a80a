"""The keywords of `BlobFileSystem`. Each is honoured or refused, unless it only tunes speed."""

from __future__ import annotations

import inspect
from collections.abc import Collection, Mapping
from typing import Any, get_type_hints

from blobpath._client import Client
from blobpath._errors import InvalidInput
from blobpath._options import CopyOptions, WriteOptions
from blobpath._s3_account import S3Account

TO_READ = frozenset({"version_id", "if_match"})
TO_WRITE = frozenset(get_type_hints(WriteOptions))
TO_COPY = frozenset(get_type_hints(CopyOptions))

# The storage options that fsspec itself reads, or that tune a cache which is not kept here.
OF_FSSPEC = {
    *("asynchronous", "loop", "batch_size", "use_listings_cache", "listings_expiry_time"),
    *("max_paths", "auto_mkdir", "default_block_size", "default_cache_type", "default_fill_cache"),
}
SECRETS = {
    *("secret", "token", "s3", "connection_string", "azure_connection_string"),
    *("azure_credential", "gcs_service_account"),
}
# The names of s3fs, gcsfs and adlfs for the settings of a `Client`.
_ALIASES = {
    "anon": "anonymous",
    "region_name": "region",
    "connection_string": "azure_connection_string",
}
# The keywords of methods that tune a cache or a batch, and so change no answer.
_TUNING = {
    *("block_size", "blocksize", "chunksize", "batch_size", "max_concurrency", "concurrency"),
    *("cache_type", "cache_options", "default_cache", "fill_cache", "refresh", "size"),
}


def client_from(options: dict[str, Any]) -> Client | None:
    """The client that storage options describe. An unknown one could mean another store."""
    settings: dict[str, Any] = {}

    def give(name: str, value: object) -> None:
        if settings.get(name) is None:
            settings[name] = value
        elif value is not None and value != settings[name]:
            raise InvalidInput(f"the storage options give two values for {name}")

    for name, value in [*options.pop("client_kwargs", {}).items(), *options.items()]:
        give(_ALIASES.get(name, name), value)
    if "key" in settings and "secret" in settings:
        keys = settings.pop("key"), settings.pop("secret")
        give("s3", S3Account(*keys, session_token=settings.pop("token", None)))
    if unknown := settings.keys() - inspect.signature(Client).parameters.keys():
        raise InvalidInput(f"{min(unknown)} is no storage option; give those of blobpath.Client")
    return Client(**settings) if settings else None


def take(given: Mapping[str, Any], honoured: Collection[str] = ()) -> dict[str, Any]:
    """The keywords that a method honours. Any other that asks for something is refused."""
    options = {name: it for name, it in given.items() if it is not None and name not in _TUNING}
    if unknown := [name for name in options if name not in honoured]:
        hint = f"; it takes {', '.join(sorted(honoured))}" if honoured else ""
        raise InvalidInput(f"this call cannot honour the keyword {unknown[0]}{hint}")
    return options


def check_choice(name: str, value: object, *choices: object) -> None:
    if value not in choices:
        raise InvalidInput(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}")


def check_depth(maxdepth: int | None) -> None:
    if maxdepth is not None and maxdepth < 1:
        raise InvalidInput("maxdepth must be at least 1")


def write_options(mode: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """The options of `pipe` and `put`, whose `mode` is a condition."""
    check_choice("mode", mode, "overwrite", "create")
    return take(given, TO_WRITE) | ({"create_only": True} if mode == "create" else {})
