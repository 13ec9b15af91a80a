"""Serves one folder: `GET /` lists it, `GET /NAME` reads a file and `PUT /NAME` writes one."""

import blob
import web
from componentize_py_types import Err
from wit_world import exports

FOLDER = "s3://acme/in/"
STATUSES = {"DOES_NOT_EXIST": 404, "PERMISSION_DENIED": 403}


def answer(request: web.Request) -> tuple[int, bytes]:
    match web.method(request), web.name(request):
        case "GET", "":
            return 200, "\n".join(blob.names(FOLDER)).encode()
        case "GET", name:
            return 200, blob.read(blob.join(FOLDER, name))
        case "PUT", name:
            blob.write(blob.join(FOLDER, name), web.body(request))
            return 204, b""
    return 405, b""


class IncomingHandler(exports.IncomingHandler):
    def handle(self, request: web.Request, response_out: web.ResponseSlot) -> None:
        try:
            status, body = answer(request)
        except Err as failure:
            error = failure.value
            status, body = STATUSES.get(error.kind.name, 500), error.message.encode()
        web.respond(response_out, status, body)
