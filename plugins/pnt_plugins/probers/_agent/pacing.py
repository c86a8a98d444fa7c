"""One source's share of routers' ICMP answers."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pnt_core import Clock
from pnt_plugins.probers._agent.connection import TICK

_BURST = 6
_MARGIN = 1.02
"""Routers' clocks are coarse, and packets are not evenly delayed."""
_MEMORY = 0.98


class IcmpBudget:
    """A copy of the token bucket that a Linux router keeps for each asker.

    A trace takes one token from every router on its route, so the first hop's bucket is the one to follow.
    """

    def __init__(self, rate: float, clock: Clock) -> None:
        self.interval = _MARGIN / rate
        self.first_hop_answers: bool | None = None
        """Whether the first hop can be relied on to answer in the end, once that is known."""
        self.slowest_answer = 0.0
        """About the most seconds that a router has lately taken to answer."""
        self._clock, self._lock = clock, threading.RLock()
        self._empty_at = self._short_until = float("-inf")
        self._queue: deque[threading.Event] = deque()
        self._holds = 0
        self._answered: dict[int, float] = {}

    def take_turn(self, check: Callable[[], None], tokens: float = 1.0) -> None:
        """Wait until a new trace may start, first come first served. `check` raises to end the wait."""
        with self._changing():
            self._queue.append(has_news := self._clock.flag())
        try:
            while True:
                check()
                with self._lock:
                    has_news.clear()
                    is_next = self._queue[0] is has_news and not self._holds
                    delay = self._empty_at + tokens * self.interval - self._clock.now() if is_next else TICK
                    if delay <= 0:
                        return self.spend(tokens)
                has_news.wait(min(delay, TICK))
        finally:
            with self._changing():
                self._queue.remove(has_news)

    def spend(self, tokens: float) -> None:
        with self._changing():
            full = self._clock.now() - _BURST * self.interval
            self._empty_at = max(self._empty_at, full) + tokens * self.interval

    @contextmanager
    def holding_back(self) -> Iterator[None]:
        """Start no new trace meanwhile. Tokens still build up, so the traces catch up afterwards."""
        with self._changing():
            self._holds += 1
        try:
            yield
        finally:
            with self._changing():
                self._holds -= 1

    def note_answer(self, ttl: int, seconds: float, repeated: bool) -> None:
        self.slowest_answer = max(seconds, _MEMORY * self.slowest_answer)
        self._answered[ttl] = self._clock.now()
        if ttl == 1:
            self.expect_first_hop()
        if repeated:
            self._short_until = self._clock.now() + 2 * self.interval
            if ttl == 1:
                self.spend(1)

    def expect_first_hop(self) -> None:
        if self.first_hop_answers is None:
            self.first_hop_answers = True

    def is_short(self) -> bool:
        """Whether routers have lately answered only when asked again."""
        return self._clock.now() < self._short_until

    def refilled(self, ttl: int) -> float:
        """When every router at this distance has a token again, whatever this run has taken from it."""
        return self._answered.get(ttl, float("-inf")) + self.interval

    @contextmanager
    def _changing(self) -> Iterator[None]:
        """The trace that is next in the queue may start sooner afterwards."""
        with self._lock:
            yield
            if self._queue:
                self._queue[0].set()
