"""Numbered packets on one flow, from one helper to another."""

import itertools
import random
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import NamedTuple, Self

from pnt_core import Flow, ProbeError
from pnt_plugins.probers._agent.connection import TICK, Connection, Message

FULL_TTL = 64
_ids = itertools.count(1)


class Arrival(NamedTuple):
    """The far helper counted a packet."""

    number: int
    ttl: int
    """What it had left, or 0 if that is not known."""


class Answer(NamedTuple):
    """An ICMP error. It has no `number` if the router quoted too little of the packet."""

    number: int | None
    router: str
    expired: bool


class OverflowedError(ProbeError):
    """The far monitor threw packets away, so their loss says nothing of the network."""


class Transfer:
    """Inside `with`, the far helper is listening. A call raises if either helper is gone.

    With no `target`, nobody counts. Without `report`, there are no events.
    """

    def __init__(
        self,
        source: Connection,
        target: Connection | None,
        address: str,
        flow: Flow,
        port_wait: float,
        report: bool = True,
    ) -> None:
        self.sent = 0
        self.routed = True
        """Whether the source had a route for the last packet. One without counts as sent, and is lost."""
        self.address, self.counted = address, target is not None
        self._source, self._target, self._flow = source, target, flow
        self._port_wait, self._report = port_wait, report
        self._helpers = [source, target] if target else [source]
        self._id = next(_ids)
        self._inbox: SimpleQueue[Message] = SimpleQueue()
        self._events: deque[Arrival | Answer] = deque()

    def __enter__(self) -> Self:
        for helper in self._helpers:
            helper.inboxes[self._id] = self._inbox
        try:
            if self._target:
                self._call(self._target, "listen", port=self._flow.target_port, report=self._report)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for helper in self._helpers:
            helper.request("close", self._id)
            helper.inboxes.pop(self._id, None)

    def check(self) -> None:
        for helper in self._helpers:
            helper.check()

    def send(self, ttls: Sequence[int]) -> range:
        """Send a packet for each TTL, and return their numbers once all have left."""
        port, to_port = self._flow
        reply = self._call(
            self._source, "send", port=port, report=self._report, to=self.address, to_port=to_port, ttls=ttls
        )
        self.sent += len(ttls)
        self.routed = reply["routed"]
        return range(self.sent - len(ttls), self.sent)

    def stop_sending(self) -> None:
        """Free the source's port for another run."""
        self._source.request("close", self._id)

    def event(self, until: float) -> Arrival | Answer | None:
        """The next event, or None if there is none by that time."""
        while not self._events:
            if self._receive(until) is None and time.monotonic() >= until:
                return None
        return self._events.popleft()

    def arrives(self, seconds: float) -> bool:
        """Whether an arrival is reported within so long."""
        until = time.monotonic() + seconds
        return any(isinstance(event, Arrival) for event in iter(lambda: self.event(until), None))

    def tally(self) -> int:
        """How many packets have arrived. The answer also shows that the far helper was listening all along."""
        assert self._target
        reply = self._call(self._target, "tally")
        if reply["overflowed"] and reply["arrived"] < self.sent:
            raise OverflowedError(
                f"monitor {self._target.monitor} dropped packets at UDP port {self._flow.target_port}: "
                "they came faster than its helper could read"
            )
        return int(reply["arrived"])

    def _call(self, helper: Connection, op: str, **arguments: object) -> Message:
        give_up = time.monotonic() + self._port_wait
        while True:
            helper.request(op, self._id, **arguments)
            while (reply := self._receive(float("inf"))) is None or reply["kind"] not in ("reply", "error"):
                pass
            if reply["kind"] == "reply":
                return reply
            if not reply["busy"] or time.monotonic() >= give_up:
                port = self._flow.source_port if op == "send" else self._flow.target_port
                doing = "send from" if op == "send" else "listen on"
                raise ProbeError(f"monitor {helper.monitor} cannot {doing} UDP port {port}: {reply['text']}")
            self._receive(time.monotonic() + random.uniform(0.005, 0.04))  # another run has the port

    def _receive(self, until: float) -> Message | None:
        self.check()
        with suppress(Empty):
            message = self._inbox.get(timeout=min(TICK, max(0.0, until - time.monotonic())))
            if message["kind"] == "arrival":
                self._events.append(Arrival(message["number"], message["ttl"]))
            elif message["kind"] == "answer":
                self._events.append(Answer(message["number"], message["router"], message["expired"]))
            return message
        return None
