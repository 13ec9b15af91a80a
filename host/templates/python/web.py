"""Requests and responses whose bodies fit in memory."""

from urllib.parse import unquote

from componentize_py_types import Err, Ok
from wit_world.imports import streams
from wit_world.imports import wasi_http_types as http

Request = http.IncomingRequest
ResponseSlot = http.ResponseOutparam
# The most that one blocking write takes.
CHUNK = 4096


def method(request: Request) -> str:
    return type(request.method()).__name__.removeprefix("Method_").upper()


def name(request: Request) -> str:
    """The request's path, decoded and without its first slash."""
    return unquote((request.path_with_query() or "").partition("?")[0].lstrip("/"))


def body(request: Request) -> bytes:
    content = bytearray()
    with request.consume() as incoming, incoming.stream() as stream:
        while True:
            try:
                content += stream.blocking_read(1 << 20)
            except Err as end:
                if isinstance(end.value, streams.StreamError_Closed):
                    return bytes(content)
                raise ConnectionError("the body broke off") from None


def respond(slot: ResponseSlot, status: int, content: bytes) -> None:
    response = http.OutgoingResponse(http.Fields())
    response.set_status_code(status)
    outgoing = response.body()
    ResponseSlot.set(slot, Ok(response))
    with outgoing.write() as stream:
        for start in range(0, len(content), CHUNK):
            stream.blocking_write_and_flush(content[start : start + CHUNK])
    http.OutgoingBody.finish(outgoing, None)
