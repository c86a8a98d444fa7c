"""Numbered packets on one or more flows, from one helper to another."""

import itertools
import random
from collections import deque
from collections.abc import Sequence
from queue import Empty
from typing import NamedTuple, Self

from pnt_core import Flow, ProbeError
from pnt_plugins._errors import LOOP, TOO_BIG, Error, unreachable
from pnt_plugins.probers._agent.connection import TICK, Connection
from pnt_plugins.probers._agent.messages import Message, is_reply

FULL_TTL = 64
_ids = itertools.count(1)


class Arrival(NamedTuple):
    """The far helper counted a packet."""

    number: int
    ttl: int
    """What it had left, or 0 if that is not known."""
    time: float = 0.0
    """In seconds, on the far monitor's clock."""


class Answer(NamedTuple):
    """An ICMP error. It has no `number` if the router quoted too little of the packet."""

    number: int | None
    router: str
    expired: bool
    code: int = 0
    mtu: int = 0
    """The largest size that the router can pass on, if that is its complaint."""

    @property
    def error(self) -> Error:
        """Why a packet with its full TTL went no further."""
        if self.expired:
            return LOOP
        return TOO_BIG if self.mtu else unreachable(self.code, self.router)


class Packets(NamedTuple):
    """`size` is in bytes of IP, or 0 for the least. `gap` and `cost` are the seconds that each takes."""

    size: int = 0
    gap: float = 0.0
    """At the sender's own pace."""
    cost: float = 0.0
    """Of the monitor's limits, which all senders share."""
    first_awaited: int = 0
    """Arrivals are reported all together, once a packet from this number on has come, or at a tally."""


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
        flow: Flow | Sequence[Flow],
        port_wait: float,
        report: bool = True,
        packets: Packets = Packets(),  # noqa: B008 (it is a tuple)
    ) -> None:
        self.clock = source.clock
        self.sent = 0
        self.routed = True
        """Whether the source had a route for the last packet. One without counts as sent, and is lost."""
        self.address, self.counted = address, target is not None
        self.times: list[float] = []
        """When each packet left, in seconds on the source's clock."""
        self.arrivals: dict[int, float] = {}
        """When each packet arrived, in seconds on the far monitor's clock."""
        self.latest = -1
        """The highest number that had arrived at the last tally."""
        self.sender = ""
        """The address that the packets had come from by then."""
        self.too_large: tuple[int, str | None] | None = None
        """The MTU that the packets exceeded, and the router that said so unless it is the source's own."""
        self.refusal: tuple[str, str] | None = None
        """The router that stopped a packet with its full TTL, and its reason."""
        self._source, self._target, self._packets = source, target, packets
        self._flows = [flow] if isinstance(flow, Flow) else list(flow)
        self._full: set[int] = set()
        # Bounds on the seconds by which the helpers' clocks are ahead of pnt's.
        self._least_source_lead = self._most_target_lead = 0.0
        self._port_wait, self._report = port_wait, report
        self._helpers = [source, target] if target else [source]
        self._id = next(_ids)
        self._inbox = source.new_inbox()
        self._events: deque[Arrival | Answer] = deque()

    def __enter__(self) -> Self:
        for helper in self._helpers:
            helper.inboxes[self._id] = self._inbox
        try:
            if self._target:
                self._listen(self._target)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for helper in self._helpers:
            helper.request("close", self._id)
            helper.inboxes.pop(self._id, None)

    @property
    def delays(self) -> dict[int, float]:
        """The seconds that each packet took, plus the difference between the two clocks."""
        sent = range(len(self.times))
        return {number: time - self.times[number] for number, time in self.arrivals.items() if number in sent}

    @property
    def slowest(self) -> float | None:
        """The seconds that the slowest packet has surely taken. A busy pnt does not make that longer."""
        if not (delays := self.delays):
            return None
        clocks = self._most_target_lead - self._least_source_lead if self._target else 0.0
        return max(0.0, max(delays.values()) - clocks)

    def check(self) -> None:
        for helper in self._helpers:
            helper.check()

    def send(self, ttls: Sequence[int]) -> range:
        """Send a packet for each TTL, and return their numbers once all have left."""
        numbers = range(self.sent, self.sent + len(ttls))
        self._full.update(
            number for number, ttl in zip(numbers, ttls, strict=True) if ttl == FULL_TTL and self._report
        )
        self._source.expect_work(len(ttls) * self._packets.cost)
        reply = self._request_packets(ttls)
        self.sent, self.routed = numbers.stop, reply["routed"]
        self.times += reply["times"]
        if reply["times"]:
            self._least_source_lead = reply["times"][-1] - self.clock.now()
        if reply["mtu"]:
            self.too_large = reply["mtu"], None
        return numbers

    def stop_sending(self) -> None:
        """Free the source's port for another run."""
        self._source.request("close", self._id)

    def event(self, until: float) -> Arrival | Answer | None:
        """The next event, or None if there is none by that time."""
        while not self._events:
            if self._receive(until) is None and self.clock.now() >= until:
                return None
        return self._events.popleft()

    def arrives(self, seconds: float) -> bool:
        """Whether an arrival is reported within so long."""
        until = self.clock.now() + seconds
        return any(isinstance(event, Arrival) for event in iter(lambda: self.event(until), None))

    def tally(self) -> int:
        """How many packets have arrived. The answer also shows that the far helper was listening all along."""
        assert self._target
        reply = self._call(self._target, "tally")
        if reply["overflowed"] and reply["arrived"] < self.sent:
            raise OverflowedError(
                f"monitor {self._target.monitor} dropped packets at UDP port {self._flows[0].target_port}: "
                "they came faster than its helper could read"
            )
        self.latest, self.sender = reply["latest"], str(reply.get("sender", ""))
        return max(0, int(reply["arrived"]))

    def _listen(self, target: Connection) -> None:
        ports, asked_at = [flow.target_port for flow in self._flows], self.clock.now()
        how = {"report": self._report, "first_awaited": self._packets.first_awaited}
        self._most_target_lead = self._call(target, "listen", 0.0, ports=ports, **how)["time"] - asked_at

    def _request_packets(self, ttls: Sequence[int]) -> Message:
        size, gap = self._packets.size, self._packets.gap
        request = {"report": self._report, "to": self.address, "flows": self._flows, "ttls": ttls}
        return self._call(self._source, "send", len(ttls) * gap, **request, size=size, gap=gap)

    def _failure(self, helper: Connection, op: str, text: str) -> ProbeError:
        ports = sorted({flow[op != "send"] for flow in self._flows})
        which = f"port {ports[0]}" if len(ports) == 1 else f"ports {ports[0]} to {ports[-1]}"
        doing = "send from" if op == "send" else "listen on"
        return ProbeError(f"monitor {helper.monitor} cannot {doing} UDP {which}: {text}")

    def _call(self, helper: Connection, op: str, takes: float = 0.0, **arguments: object) -> Message:
        give_up = self.clock.now() + self._port_wait
        while True:
            helper.request(op, self._id, **arguments)
            if (reply := self._reply(helper, op, self.clock.now() + takes))["kind"] == "reply":
                return reply
            if not reply["busy"] or self.clock.now() >= give_up:
                raise self._failure(helper, op, reply["text"])
            self._receive(self.clock.now() + random.uniform(0.005, 0.04))  # another run has the port

    def _reply(self, helper: Connection, op: str, due: float) -> Message:
        """Ticks are counted, not timed, as pnt itself may be paused."""
        overdue, tick = 0.0, self.clock.now() + TICK
        while (reply := self._receive(tick)) is None or reply["kind"] not in ("reply", "error"):
            if (now := self.clock.now()) >= tick:
                tick = now + TICK
                if now > (max(due, helper.busy_until) if op in ("send", "ask") else due):
                    overdue += TICK
            if overdue > helper.patience + 2 * TICK:  # a helper that is silent altogether shows first
                helper.fail(f"its helper answers, but has not obeyed '{op}' for {helper.patience:g} s")
        if reply["kind"] == "reply" and not is_reply(reply, op):
            helper.fail(f"its helper's reply to '{op}' is incomplete")
            helper.check()
        return reply

    def _receive(self, until: float) -> Message | None:
        for helper in self._helpers:
            helper.raise_if_gone()
        try:
            message = self._inbox.get(timeout=min(TICK, max(0.0, until - self.clock.now())))
        except Empty:
            self.check()
            return None
        self._take_in(message)
        return message

    def _take_in(self, message: Message) -> None:
        if message["kind"] == "arrivals":
            self._events.extend(map(Arrival._make, message["packets"]))
            for number, _, time in message["packets"]:
                self.arrivals[number] = time
        elif message["kind"] == "answer":
            self._note(Answer(*map(message.__getitem__, Answer._fields)))

    def _note(self, answer: Answer) -> None:
        self._events.append(answer)
        if answer.mtu:
            self.too_large = answer.mtu, answer.router
        elif answer.number in self._full or not answer.expired:
            self.refusal = answer.router, answer.error.reason
