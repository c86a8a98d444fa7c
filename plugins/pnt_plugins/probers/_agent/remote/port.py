"""A bound UDP port on Linux, and the ICMP errors that its packets cause."""

from __future__ import annotations

import errno
import os
import socket
import struct
from collections.abc import Callable, Iterator
from typing import NamedTuple


class Family(NamedTuple):
    """Linux's numbers for one IP version. Python's `socket` lacks some of them."""

    domain: int
    level: int
    set_ttl: int
    want_ttl: int
    want_errors: int
    icmp_origin: int
    expired: int
    unreachable: int
    offender: slice
    table: str


IPV4 = Family(socket.AF_INET, 0, 2, 12, 11, 2, 11, 3, slice(20, 24), "/proc/net/udp")
IPV6 = Family(socket.AF_INET6, 41, 16, 51, 25, 3, 3, 1, slice(24, 40), "/proc/net/udp6")
_SO_MEMINFO = 55
_BUFFER_BYTES = 2**20
_MOST_QUEUED = 8192  # more than the buffer holds, so that a flood cannot keep a reader forever
_NO_ROUTE = (errno.ENETUNREACH, errno.EHOSTUNREACH, errno.ENETDOWN)


class IcmpError(NamedTuple):
    router: str
    expired: bool
    """Whether the TTL ran out. Otherwise the packet was refused as unreachable."""
    destination: tuple[str, int]
    quoted: bytes
    """As much of the payload as the router sent back, which may be nothing."""


class Port:
    """It is never shared with another process, which could take its packets.

    It is never connected either: Linux gives a connected socket a random hash that can change its route.
    """

    def __init__(self, address: str, number: int) -> None:
        self.number = number
        self._family = family = IPV6 if ":" in address else IPV4
        self.socket = socket.socket(family.domain, socket.SOCK_DGRAM)
        try:
            self.socket.setblocking(False)
            self.socket.setsockopt(family.level, family.want_errors, 1)
            self.socket.setsockopt(family.level, family.want_ttl, 1)
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _BUFFER_BYTES)
            self.socket.bind((address, number))
        except OSError:
            self.socket.close()
            raise

    def send(
        self, payload: bytes, to: tuple[str, int], ttl: int, report: Callable[[IcmpError], None]
    ) -> bool:
        """Send one packet, or return False if there is no route. ICMP errors met on the way go to `report`."""
        self.socket.setsockopt(self._family.level, self._family.set_ttl, ttl)
        unexplained = 0
        for _ in range(_MOST_QUEUED):
            try:
                self.socket.sendto(payload, to)
                return True
            except OSError as error:
                # An ICMP error for an earlier packet fails the next call, with the same codes as a lack of route.
                unexplained += 1
                for earlier in self.errors():
                    report(earlier)
                    unexplained = 0
                if unexplained == 3:
                    if error.errno in _NO_ROUTE:
                        return False
                    raise
        raise OSError(errno.ENOBUFS, "ICMP errors are flooding it")

    def packets(self) -> Iterator[tuple[bytes, int]]:
        """The payloads that have arrived, each with the TTL that it had left, or 0 if that is not known."""
        for _ in range(_MOST_QUEUED):
            try:
                payload, notes, _, _ = self.socket.recvmsg(64, 64)
            except BlockingIOError:
                return
            except OSError:  # a pending ICMP error, which `errors` reads
                continue
            yield payload, struct.unpack("i", notes[0][2])[0] if notes else 0

    def errors(self) -> Iterator[IcmpError]:
        family = self._family
        for _ in range(_MOST_QUEUED):
            try:
                quoted, notes, _, destination = self.socket.recvmsg(64, 512, socket.MSG_ERRQUEUE)
            except BlockingIOError:
                return
            for level, kind, note in notes:
                if (level, kind) == (family.level, family.want_errors):
                    origin, icmp_type = note[4:6]  # of a struct sock_extended_err
                    if origin == family.icmp_origin and icmp_type in (family.expired, family.unreachable):
                        router = socket.inet_ntop(family.domain, note[family.offender])
                        yield IcmpError(router, icmp_type == family.expired, destination[:2], quoted)

    def drops(self) -> int:
        """How many packets reached this port and were thrown away, as when its buffer is full."""
        try:
            return int(struct.unpack("9I", self.socket.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, 36))[8])
        except (OSError, struct.error):  # before Linux 4.12
            inode = str(os.fstat(self.socket.fileno()).st_ino)
            with open(self._family.table) as table:  # noqa: PTH123 (pathlib is slow to import)
                return sum(int(row[-1]) for row in map(str.split, table) if row[9] == inode)
