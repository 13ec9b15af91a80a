"""Entra ID tokens from a credential of the Azure SDK, which is not a dependency."""

import time
from collections.abc import Callable
from typing import Any, Protocol

_SCOPE = "https://storage.azure.com/.default"
# Seconds. Not every credential caches, so a token is kept until it is this near its end.
_MARGIN = 300


class TokenCredential(Protocol):
    """What is used of `azure.core.credentials.TokenCredential`."""

    def get_token(self, scope: str, /) -> Any: ...


def token_source(credential: TokenCredential) -> Callable[[], str]:
    if not hasattr(credential, "get_token"):
        raise TypeError(f"expected a token credential, not {type(credential).__name__}")
    latest = None

    def current_token() -> str:
        nonlocal latest
        if latest is None or latest.expires_on < time.time() + _MARGIN:
            latest = credential.get_token(_SCOPE)
        return str(latest.token)

    return current_token
