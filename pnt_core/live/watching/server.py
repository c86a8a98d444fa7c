"""The read-only HTTP server of a watch: its page, its state, its metrics and its health."""

import json
import socket
from contextlib import suppress
from http.server import ThreadingHTTPServer
from threading import Thread
from urllib.parse import urlsplit

from prometheus_client import CollectorRegistry, MetricsHandler

from pnt_core.base.errors import InputError
from pnt_core.live.watching.board import Board
from pnt_core.live.watching.exporter import Exporter

_SECONDS_FOR_A_REQUEST = 10


class Server:
    def __init__(self, listen: str, board: Board, page: str | None) -> None:
        host, _, port = listen.rpartition(":")
        try:
            family, *_, address = socket.getaddrinfo(
                host.strip("[]") or "127.0.0.1", int(port), type=socket.SOCK_STREAM
            )[0]
            if not 0 <= int(port) < 2**16:
                raise ValueError("a port is at most 65535")
            server = type("Listener", (ThreadingHTTPServer,), {"address_family": family})
            self._server: ThreadingHTTPServer = server(address[:2], _handler(board, page))
        except (OSError, ValueError, OverflowError) as error:
            raise InputError(
                f"cannot serve metrics on {listen!r} (expected PORT or HOST:PORT): {error}"
            ) from None
        Thread(target=self._server.serve_forever, daemon=True).start()

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()


def _handler(board: Board, page: str | None) -> type[MetricsHandler]:
    class Handler(MetricsHandler):
        registry = CollectorRegistry()
        registry.register(Exporter(board))
        timeout = _SECONDS_FOR_A_REQUEST

        def do_GET(self) -> None:  # noqa: N802
            with suppress(OSError):  # the client has gone
                self._route(urlsplit(self.path).path)

        def _route(self, path: str) -> None:
            is_scraper = "version=" in self.headers.get("Accept", "")  # any path has always served metrics
            if path == "/healthz":
                health = board.state()["health"]
                self._send(200 if health == "ok" else 503, "text/plain", f"{health}\n")
            elif path == "/state.json":
                self._send(200, "application/json", json.dumps(board.state()))
            elif path == "/" and page and not is_scraper:
                self._send(200, "text/html", page)
            else:
                super().do_GET()

        def _send(self, status: int, kind: str, text: str) -> None:
            body = text.encode(errors="backslashreplace")
            self.send_response(status)
            self.send_header("Content-Type", f"{kind}; charset=utf-8")
            self.send_header("Content-Length", str(len(body)))
            self.send_header("Cache-Control", "no-store")
            self.send_header("X-Content-Type-Options", "nosniff")
            self.end_headers()
            self.wfile.write(body)

    return Handler
