"""One attempt to learn a flow's route, within routers' ICMP limits."""

import time
from collections.abc import Callable, Sequence

from pnt_plugins.probers._agent.pacing import IcmpBudget
from pnt_plugins.probers._agent.route import Route
from pnt_plugins.probers._agent.transfer import FULL_TTL, Answer, Arrival, Transfer

_MOST_CONTESTS = 12
"""How often a silent hop is asked again because another trace may have taken its router's answer."""


class Tracer:
    """All TTLs go out together, with a packet of full TTL whose arrival gives the route's length.

    `wait` is how long an answer may take.
    """

    def __init__(self, transfer: Transfer, route: Route, budget: IcmpBudget, wait: float) -> None:
        self._transfer, self._route, self._budget, self._wait = transfer, route, budget, wait
        self._ttls: dict[int, int] = {}
        self._repeats: set[int] = set()
        self._in_flight: dict[int, float] = {}
        self._unnumbered: list[Answer] = []
        self._unplaced: set[str] = set()
        self._last_sent = 0.0

    def run(self) -> bool:
        """Fill in the route. Return False if it may have changed meanwhile, so that the hops could be of two."""
        route = self._route
        self._ask()
        refilled = min(self._last_sent, time.monotonic()) + self._budget.interval
        early = None if route.length else dict(route.routers)
        self._ask()  # the packet or its answer may have been lost
        self._ask(at=refilled)  # an earlier run may have emptied the router's bucket
        for _ in range(_MOST_CONTESTS):
            if not (
                contested := [ttl for ttl in route.gaps() if self._budget.refilled(ttl) > self._last_sent]
            ):
                break
            with self._budget.holding_back():
                self._ask(at=max(map(self._budget.refilled, contested)))
        route.refused |= not self._transfer.routed
        healed = bool(early and route.length)
        return not (healed or route.contradictory)

    def _ask(self, at: float = 0.0) -> None:
        """Ask the missing hops, and further ones as answers show that there are more."""
        route = self._route
        self._listen(at, self._is_finished)
        asked: set[int] = set()
        while not self._is_finished() and (ttls := [ttl for ttl in route.missing() if ttl not in asked]):
            self._send(ttls if asked else [*ttls, FULL_TTL])
            asked.update(ttls)
            self._listen(
                self._last_sent + self._wait,
                lambda: self._is_finished() or not asked.issuperset(route.missing()) or self._all_answered(),
            )
        self._place_unnumbered()

    def _is_finished(self) -> bool:
        return not self._route.missing() or self._route.contradictory

    def _all_answered(self) -> bool:
        return bool(self._unplaced) and not self._in_flight

    def _place_unnumbered(self) -> None:
        """A router that quotes no payload is placed by asking one hop at a time, with nothing else in flight."""
        for ttl in self._route.missing():
            if self._unplaced <= set(self._route.routers.values()) or self._is_finished():
                break
            self._listen(self._last_sent + 2 * self._wait, lambda: not self._in_flight)
            self._in_flight.clear()
            self._unnumbered.clear()
            if ttl in self._route.missing():
                self._send([ttl])
                self._listen(self._last_sent + self._wait, lambda: not self._in_flight)

    def _send(self, ttls: Sequence[int]) -> None:
        earlier = set(self._ttls.values())
        numbers = self._transfer.send(ttls)
        self._last_sent = time.monotonic()
        for number, ttl in zip(numbers, ttls, strict=True):
            self._ttls[number], self._in_flight[number] = ttl, self._last_sent
            if ttl in earlier:
                self._repeats.add(number)

    def _listen(self, until: float, done: Callable[[], bool]) -> None:
        while not done() and (event := self._transfer.event(until)):
            self._note(event)
            if self._unnumbered and len(self._unnumbered) == len(self._in_flight):
                if len(self._in_flight) == 1:
                    self._note(self._unnumbered[0]._replace(number=min(self._in_flight)))
                self._in_flight.clear()
                self._unnumbered.clear()

    def _note(self, event: Arrival | Answer) -> None:
        if event.number is None:
            assert isinstance(event, Answer)
            self._unnumbered.append(event)
            self._unplaced.add(event.router)
        elif ttl := self._ttls.get(event.number):
            self._in_flight.pop(event.number, None)
            if isinstance(event, Arrival):
                self._route.arrived(ttl, event.ttl)
                return
            self._route.answered(ttl, event.router, event.expired)
            self._budget.note_answer(ttl)
            if event.number in self._repeats and ttl == 1:
                self._budget.spend(1)
