"""The read-only HTTP server of a watch: its page, its state, its metrics and its health."""

import io
import ipaddress
import json
import socket
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from hashlib import blake2b
from threading import Thread
from urllib.parse import parse_qs, urlsplit

from prometheus_client import CollectorRegistry, MetricsHandler

from pnt_core.base.errors import InputError, without_secrets
from pnt_core.journal.history.period import Period
from pnt_core.live.watching.dashboard import Dashboard
from pnt_core.live.watching.exporter import Exporter
from pnt_core.live.watching.listener import Listener
from pnt_core.network.trace import parse_address


class Server:
    def __init__(self, listen: str, dashboard: Dashboard, page: Callable[[], str] | None) -> None:
        host, _, port = listen.rpartition(":")
        host = host.strip("[]") or "127.0.0.1"
        try:
            family, *_, address = socket.getaddrinfo(host, int(port), type=socket.SOCK_STREAM)[0]
            if not 0 <= int(port) < 2**16:
                raise ValueError("a port is at most 65535")
            own_names = {"localhost", host.casefold()} if _is_loopback(str(address[0])) else None
            self._listener = Listener(family, address, _handler(dashboard, page, own_names))
        except (OSError, ValueError, OverflowError) as error:
            cause = f": {error}" if port.isdigit() else ""  # or it would quote the value
            raise InputError(
                f"cannot serve metrics on {without_secrets(listen)!r} (expected PORT or HOST:PORT){cause}"
            ) from None
        Thread(target=self._listener.serve_forever, daemon=True).start()

    def close(self) -> None:
        self._listener.close()


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(parse_address(host) or "").is_loopback
    except ValueError:
        return False


def _is_foreign(host_header: str, own_names: Collection[str]) -> bool:
    """A web site can point its own name at loopback, and so read this server through a visitor's browser."""
    try:
        host = (urlsplit(f"//{host_header}").hostname or "").removesuffix(".")
    except ValueError:
        return True
    return host not in own_names and not _is_loopback(host)


def _period(asked: Mapping[str, list[str]]) -> Period | None:
    bounds = {key: float(asked[key][0]) for key in Period._fields if key in asked}
    return Period(**bounds) if bounds else None


def _pairs(dashboard: Dashboard, query: str) -> str:
    asked = parse_qs(query)
    return json.dumps(dashboard.pairs(_period(asked), asked["monitor"][0] if "monitor" in asked else None))


def _state(dashboard: Dashboard) -> str:
    """Released programs read a number as `id`, so an incident's own id is `incident` here."""
    state = dashboard.state() | {"timeline": dashboard.timeline()}
    for key in ("shown", "timeline"):
        state[key] = [entry | {"id": entry["number"], "incident": entry["id"]} for entry in state[key]]
    return json.dumps(state)


def _news(dashboard: Dashboard, query: str) -> str:
    """The page's view, less the parts whose tags the page says that it has. Most seconds, that is all of them."""
    asked = parse_qs(query)
    pulse, parts = dashboard.view(
        asked["element"][0] if "element" in asked else None,
        int(asked["finding"][0]) if "finding" in asked else None,
        _period(asked),
    )
    tags = {
        name: blake2b(json.dumps([name, part]).encode(), digest_size=6).hexdigest()
        for name, part in parts.items()
    }
    changed = {name: part for name, part in parts.items() if tags[name] not in asked.get("have", ())}
    return json.dumps(pulse | {"tags": tags, "parts": changed}, separators=(",", ":"))


def _handler(
    dashboard: Dashboard, page: Callable[[], str] | None, own_names: Collection[str] | None
) -> type[MetricsHandler]:
    """With `own_names`, it answers only to those, and to loopback addresses."""

    class Handler(MetricsHandler):
        def handle(self) -> None:
            with suppress(OSError):  # the client has gone, or its time is up
                super().handle()

        def do_GET(self) -> None:  # noqa: N802
            try:
                self._answer(*urlsplit(self.path)[2:4])
            except InputError as error:  # the history cannot be read
                self._send(500, "text/plain", f"{error}\n")
            except (ValueError, OverflowError):
                self._send(400, "text/plain", "bad URL\n")

        def _answer(self, path: str, query: str) -> None:
            is_scraper = "version=" in self.headers.get("Accept", "")  # it gets metrics at any path
            if own_names and _is_foreign(self.headers.get("Host", "localhost"), own_names):
                self._send(403, "text/plain", "on loopback, the Host header must be localhost\n")
            elif path == "/healthz":
                health = dashboard.state()["health"]
                self._send(200 if health == "ok" else 503, "text/plain", f"{health}\n")
            elif path == "/state.json":
                self._send(200, "application/json", _state(dashboard))
            elif path == "/view.json":
                self._send(200, "application/json", _news(dashboard, query))
            elif path == "/pairs.json":
                self._send(200, "application/json", _pairs(dashboard, query))
            elif path == "/" and page and not is_scraper:
                self._send(200, "text/html", page())
            elif path in ("/", "/metrics") or is_scraper:
                # To pick by name, a registry must be told the names, and those follow the kinds of fault.
                self.registry = CollectorRegistry(auto_describe="name[]" in parse_qs(query))
                self.registry.register(Exporter(dashboard))
                super().do_GET()
            else:
                self._send(404, "text/plain", "not found; try /, /state.json, /healthz or /metrics\n")

        do_HEAD = do_GET  # noqa: N815

        def end_headers(self) -> None:
            super().end_headers()
            if self.command == "HEAD":
                self.wfile = io.BytesIO()  # the body goes nowhere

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
