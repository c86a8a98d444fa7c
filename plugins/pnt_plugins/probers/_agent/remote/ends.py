"""The two ends of a transfer: some numbered packets on one or more flows."""

from __future__ import annotations

import struct
from collections import deque

from pnt_plugins.probers._agent.remote.port import Port

PACKET = struct.Struct("!16sQI")
"""The run's token, the transfer's id, and the packet's number."""
MOST_PACKETS = 100_000
_MOST_REPORTS = 1000


class End:
    def __init__(self, transfer: int, ports: list[Port], report: bool) -> None:
        self.transfer, self.ports = transfer, ports
        self._reports_left = _MOST_REPORTS if report else 0

    def sends(self, port: Port, destination: tuple[str, int]) -> bool:
        return isinstance(self, Sender) and (port, destination) in self.flows

    def may_report(self) -> bool:
        """Whether to tell pnt of one more packet or ICMP error."""
        self._reports_left -= 1
        return self._reports_left >= 0


class Sender(End):
    """Its packets take the flows in turn."""

    def __init__(self, transfer: int, ports: list[Port], report: bool, to: list[tuple[str, int]]) -> None:
        super().__init__(transfer, ports, report)
        self.flows = [(port, to[place]) for place, port in enumerate(ports)]
        self.size = 0
        self.gap = self.due = 0.0
        self.times: list[float] = []
        """When each packet of the present request left."""
        self.sent = 0
        self.ttls: deque[int] = deque()
        """One for each packet that is still to be sent."""


class Receiver(End):
    """It keeps its reports back until a packet from the number `first_awaited` on has come."""

    def __init__(self, transfer: int, ports: list[Port], report: bool, first_awaited: int = 0) -> None:
        super().__init__(transfer, ports, report)
        self.first_awaited = first_awaited
        self.unreported: list[tuple[int, int, float]] = []
        self.arrived, self.latest, self.sender = 0, -1, ""
        self._seen = bytearray(MOST_PACKETS // 8)
        self._earlier_drops, self._earlier_crowding = self._drops(), self._crowding()

    def count(self, number: int) -> bool:
        """Count a packet, unless it is a duplicate."""
        byte, bit = divmod(number, 8)
        if number >= MOST_PACKETS or self._seen[byte] >> bit & 1:
            return False
        self._seen[byte] |= 1 << bit
        self.arrived, self.latest = self.arrived + 1, max(self.latest, number)
        return True

    def overflowed(self) -> bool:
        """Linux counts bad checksums among the drops too. Those are the network's loss, and fill no buffer."""
        return self._crowding() != self._earlier_crowding and self._drops() != self._earlier_drops

    def _crowding(self) -> int:
        return sum(port.times_crowded for port in set(self.ports))

    def _drops(self) -> int:
        return sum(port.drops() for port in set(self.ports))
