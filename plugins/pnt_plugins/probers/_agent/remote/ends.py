"""The two ends of a transfer: some numbered packets on one flow."""

from __future__ import annotations

import struct
from collections import deque

from pnt_plugins.probers._agent.remote.port import Port

PACKET = struct.Struct("!16sQI")
"""The run's token, the transfer's id, and the packet's number."""
MOST_PACKETS = 100_000
_MOST_REPORTS = 1000


class End:
    def __init__(self, transfer: int, port: Port, report: bool) -> None:
        self.transfer, self.port = transfer, port
        self._reports_left = _MOST_REPORTS if report else 0

    def sends(self, port: Port, destination: tuple[str, int]) -> bool:
        return isinstance(self, Sender) and self.port is port and self.destination == destination

    def may_report(self) -> bool:
        """Whether to tell pnt of one more packet or ICMP error."""
        self._reports_left -= 1
        return self._reports_left >= 0


class Sender(End):
    def __init__(self, transfer: int, port: Port, report: bool, destination: tuple[str, int]) -> None:
        super().__init__(transfer, port, report)
        self.destination = destination
        self.sent = 0
        self.ttls: deque[int] = deque()
        """One for each packet that is still to be sent."""


class Receiver(End):
    def __init__(self, transfer: int, port: Port, report: bool) -> None:
        super().__init__(transfer, port, report)
        self.arrived = 0
        self._seen = bytearray(MOST_PACKETS // 8)
        self._earlier_drops = port.drops()

    def count(self, number: int) -> bool:
        """Count a packet, unless it is a duplicate."""
        byte, bit = divmod(number, 8)
        if number >= MOST_PACKETS or self._seen[byte] >> bit & 1:
            return False
        self._seen[byte] |= 1 << bit
        self.arrived += 1
        return True

    def overflowed(self) -> bool:
        return self.port.drops() != self._earlier_drops
