"""Implicit variables: settings such as the local root, which are read when they are used."""

from collections.abc import Callable

from blobpath import _native

__all__ = ["register_implicit_variable_provider"]


def register_implicit_variable_provider(provider: Callable[[str], str | None] | None) -> None:
    """Answers for the `IMPLICIT_BLOB_PATH_*` variables in place of `os.environ`.

    The provider is given a full name, on any thread, and returns `None` for one that is not set.
    Registering `None` goes back to the environment.
    """
    if provider is not None and not callable(provider):
        raise TypeError(f"the provider must be callable, not {type(provider).__name__}")
    _native.set_variable_provider(provider)
