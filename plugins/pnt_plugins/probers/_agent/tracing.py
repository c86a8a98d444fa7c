"""Learning a flow's route within routers' ICMP limits."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from pnt_core import Path, ProbeError, Trace
from pnt_plugins.probers._agent.delivery import PATIENCE
from pnt_plugins.probers._agent.pacing import IcmpBudget
from pnt_plugins.probers._agent.route import Route
from pnt_plugins.probers._agent.transfer import FULL_TTL, Answer, Arrival, Transfer
from pnt_plugins.probers._agent.trunk import NO_TRUNK, Trunk
from pnt_plugins.probers._agent.waits import Waits

_MOST_CONTESTS = 12
"""How often a silent hop is asked again because another trace may have taken its router's answer."""


def trace(
    path: Path,
    new_transfer: Callable[[], Transfer],
    budget: IcmpBudget,
    waits: Waits,
    trunk: Trunk = NO_TRUNK,
) -> Trace:
    """Trace until one attempt is of one route."""
    pair, wait = (path.source, path.target), waits.whole
    if len(path.hops) > 2 and not path.hops[1].startswith("*"):  # how a silent hop's name begins
        budget.expect_first_hop()
    for trust_ttl in (True, True, False):
        transfer = new_transfer()
        budget.take_turn(transfer.check, trunk.cost)
        route = Route(transfer.address, len(path.hops) - 1, trust_ttl, trunk)
        with transfer:
            steady = (attempt := _Attempt(transfer, route, budget, wait)).run(waits.short(pair))
        wait = attempt.wait
        if transfer.slowest is not None:
            waits.note(pair, transfer.slowest)
        if not route.routers:
            budget.spend(-trunk.cost)  # no router has spent an answer
        if steady:
            found = route.trace(path.source, transfer.counted)
            return found if found.reached else replace(found, refusal=transfer.refusal)
    raise ProbeError(
        f"the route from {path.source} to {path.target} lost packets or kept changing while it was traced"
    )


