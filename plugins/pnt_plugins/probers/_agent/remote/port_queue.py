"""Two runs on one monitor take turns at a port.

A helper keeps a port for as long as any of its transfers uses it, which in a busy run can be for ever. So a helper
that waits for a port holds a name for it, and no other helper gives that port to a new transfer meanwhile.
"""

from __future__ import annotations

import errno
import socket


class PortQueue:
    """The names are Linux's abstract socket addresses. They are no files, take no traffic, and end with the helper."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._names: dict[int, socket.socket] = {}
        self._wanted: dict[int, set[int]] = {}
        """The ports that each transfer is next in line for."""

    def join(self, transfer: int, ports: list[int]) -> None:
        """Raise EADDRINUSE if another helper is ahead. All take the ports in one order, so none can block for ever."""
        for port in sorted(set(ports)):
            if port not in self._names:
                self._hold_name(port)
            self._wanted.setdefault(transfer, set()).add(port)

    def leave(self, transfer: int) -> None:
        for port in self._wanted.pop(transfer, set()).difference(*self._wanted.values()):
            if port in self._names:
                self._names.pop(port).close()

    def _hold_name(self, port: int) -> None:
        name = None
        try:
            name = socket.socket(socket.AF_UNIX, socket.SOCK_STREAM)
            name.bind(f"\0pnt {self._address} {port}")
            self._names[port] = name
        except OSError as error:  # where a sandbox allows no such names, whoever comes first gets the port
            if name:
                name.close()
            if error.errno == errno.EADDRINUSE:
                raise
