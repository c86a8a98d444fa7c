"""The helper of a simulated monitor. It works out at once what becomes of a request, and when pnt hears of it."""

import heapq
import math
from dataclasses import dataclass, field
from itertools import count
from queue import Empty
from typing import Any

from pnt_core import Clock, Flow
from pnt_plugins.probers._agent.connection import Connection, Inbox
from pnt_plugins.probers._agent.messages import Message
from pnt_plugins.probers._agent.remote.syn import LIFETIME
from pnt_plugins.probers._network.forwarding import Journey, Packet, packet_of
from pnt_plugins.probers._network.login import FULL_SIZE, Login
from pnt_plugins.probers._network.transit import Answered, Arrived, Replied, Transit

_START_SECONDS = 0.1
_BYTES_FOR_A_PACKET = 20
"""About what each packet adds to a request or a message."""
_SMALL_BYTES = 76
_REPORTED_TOGETHER = 0.05
"""Arrivals within so many seconds are one message, which saves the simulation much work."""


class TimedInbox:
    """Each message is put in early, with the time at which it comes."""

    def __init__(self, clock: Clock) -> None:
        self._clock, self._order = clock, count()
        self._messages: list[tuple[float, int, Message]] = []

    def put(self, message: Message, time: float = 0.0) -> None:
        heapq.heappush(self._messages, (time, next(self._order), message))

    def get(self, *, timeout: float) -> Message:
        wait = self._messages[0][0] - self._clock.now() if self._messages else math.inf
        if min(wait, timeout) > 0:
            self._clock.sleep(min(wait, timeout))
        if wait > timeout:
            raise Empty
        return heapq.heappop(self._messages)[2]


@dataclass
class Receiver:
    helper: "SimulatedHelper"
    reports: bool
    arrivals: list[tuple[float, int]] = field(default_factory=list)
    """The time and the number of each packet, also of those that are still on their way."""


@dataclass
class Host:
    """A monitor, whose clock is `offset` seconds ahead, and gains `drift` seconds in each."""

    name: str
    offset: float
    drift: float
    busy_until: float = 0.0

    def own_time(self, time: float) -> float:
        return time + self.offset + self.drift * time


@dataclass
class Surroundings:
    """What all the helpers of one network share."""

    transit: Transit
    monitors: dict[str, str]
    """The nodes of the monitors and the targets, by their addresses."""
    packet_rate: float
    bit_rate: float
    receivers: dict[int, Receiver] = field(default_factory=dict)
    """By the id of their transfer."""


