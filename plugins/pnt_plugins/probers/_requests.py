"""Plain HTTP requests that can be given up at any moment: no proxy and no redirect."""

import socket
import threading
from collections.abc import Mapping
from contextlib import closing, suppress
from http.client import HTTPConnection, HTTPSConnection
from queue import Empty, SimpleQueue
from urllib.parse import SplitResult

_MOST_BYTES = 2**20


class Requests:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._under_way: set[_Request] = set()
        self._closed = False

    def get(self, url: SplitResult, headers: Mapping[str, str], timeout: float) -> tuple[int, str]:
        """The status and the body. Raises OSError or HTTPException."""
        request = _Request(url, headers, timeout)
        with self._lock:
            if self._closed:
                raise ConnectionAbortedError("stopped")
            self._under_way.add(request)
        # A look-up or a connect cannot be interrupted, so they happen in a thread that nobody joins.
        threading.Thread(target=request.make, daemon=True).start()
        try:
            reply = request.replies.get(timeout=timeout)
        except Empty:
            raise TimeoutError("timed out") from None
        finally:
            with self._lock:
                self._under_way.remove(request)
            request.abandon()
        if isinstance(reply, Exception):
            raise reply
        return reply

    def close(self) -> None:
        """End the requests under way, and refuse new ones."""
        with self._lock:
            self._closed = True
            for request in self._under_way:
                request.abandon()


class _Request:
    def __init__(self, url: SplitResult, headers: Mapping[str, str], timeout: float) -> None:
        connect = HTTPSConnection if url.scheme == "https" else HTTPConnection
        self._connection = connect(url.netloc, timeout=timeout)
        self._url, self._headers = url, headers
        self._abandoned = False
        self.replies: SimpleQueue[tuple[int, str] | Exception] = SimpleQueue()

    def make(self) -> None:
        try:
            with closing(self._connection) as connection:
                connection.connect()
                if self._abandoned:
                    return
                connection.request("GET", f"{self._url.path}?{self._url.query}", headers=self._headers)
                with connection.getresponse() as response:
                    body = b""
                    while len(body) < _MOST_BYTES and not self._abandoned:
                        if not (chunk := response.read1(_MOST_BYTES)):
                            break
                        body += chunk
            self.replies.put((response.status, body.decode(errors="replace")))
        except Exception as error:
            self.replies.put(error)

    def abandon(self) -> None:
        self.replies.put(ConnectionAbortedError("stopped"))
        self._abandoned = True
        if connected := self._connection.sock:
            with suppress(OSError):
                connected.shutdown(socket.SHUT_RDWR)  # the exporter then ends its probe
