"""Entra ID tokens from a credential of the Azure SDK, which is not a dependency."""

import time
from collections.abc import Callable
from typing import Any, Protocol

_SCOPE = "https://storage.azure.com/.default"
# Seconds before its expiry at which a token is renewed. Not every credential caches its own.
_REFRESH_MARGIN = 300


class TokenCredential(Protocol):
    """What is used of `azure.core.credentials.TokenCredential`."""

    def get_token(self, scope: str, /) -> Any: ...


def token_source(credential: TokenCredential) -> Callable[[], str]:
    if not hasattr(credential, "get_token"):
        raise TypeError(f"expected a token credential, not {type(credential).__name__}")
    cached = None

    def current_token() -> str:
        nonlocal cached
        if cached is None or cached.expires_on < time.time() + _REFRESH_MARGIN:
            cached = credential.get_token(_SCOPE)
        return str(cached.token)

    return current_token
