"""Numbered packets from a helper to a target, whose own answers count as arrivals."""

from collections.abc import Sequence
from typing import NamedTuple

from pnt_core import Flow, ProbeError
from pnt_plugins.probers._agent.connection import Connection
from pnt_plugins.probers._agent.messages import Message
from pnt_plugins.probers._agent.remote.syn import LIFETIME
from pnt_plugins.probers._agent.transfer import Answer, Packets, Transfer

CLOSED = "connection refused"
"""The reason of a refusal by a reset."""
_MOST_RIVALS = 8
"""How many other transfers may each have the flow before a packet gets its turn."""


class Manner(NamedTuple):
    hold: float
    """How long a SYN may keep the transfer's next one on its flow waiting, in seconds."""
    resets_arrive: bool
    """Whether a reset shows delivery. Otherwise it is a refusal."""


class RoundTrip(Transfer):
    """One helper sends and hears, so each delay is a round-trip time."""

    def __init__(
        self, source: Connection, address: str, flows: Sequence[Flow], packets: Packets, manner: Manner
    ) -> None:
        super().__init__(source, None, address, flows, port_wait=0, packets=packets)
        self.counted, self._manner = True, manner
        self.was_accepted = self.was_reset = False

    def stop_sending(self) -> None:
        """The answers come to the same helper, so it must go on listening."""

    def tally(self) -> int:
        self.check()
        self.latest = max(self.arrivals, default=-1)
        return len(self.arrivals)

    def _request_packets(self, ttls: Sequence[int]) -> Message:
        size, gap = self._packets.size, self._packets.gap
        longest = len(ttls) * (gap + _MOST_RIVALS * LIFETIME * bool(self._flows[0].target_port))
        request = {"to": self.address, "flows": self._flows, "ttls": ttls, "size": size, "gap": gap}
        return self._call(self._source, "ask", longest, **request, hold=self._manner.hold)

    def _failure(self, helper: Connection, op: str, text: str) -> ProbeError:
        return ProbeError(f"monitor {helper.monitor} cannot probe {self.address}: {text}")

    def _take_in(self, message: Message) -> None:
        is_reset = message["kind"] == "resets"
        self.was_reset |= is_reset
        self.was_accepted |= message["kind"] == "arrivals"
        if is_reset and not self._manner.resets_arrive:
            self._events.extend(Answer(number, self.address, False) for number, *_ in message["packets"])
            self.refusal = self.address, CLOSED
        elif is_reset or message["kind"] == "arrivals":
            super()._take_in(message | {"kind": "arrivals"})
        else:
            super()._take_in(message)
