"""A front for a server on loopback, which puts a scenario's faults in the way."""

import contextlib
import threading
import time
from dataclasses import dataclass, field
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, urlsplit

CODES = {403: "AccessDenied", 500: "InternalError"}


@dataclass
class Fault:
    """What happens to the first `times` requests of one sort, or to all of them."""

    on: str
    name: str | None = None
    times: int | str = 1
    delay: float = 0
    status: int | None = None
    lose_reply: bool = False
    flip: bool = False
    hide_headers: str | None = None
    change: dict = field(default_factory=dict)
    met: int = 0

    def meets(self, sorts, key, stage):
        is_due = self.on in (*sorts, "any") and self.met != self.times
        if not is_due or (self.name and not key.endswith(stage.locate(self.name)[1])):
            return False
        self.met += 1
        return True


def _classify(method, target):
    """The sorts that a request is of, and the path or the prefix that it is about."""
    url = urlsplit(target)
    query, key = parse_qs(url.query, keep_blank_values=True), unquote(url.path)
    if "list-type" in query or query.get("comp") == ["list"]:
        return ["list"], query.get("prefix", [""])[0]
    if query.keys() & {"tagging", "acl"} or query.get("comp") == ["tags"]:
        return [], key
    if "delete" in query or (method == "DELETE" and "uploadId" not in query):
        return ["delete"], key
    return {"GET": ["read", "download"], "HEAD": ["read"], "PUT": ["write"]}.get(method, []), key


def _flipped(body):
    return body[:-1] + bytes([body[-1] ^ 1]) if body else body


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def _forward(self):
        proxy = self.server
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        sorts, key = _classify(self.command, self.path)
        with proxy.lock:
            faults = [it for it in proxy.faults if it.meets(sorts, key, proxy.stage)]
        time.sleep(sum(fault.delay for fault in faults))
        if status := next((fault.status for fault in faults if fault.status), None):
            for fault in faults:
                proxy.stage.change(fault.change)
            return self._refuse(status)
        flips = any(fault.flip for fault in faults)
        hidden = tuple(fault.hide_headers for fault in faults if fault.hide_headers)
        with contextlib.closing(HTTPConnection(proxy.upstream)) as server:
            sent = _flipped(body) if flips else body
            server.request(self.command, self.path, sent or None, dict(self.headers))
            reply = server.getresponse()
            content = reply.read()
        for fault in faults:
            proxy.stage.change(fault.change)
        if any(fault.lose_reply for fault in faults):
            return self._refuse(500)
        if "download" in sorts and reply.status < 300:
            proxy.downloaded += len(content)
            content = _flipped(content) if flips else content
        headers = [it for it in reply.getheaders() if not it[0].lower().startswith(hidden)]
        return self._send(reply.status, headers, content)

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = _forward

    def _refuse(self, status):
        body = f"<Error><Code>{CODES[status]}</Code><Message>A fault.</Message></Error>"
        self._send(status, [("Content-Type", "application/xml")], body.encode())

    def _send(self, status, headers, content):
        self.send_response_only(status)
        framing = {"connection", "keep-alive", "transfer-encoding"}
        has_body = self.command != "HEAD" and status not in (204, 304)
        if has_body:
            self.send_header("Content-Length", len(content))
            framing.add("content-length")
        for name, value in headers:
            if name.lower() not in framing:
                self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content if has_body else b"")


class Proxy(ThreadingHTTPServer):
    request_queue_size = 128

    def __init__(self, upstream):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.upstream, self.url = urlsplit(upstream).netloc, f"http://127.0.0.1:{self.server_port}"
        self.lock = threading.Lock()
        self.arm(None, [])
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def arm(self, stage, faults):
        """Begins a step: sets its faults, and counts the bytes of its reads from 0."""
        self.stage, self.faults, self.downloaded = stage, [Fault(**it) for it in faults], 0
