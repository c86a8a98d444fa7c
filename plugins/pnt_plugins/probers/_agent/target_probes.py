"""Probes, batches and traces from one monitor to one target."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from pnt_core import Batch, Clock, Delivery, Flow, MonitorError, Path, ProbeError, Target, Trace
from pnt_plugins.probers._agent import tracing
from pnt_plugins.probers._agent.delivery import deliver
from pnt_plugins.probers._agent.pacing import IcmpBudget
from pnt_plugins.probers._agent.remote.syn import LIFETIME
from pnt_plugins.probers._agent.round_trip import CLOSED, Manner, RoundTrip
from pnt_plugins.probers._agent.target_limit import BURST, TargetLimit
from pnt_plugins.probers._agent.transfer import FULL_TTL
from pnt_plugins.probers._agent.waits import Waits

ICMP = 0
_PORTS_TO_TRY = (443, 80)
_LEAST_HOLD = 0.05
_PACKETS_OF_A_PROBE = 3
_SOME_DATA = 120
"""The size of a SYN that shows whether one with data is answered at all."""
_SYN_SHORTFALL = 20
"""Linux leaves so many bytes of a SYN with data unused."""
_FULL_SIZE = 1500
_ONE_ANSWER_SERVES = ("challenge", "sweep", "confirm", "size", "delay")
"""The purposes of batches that do not count."""
_REFUSAL_SECONDS = 10


class Sending(NamedTuple):
    """What the prober lends. `open` makes a round trip of some flows, a size, a gap and a manner."""

    monitor: str
    open: Callable[[Sequence[Flow], int, float, Manner], RoundTrip]
    clock: Clock
    budget: IcmpBudget
    waits: Waits
    rate: float
    """The most packets of batches in a second."""
    limits: dict[tuple[str, int], TargetLimit]
    """The monitor's, by address and port. Targets on one host share them."""


