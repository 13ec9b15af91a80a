"""`BaseBlobPath`: what file objects and transfers need of a path, so `BlobPath` can use them."""

from __future__ import annotations

from collections.abc import Callable
from typing import IO, TYPE_CHECKING, Any, ClassVar, Literal

from blobpath import _native
from blobpath._client import DEFAULT_CLIENT, Client, ConfinedClient
from blobpath._options import CopyOptions
from blobpath._pickling import Settings, client_with, portable_settings
from blobpath._pure import PureBlobPath

if TYPE_CHECKING:
    from typing_extensions import Unpack


class BaseBlobPath(PureBlobPath):
    """A pure path with a client. Its subclasses, up to `BlobPath`, implement the I/O."""

    __slots__ = ()

    _is_remote: ClassVar[bool] = True

    @property
    def client(self) -> Client:
        """The client that does this path's I/O."""
        return self._bound_client or self._class_client()

    @classmethod
    def _class_client(cls) -> Client:
        return DEFAULT_CLIENT

    def _connect(self) -> _native.Connection:
        return self.client._connect()

    def __reduce__(self) -> tuple[Any, ...]:
        load, record, state = super().__reduce__()
        client = self._bound_client
        # Every client reaches the same disk, but not with the same grants.
        matters = client is not None and (self._is_remote or isinstance(client, ConfinedClient))
        settings = portable_settings(client, self.kind) if client and matters else ()
        if not settings:
            return load, record, state
        return _load_with_settings, (load, *record, settings), state

    def _overrides(self, method: Literal["upload", "download"]) -> bool:
        """Whether this path's class replaces that method of `BlobPath`."""
        raise NotImplementedError

    def open(self, mode: str, **options: Unpack[CopyOptions]) -> IO[Any]:
        raise NotImplementedError

    def download(self, handle: IO[bytes]) -> None:
        raise NotImplementedError

    def upload(self, handle: IO[bytes]) -> None:
        raise NotImplementedError


def _load_with_settings(
    load: Callable[[str], BaseBlobPath], record: str, settings: Settings
) -> BaseBlobPath:
    return load(record).with_client(client_with(settings))
