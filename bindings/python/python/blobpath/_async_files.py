"""The files of `path.aio.open`."""

from __future__ import annotations

import codecs
import io
import os
from collections.abc import Awaitable, Callable, Generator
from typing import TYPE_CHECKING, Any, AnyStr, Generic, cast

from blobpath._bridge import finished
from blobpath._files import BUFFER_SIZE, BlobUpdater, Mode, tell_of_losses
from blobpath._raw_files import Spool, seek_target, warn_never_closed

if TYPE_CHECKING:
    from typing_extensions import Self


class AsyncFile(Generic[AnyStr]):
    """A blob that is read or written. It opens with `async with`, or when it is awaited.

    What is written appears whole on `close`. An exception or a cancellation leaves the old blob.
    """

    def __init__(self, name: object, start: Callable[[], Awaitable[Any]], mode: Mode) -> None:
        self.name, self._writes, self._pid = name, mode.writes, os.getpid()
        self._start: Callable[[], Awaitable[Any]] | None = start
        self._handle: Any = None
        self._position = 0
        self._unsent = bytearray()
        self._decode: Callable[[bytes, bool], Any] = lambda chunk, _: chunk
        self._encode: Callable[[Any], bytes | memoryview] = memoryview
        self._unread: Any = b"" if mode.binary else ""
        self._taken = 0
        if not mode.binary:
            self._set_up_text(**mode.text)

    def _set_up_text(self, encoding: str, errors: str | None, newline: str | None) -> None:
        decoder = codecs.getincrementaldecoder(encoding)(errors or "strict")
        encoder = codecs.getincrementalencoder(encoding)(errors or "strict")
        self._decode = io.IncrementalNewlineDecoder(decoder, translate=newline is None).decode
        self._encode = lambda text: encoder.encode(str.replace(text, "\n", newline or "\n"))

    async def __aenter__(self) -> Self:
        if self._start is not None:
            start, self._start = self._start, None
            self._handle = await start()
        return self

    def __await__(self) -> Generator[Any, None, Self]:
        return self.__aenter__().__await__()

    async def __aexit__(self, exception_type: type[BaseException] | None, *_: object) -> None:
        if exception_type is None:
            await self.close()
        else:
            self._drop()

    def __del__(self) -> None:
        if self._writes and not self.closed:
            warn_never_closed(self.name, self._pid)

    @property
    def closed(self) -> bool:
        return self._handle is None

    def _open_to(self, write: bool) -> Any:
        if self.closed:
            raise ValueError("I/O operation on closed file")
        if write != self._writes:
            raise io.UnsupportedOperation("not writable" if write else "not readable")
        return self._handle

    def _drop(self) -> None:
        # An exception's traceback may keep the handle for long, so it is emptied too.
        handle, self._handle = self._handle, None
        if handle is not None:
            handle.discard()

    async def close(self) -> None:
        """Ends a read, or commits what was written."""
        try:
            if self._writes and not self.closed:
                await self._send()
                await finished(self._handle.commit())
        finally:
            self._drop()

    async def write(self, data: AnyStr) -> int:
        self._open_to(write=True)
        encoded = self._encode(data)
        self._unsent += encoded
        if len(self._unsent) >= BUFFER_SIZE:
            await self._send()
        return len(data) if isinstance(data, str) else memoryview(encoded).nbytes

    async def _send(self) -> None:
        chunk, self._unsent = bytes(self._unsent), bytearray()
        self._position += len(chunk)
        try:
            await finished(self._handle.write(chunk))
        except BaseException:
            # Those bytes are lost, so the rest must never be committed.
            self._drop()
            raise

    @property
    def _held(self) -> int:
        return len(self._unread) - self._taken

    async def _fill(self, size: int, line_end: object = None) -> None:
        """Reads until that much, or the end of a line, is at hand. A cancellation loses nothing."""
        handle, held = self._open_to(write=False), self._held
        if 0 <= size <= held:
            return
        pieces = [self._take(held)]
        try:
            while (size < 0 or held < size) and self._position < handle.size:
                rest = handle.size if size < 0 and line_end is None else size - held
                chunk = await finished(handle.read(self._position, max(rest, BUFFER_SIZE)))
                self._position += len(chunk)
                pieces.append(piece := self._decode(chunk, self._position >= handle.size))
                held += len(piece)
                if line_end is not None and line_end in piece:
                    break
        finally:
            self._unread, self._taken = pieces[0][:0].join(pieces), 0

    def _take(self, size: int) -> AnyStr:
        taken: AnyStr = self._unread[self._taken : self._taken + size]
        self._taken += len(taken)
        return taken

    async def read(self, size: int = -1) -> AnyStr:
        """That many bytes or characters, or all the rest."""
        await self._fill(size)
        return self._take(size if size >= 0 else self._held)

    async def readline(self) -> AnyStr:
        self._open_to(write=False)
        line_end = "\n" if isinstance(self._unread, str) else b"\n"
        if (end := self._unread.find(line_end, self._taken)) < 0:
            await self._fill(-1, line_end)
            end = self._unread.find(line_end)
        return self._take(self._held if end < 0 else end + 1 - self._taken)

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> AnyStr:
        if line := await self.readline():
            return line
        raise StopAsyncIteration

    def tell(self) -> int:
        """The position in a binary file."""
        if isinstance(self._unread, str):
            raise io.UnsupportedOperation("a text file has no position")
        return self._position + len(self._unsent) - self._held

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        """Moves in a binary file that is read. It makes no request."""
        size: int = self._open_to(write=False).size
        position = seek_target(self.name, offset, whence, self.tell(), size)
        if self.tell() <= position <= self._position:
            self._take(position - self.tell())
        else:
            self._position, self._unread, self._taken = position, b"", 0
        return position


class AsyncEdit(AsyncFile[AnyStr]):
    """A file in mode `r+`. It is a private copy on the disk, which is written back on `close`."""

    def __init__(self, name: Any, start: Callable[[], Awaitable[Any]], mode: Mode) -> None:
        async def open_copy() -> Any:
            self._edit, descriptor = await start()
            return mode.wrap(BlobUpdater(Spool(descriptor, name, lambda _: None)))

        super().__init__(name, open_copy, mode)

    async def close(self) -> None:
        try:
            if not self.closed:
                self._handle.commit()
                tell_of_losses(self.name, (await finished(self._edit.commit())).dropped)
        finally:
            self._drop()

    def _drop(self) -> None:
        super()._drop()
        self._edit = None

    def __del__(self) -> None:
        """The copy warns by itself if it was never closed."""

    async def write(self, data: AnyStr) -> int:
        return cast("int", self._open_to(write=True).write(data))

    async def read(self, size: int = -1) -> AnyStr:
        return cast("AnyStr", self._open_to(write=True).read(size))

    async def readline(self) -> AnyStr:
        return cast("AnyStr", self._open_to(write=True).readline())

    async def truncate(self, size: int | None = None) -> int:
        return cast("int", self._open_to(write=True).truncate(size))

    def tell(self) -> int:
        return cast("int", self._open_to(write=True).tell())

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return cast("int", self._open_to(write=True).seek(offset, whence))