class TargetProbes:
    def __init__(self, target: Target, sending: Sending) -> None:
        self.target, self._sending, self._clock = target, sending, sending.clock
        self._is_open = target.is_open
        self._waits, self._pair = sending.waits, (sending.monitor, target.name)
        self._empty_at = -math.inf
        self._refusals: dict[Flow | None, tuple[float, tuple[str, str]]] = {}

    def greet(self, source_port: int) -> Target:
        """The target with the port that works, and with what that can carry."""
        self._is_open = False
        if (port := self.target.wanted_port) is None:
            port, is_answered = self._best_port(source_port)
        else:
            is_answered = self._greeting(Flow(source_port, port))
        large_port = self._large_port(Flow(source_port, port), is_answered)
        return replace(self.target, port=port, is_open=self._is_open, large_port=large_port)

    def limit(self, port: int) -> TargetLimit:
        """A host limits its echoes and its resets apart."""
        limits, key = self._sending.limits, (self.target.address, port)
        return limits.get(key) or limits.setdefault(key, TargetLimit(self._clock, self._answers))

    def arrives(self, flow: Flow) -> bool:
        limit = self.limit(flow.target_port)
        limit.await_test()
        if not limit.is_known:
            hold, wait = self._hold(), self._waits.whole
            with self._round_trip([flow]) as trip:
                for packet in range(1, _PACKETS_OF_A_PROBE + 1):
                    sent_at = self._clock.now()
                    trip.send([FULL_TTL])
                    if trip.arrives(hold if packet < _PACKETS_OF_A_PROBE else wait):
                        return True
            if trip.refusal or not limit.explains(sent_at):
                return False
        return self._gently(flow, 0).lost == (0,)

    def send(self, batch: Batch) -> Delivery:
        size = self._sendable(batch.size or 0, batch.flows)
        delivery = self._delivery(batch, size)
        return delivery if delivery.size or size == (batch.size or 0) else replace(delivery, size=size)

    def trace(self, path: Path, size: int) -> Trace:
        assert path.flow
        size, limit = self._sendable(size, [path.flow]), self.limit(path.flow.target_port)
        limit.await_test()
        began = self._clock.now()
        try:
            found = None if limit.is_known else self._traced(path, size)
        except MonitorError:
            raise
        except ProbeError:  # answers that come and go look like a route that changes
            limit.note_answer(path.flow)
            if not limit.explains(began):
                raise
            found = None
        # The target's own silence would look like a route that ends early, or like one more silent hop.
        if not found or (not (found.reached and all(found.hops[-1:])) and limit.explains(began)):
            with limit.turn():
                limit.await_refill()
                found = self._traced(path, size)
        when, refusal = self._refusals.get(path.flow, (-math.inf, None))
        if not (found.reached or found.refusal) and self._clock.now() - when < _REFUSAL_SECONDS:
            found = replace(found, refusal=refusal)
        return _without_lost_answers(_with_resetting_router(found, path), path)

    def _delivery(self, batch: Batch, size: int) -> Delivery:
        limit = self.limit(batch.flows[0].target_port)
        if batch.purpose == "control":  # it goes to another port, whose silence is no symptom
            return self._delivered(batch, size, batch.gap)
        limit.await_test()
        if not limit.is_known:
            gap = self._paced(len(batch.flows) * batch.packets, batch.gap)
            began, delivery = self._clock.now(), self._delivered(batch, size, gap)
            if not (any(delivery.lost) and limit.explains(began)):
                return delivery
        if batch.purpose not in _ONE_ANSWER_SERVES:
            raise ProbeError(f"{self.target.name} limits its answers, so they cannot be counted")
        parts = [self._gently(flow, size) for flow in batch.flows]
        return replace(parts[0], lost=tuple(batch.packets * part.lost[0] for part in parts))

    def _delivered(self, batch: Batch, size: int, gap: float) -> Delivery:
        narrowed_by = None
        while True:
            with self._round_trip(batch.flows, size, gap, batch.patient) as trip:
                delivery = deliver(trip, batch, self._waits.of_batch(batch))
            if not (trip.too_large and trip.too_large[0] < size):
                return replace(delivery, size=size if narrowed_by else None, narrowed_by=narrowed_by)
            size, narrowed_by = trip.too_large[0], trip.too_large[1] or batch.source

    def _gently(self, flow: Flow, size: int) -> Delivery:
        """One packet for a target with a limit. It is lost only if two are that the limit cannot have taken."""
        batch, limit, real_losses = Batch("", "", self.target.name, (flow,)), self.limit(flow.target_port), 0
        with limit.turn():
            while True:
                is_refilled = limit.is_refilled()
                delivery = self._delivered(batch, size, 0.0)
                if real_losses and not delivery.lost[0]:
                    limit.clear()
                real_losses += is_refilled
                if not delivery.lost[0] or real_losses > 1:
                    return delivery
                limit.await_refill()

    def _traced(self, path: Path, size: int) -> Trace:
        assert path.flow
        sending = self._sending
        found = tracing.trace(
            path,
            partial(sending.open, [path.flow], size, 0.0, self._manner(path.flow)),
            sending.budget,
            self._waits,
        )
        if found.reached:
            self.limit(path.flow.target_port).note_answer(path.flow)
        return found

    def _paced(self, packets: int, gap: float) -> float:
        """Wait for a batch's turn, and return its gap. A short burst may go at once."""
        now, each = self._clock.now(), 1 / self._sending.rate
        self._empty_at = due = max(self._empty_at, now - BURST * each) + packets * each
        gap = max(gap, min(each, (due - now) / packets))
        if (pause := due - now - packets * gap) > 0:
            self._clock.sleep(pause)
        return gap

    def _sendable(self, size: int, flows: Sequence[Flow]) -> int:
        """An open port would hand the data of a large SYN to its service."""
        port = flows[0].target_port
        if size and (port != self.target.large_port or (port != ICMP and self._is_open)):
            raise ProbeError(f"large packets cannot be sent to port {port} of {self.target.name}")
        return size if port == ICMP else min(size, _FULL_SIZE - _SYN_SHORTFALL)

    def _greeting(self, flow: Flow) -> bool:
        with self._round_trip([flow]) as trip:
            for share in (0.5, 1):
                trip.send([FULL_TTL])
                if trip.arrives(share * self._waits.whole):
                    self._is_open = trip.was_accepted and flow.target_port != ICMP
                    return True
        return False

    def _best_port(self, source_port: int) -> tuple[int, bool]:
        """ICMP if it is answered freely, or else TCP. Also whether the target has answered at all."""
        echo, may_ping = Flow(source_port, ICMP), True
        try:
            echoes = self._greeting(echo)
        except MonitorError:
            raise
        except ProbeError:
            echoes = may_ping = False
        if echoes and 3 * self._answers(echo, BURST // 2) > BURST:
            return ICMP, True
        for port in _PORTS_TO_TRY:
            if self._greeting(Flow(source_port, port)):
                return port, True
        return ICMP if may_ping else _PORTS_TO_TRY[0], echoes

    def _large_port(self, flow: Flow, is_answered: bool) -> int | None:
        source_port, port = flow
        if port == ICMP:
            return ICMP
        with suppress(ProbeError):
            if is_answered and not self._is_open and self._answers(flow, 2, _SOME_DATA):
                return port
        with suppress(ProbeError):
            if is_answered and self._answers(Flow(source_port, ICMP), 2):
                return ICMP
        return None

    def _answers(self, flow: Flow, packets: int, size: int = 0) -> int:
        with self._round_trip([flow], size) as trip:
            return packets - deliver(trip, Batch("", "", "", (flow,), packets), self._waits.whole).lost[0]

    def _hold(self) -> float:
        usual = self._waits.delay(self._pair)
        return min(self._waits.whole, _LEAST_HOLD + (4 * _LEAST_HOLD if usual is None else 2 * usual))

    def _manner(self, flow: Flow, patient: bool = False) -> Manner:
        resets_arrive = not (self._is_open and flow.target_port == self.target.port)
        return Manner(LIFETIME if patient else self._hold(), resets_arrive)

    @contextmanager
    def _round_trip(
        self, flows: Sequence[Flow], size: int = 0, gap: float = 0.0, patient: bool = False
    ) -> Iterator[RoundTrip]:
        """It notes what the answers show of the target."""
        with self._sending.open(flows, size, gap, self._manner(flows[0], patient)) as trip:
            yield trip
        is_own_port = flows[0].target_port == self.target.port
        self._is_open |= trip.was_accepted and is_own_port and self.target.port != ICMP
        if trip.refusal and len(flows) == 1:
            self._refusals[flows[0]] = self._clock.now(), trip.refusal
        if delays := trip.delays:
            self._waits.note(self._pair, max(delays.values()))
            self.limit(flows[0].target_port).note_answer(flows[list(delays)[-1] % len(flows)])


def _without_lost_answers(found: Trace, known: Path) -> Trace:
    """Where the target's answer to the least TTL is lost, its route seems to end with one more silent hop."""
    routers = len(known.hops) - 2
    if known.reached and found.reached and not any(found.hops[routers:]):
        return replace(found, hops=found.hops[:routers])
    return found


def _with_resetting_router(found: Trace, known: Path) -> Trace:
    """A firewall's reset has the target's address. It gives itself away by coming from too near."""
    is_early = len(found.hops) < len(known.hops) - 2
    if found.refusal and found.refusal[1] == CLOSED and is_early and found.hops and found.hops[-1]:
        return replace(found, refusal=(min(found.hops[-1]), CLOSED))
    return found