class _Attempt:
    """All TTLs go out together, with a packet of full TTL whose arrival gives the route's length."""

    def __init__(self, transfer: Transfer, route: Route, budget: IcmpBudget, wait: float) -> None:
        self._transfer, self._route, self._budget, self.wait = transfer, route, budget, wait
        self._usual_wait = wait
        self._sent_at: dict[int, float] = {}
        self._ttls: dict[int, int] = {}
        self._repeats: set[int] = set()
        self._in_flight: set[int] = set()
        self._unnumbered: list[Answer] = []
        self._terse_routers: set[str] = set()
        self._last_sent = 0.0

    def run(self, short_wait: float) -> bool:
        """Fill in the route. Return False if it may have changed meanwhile, so that the hops could be of two."""
        route, budget = self._route, self._budget
        self._ask()
        if route.implied():  # another router in the trunk's place may be slow to say so
            self._listen(self._last_sent + self.wait, lambda: not self._in_flight)
        # An earlier run may have emptied a router's bucket, and a late packet gets twice the wait.
        last_try = self._last_sent + max(budget.interval, 2 * self._usual_wait)
        early, was_broken = list(route.routers), not route.length
        self._ask(short_wait=short_wait)  # the packet or its answer may have been lost
        while route.look_further():
            self._ask()
        self._ask(last_try, short_wait, sparing=True)
        self._contest(short_wait)
        if early and was_broken and route.length:
            return False
        if early and len(route.routers) > len(early):
            self._check_again([ttl for ttl in early if ttl not in route.implied()])
        route.refused |= not self._transfer.routed
        if route.length or route.contradictory:
            return not route.contradictory
        # The tally shows that the far helper listened to the end, and that nothing came late.
        return not (self._transfer.counted and self._transfer.tally())

    def _contest(self, short_wait: float) -> None:
        """Ask again, with new traces held back, while others may have taken a silent router's answers."""
        route, budget = self._route, self._budget
        for _ in range(_MOST_CONTESTS):
            # Silence at the end is mostly a black hole, and is worth more time only while routers run short.
            gaps = route.gaps(further=budget.is_short())
            at = max(map(budget.refilled, gaps), default=0.0)
            another_run_asks = route.length and 1 in gaps and budget.first_hop_answers
            if self._is_finished() or (at <= self._last_sent and not another_run_asks):
                return
            with budget.holding_back():
                self._ask(at, short_wait, sparing=True)
        if 1 not in route.routers:
            budget.first_hop_answers = False

    def _ask(self, at: float = 0.0, short_wait: float = math.inf, sparing: bool = False) -> None:
        """Ask the missing hops, and further ones as answers show that there are more.

        `sparing` repeats no packet past the first silence, since a router that refuses would answer each.
        `short_wait` serves while no packet has arrived, and for the late tries on a known route, unless routers
        have been slower than that.
        """
        asked: set[int] = set()
        spared = set(self._ttls.values()) if sparing else set()

        def unasked() -> list[int]:
            skipped = asked | spared.difference(self._route.gaps(further=True))
            return [ttl for ttl in self._route.missing() if ttl not in skipped]

        def has_news() -> bool:
            return self._is_finished() or not self._in_flight or bool(unasked())

        self._listen(at, self._is_finished)
        while not self._is_finished() and (ttls := unasked()):
            self._send(ttls if asked or sparing else [*ttls, FULL_TTL])
            asked.update(ttls)
            is_hurried = not self._route.length or (sparing and self._route.is_known)
            enough = max(short_wait, 2 * self._budget.slowest_answer) if is_hurried else math.inf
            self._listen(self._last_sent + min(self.wait, enough), has_news)
            if not unasked():
                self._place_terse_routers()

    def _check_again(self, ttls: Sequence[int]) -> None:
        """Hops heard at different times are of one route only if the earlier ones still hold."""
        numbers = self._send([*ttls, FULL_TTL] if self._route.length else ttls)
        self._listen(self._last_sent + self.wait, lambda: self._in_flight.isdisjoint(numbers))

    def _is_finished(self) -> bool:
        return not self._route.missing() or self._route.contradictory

    def _place_terse_routers(self) -> None:
        """A router that quotes no payload is placed by asking one hop at a time, with nothing else in flight."""
        for ttl in self._route.missing():
            if self._terse_routers <= set(self._route.routers.values()) or self._is_finished():
                break
            self._listen(self._last_sent + 2 * self.wait, lambda: not self._in_flight)
            self._in_flight.clear()
            self._unnumbered.clear()
            if ttl in self._route.missing():
                self._send([ttl])
                self._listen(self._last_sent + self.wait, lambda: not self._in_flight)

    def _send(self, ttls: Sequence[int]) -> list[int]:
        earlier = set(self._ttls.values())
        sent = dict(zip(self._transfer.send(ttls), ttls, strict=True))
        self._last_sent = self._transfer.clock.now()
        self._ttls |= sent
        self._sent_at |= dict.fromkeys(sent, self._last_sent)
        self._in_flight.update(sent)
        self._repeats.update(number for number, ttl in sent.items() if ttl in earlier)
        return list(sent)

    def _listen(self, until: float, done: Callable[[], bool]) -> None:
        while not done() and (event := self._transfer.event(until)):
            self._note(event)
            if len(self._unnumbered) == len(self._in_flight):  # every packet is accounted for
                if len(self._in_flight) == 1:
                    self._note(self._unnumbered[0]._replace(number=self._in_flight.pop()))
                self._in_flight.clear()
                self._unnumbered.clear()

    def _note(self, event: Arrival | Answer) -> None:
        if event.number is None:
            assert isinstance(event, Answer)
            self._unnumbered.append(event)
            self._terse_routers.add(event.router)
        elif ttl := self._ttls.get(event.number):
            self._in_flight.discard(event.number)
            took = self._transfer.clock.now() - self._sent_at[event.number]
            if isinstance(event, Arrival):
                # A long queue makes answers late too, and the next attempt must wait for them.
                self.wait = min(max(self.wait, 1.5 * took), PATIENCE * self._usual_wait)
                self._route.arrived(ttl, event.ttl)
            else:
                self._route.answered(ttl, event.router, event.expired)
                self._budget.note_answer(ttl, took, repeated=event.number in self._repeats)
