"""An HTTP server on loopback that knows only GET."""

import os
import re
import socketserver
import sys
from collections.abc import Callable, Mapping
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any, NamedTuple
from urllib.parse import parse_qsl

from zburst.errors import ZburstError

USUAL_PORT = 8407
# Another name here is a foreign site that points its own at loopback. A tunnel may change the port.
OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?", re.IGNORECASE)
HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "img-src blob: data:; style-src 'unsafe-inline'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Reply(NamedTuple):
    media_type: str
    body: bytes


Routes = Callable[[str, Mapping[str, str]], Reply | None]


class Server(socketserver.ThreadingTCPServer):
    """Each request has a thread, which nothing waits for."""

    daemon_threads = True
    allow_reuse_address = os.name == "posix"  # On Windows it would share a port that is in use.
    routes: Routes

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), OSError):  # A browser may leave at any moment.
            super().handle_error(request, client_address)


def listen(port: int | None, routes: Routes) -> Server:
    """Without a port: the usual one, or if that is taken any that is free."""
    if port is not None and not 0 <= port <= 65535:
        raise ZburstError(f"The live view's port must be 0 to 65535, not {port}.")
    try:
        server = Server(("127.0.0.1", USUAL_PORT if port is None else port), _Handler)
    except OSError as error:
        if port is None:
            return listen(0, routes)
        raise ZburstError(
            f"Cannot serve the live view on port {port}: {error.strerror}. Choose another with "
            "--web-port."
        ) from None
    server.routes = routes
    return server


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 10.0  # For a browser that stalls.

    def do_GET(self) -> None:
        if not OWN_HOST.fullmatch(self.headers.get("Host", "")):
            return self.send_error(HTTPStatus.FORBIDDEN, "Open this page as 127.0.0.1 or localhost")
        path, _, query = self.path.partition("?")
        try:
            reply = self.server.routes(path, dict(parse_qsl(query)))
        except ZburstError as error:
            return self.send_error(HTTPStatus.SERVICE_UNAVAILABLE, explain=str(error))
        if reply is None:
            return self.send_error(HTTPStatus.NOT_FOUND)
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", f"{reply.media_type}; charset=utf-8")
        self.send_header("Content-Length", str(len(reply.body)))
        for name, value in HEADERS.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(reply.body)
        return None

    def log_message(self, format: str, *arguments: Any) -> None:
        """The terminal belongs to the monitor."""