class SimulatedHelper(Connection):
    def __init__(self, host: Host, clock: Clock, timeout: float, login: Login, around: Surroundings) -> None:
        super().__init__(host.name, clock, timeout)
        self._host, self._login, self._around, self._timeout = host, login, around, timeout
        self._sent: dict[int, int] = {}
        """How many packets each transfer has sent."""
        self._last_syns: dict[tuple[int, Flow], tuple[float, float]] = {}
        """For each flow of a transfer, when its last SYN left, and when that was answered."""
        self._pongs: list[float] = []
        # The keys and the helper's program fill whole segments, in both directions.
        asked = login.carry(self.started, to_monitor=True, size=FULL_SIZE)
        self._ready_at = login.carry(asked + _START_SECONDS, to_monitor=False, size=FULL_SIZE)

    def await_start(self, seconds: float | None = None) -> bool:
        if self.was_ready or self.ended is not None:
            return True
        wait = min(self._ready_at, self.started + self._timeout) - self.clock.now()
        if seconds is not None and max(seconds, 0) < wait:
            self.clock.sleep(seconds)
            return False
        self.clock.sleep(wait)
        if self._ready_at <= self.started + self._timeout:
            self.was_ready = True
        else:
            self.fail(f"the login did not start Python in {self._timeout:g} s")
        return True

    def new_inbox(self) -> Inbox:
        return TimedInbox(self.clock)

    def request(self, op: str, id: int, **arguments: Any) -> None:
        if op == "close":
            self._sent.pop(id, None)
            self._last_syns = {key: times for key, times in self._last_syns.items() if key[0] != id}
            if (receiver := self._around.receivers.get(id)) and receiver.helper is self:
                del self._around.receivers[id]
            return
        size = _BYTES_FOR_A_PACKET * len(arguments.get("flows", ()))
        if (time := self._login.carry(self.clock.now(), to_monitor=True, size=size)) < math.inf:
            getattr(self, f"_op_{op}")(id, time, **arguments)

    def join(self) -> None:
        """Nothing was started."""

    def tell(self, transfer: int, time: float, message: Message, packets: int = 0) -> None:
        inbox = self.inboxes.get(transfer)
        if isinstance(inbox, TimedInbox):
            inbox.put(message, self._login.carry(time, to_monitor=False, size=_BYTES_FOR_A_PACKET * packets))

    def _op_ping(self, _: int, time: float) -> None:
        now = self.clock.now()
        if any(pong <= now for pong in self._pongs):
            self._unanswered = 0
        self._pongs = [pong for pong in self._pongs if pong > now]
        self._pongs.append(self._login.carry(time, to_monitor=False))

    def _op_listen(self, id: int, time: float, ports: list[int], report: bool, first_awaited: int) -> None:
        self._around.receivers[id] = Receiver(self, report)  # it reports sooner than it must
        self.tell(id, time, {"kind": "reply", "time": self._host.own_time(time)})

    def _op_tally(self, id: int, time: float) -> None:
        numbers = [number for arrival, number in self._around.receivers[id].arrivals if arrival <= time]
        counts = {"arrived": len(numbers), "latest": max(numbers, default=-1), "overflowed": False}
        self.tell(id, time, {"kind": "reply", **counts})

    def _op_send(
        self,
        id: int,
        time: float,
        report: bool,
        to: str,
        flows: list[Flow],
        ttls: list[int],
        size: int,
        gap: float,
    ) -> None:
        transit, first = self._around.transit, self._sent.get(id, 0)
        times = self._departures(time, len(ttls), size, gap)
        packets = [Packet(self.monitor, self._around.monitors[to], flow, size) for flow in flows]
        ways = [transit.journey(packet, time) for packet in packets]
        if mtu := max(way.mtu if len(way.nodes) == 1 else 0 for way in ways):  # that of its own interface
            return self.tell(id, time, {"kind": "reply", "routed": True, "times": [], "mtu": mtu})
        is_steady, arrivals = transit.is_steady(time, times[-1]), []
        for number, (ttl, departure) in enumerate(zip(ttls, times, strict=True), first):
            place = number % len(flows)
            way = ways[place] if is_steady else transit.journey(packets[place], departure)
            fate = transit.send(way, ttl, number, departure)
            if isinstance(fate, Arrived) and id not in self._around.receivers:
                fate = transit.refuse(way, number, fate.time)
            if isinstance(fate, Arrived):
                arrivals.append((fate.time, number, fate.ttl_left))
            elif isinstance(fate, Answered) and report:
                self.tell(id, fate.time, {"kind": "answer", **fate.answer._asdict()})
        self._sent[id] = first + len(ttls)
        if receiver := self._around.receivers.get(id):
            receiver.helper._receive(id, receiver, arrivals)
        return self._reply(id, times, way)

    def _op_ask(
        self,
        id: int,
        time: float,
        to: str,
        flows: list[Flow],
        ttls: list[int],
        size: int,
        gap: float,
        hold: float,
    ) -> None:
        """A SYN waits for the one before it on its flow, and cuts that short after `hold` seconds."""
        transit, first = self._around.transit, self._sent.get(id, 0)
        packets = [packet_of(self.monitor, self._around.monitors[to], flow, size) for flow in flows]
        way = transit.journey(packets[0], time)
        if way.mtu and len(way.nodes) == 1:
            return self.tell(id, time, {"kind": "reply", "routed": True, "times": [], "mtu": way.mtu})
        times, held_up, end = self._departures(time, len(ttls), size, gap), 0.0, first + len(ttls)
        for place, number in enumerate(range(first, end)):
            flow = flows[number % len(flows)]
            left, answered = self._last_syns.get((id, flow), (-math.inf, math.inf))
            held_up = max(held_up, min(left + min(hold, LIFETIME), answered) - times[place])
            times[place] = departure = times[place] + held_up
            fate = transit.ask(packets[number % len(flows)], ttls[place], number, departure)
            if flow.target_port:
                self._last_syns[id, flow] = departure, fate.time if fate else math.inf
                if fate and fate.time > departure + (
                    min(hold, LIFETIME) if number + len(flows) < end else LIFETIME
                ):
                    continue
            if isinstance(fate, Replied):
                kind, heard = "resets" if fate.is_reset else "arrivals", self._host.own_time(fate.time)
                self.tell(id, fate.time, {"kind": kind, "packets": [(number, 0, heard)]})
            elif fate:
                self.tell(id, fate.time, {"kind": "answer", **fate.answer._asdict()})
        self._sent[id] = end
        return self._reply(id, times, way)

    def _reply(self, id: int, times: list[float], way: Journey) -> None:
        is_routed = not (way.fate == "no route" and len(way.nodes) == 1)
        reply = {
            "kind": "reply",
            "routed": is_routed,
            "times": list(map(self._host.own_time, times)),
            "mtu": 0,
        }
        self.tell(id, times[-1], reply, len(times))

    def _departures(self, time: float, packets: int, size: int, gap: float) -> list[float]:
        """Senders take turns packet by packet, so a short request does not wait for all of a long one."""
        around, host = self._around, self._host
        cost = max(1 / around.packet_rate, 8 * max(size, _SMALL_BYTES) / around.bit_rate)
        backlog = max(0.0, host.busy_until - time)
        host.busy_until = time + backlog + packets * cost
        pace = max(gap, cost + min(cost * packets, backlog) / packets)
        return [time + place * pace for place in range(packets)]

    def _receive(self, transfer: int, receiver: Receiver, arrivals: list[tuple[float, int, int]]) -> None:
        receiver.arrivals += [(time, number) for time, number, _ in arrivals]
        messages: dict[float, list[tuple[float, int, int]]] = {}
        for arrival in sorted(arrivals) if receiver.reports else ():
            messages.setdefault(arrival[0] // _REPORTED_TOGETHER, []).append(arrival)
        for together in messages.values():
            packets = [(number, ttl, self._host.own_time(time)) for time, number, ttl in together]
            self.tell(transfer, together[-1][0], {"kind": "arrivals", "packets": packets}, len(packets))
