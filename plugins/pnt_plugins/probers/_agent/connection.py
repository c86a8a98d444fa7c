"""One life of one helper, as pnt sees it."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Protocol

from pnt_core import Clock, MonitorError, ProbeError
from pnt_plugins.probers._agent.messages import Message

TICK = 0.25
"""How often whoever waits for a helper should `check` it, in seconds."""
_QUOTED_CHARACTERS = 300


class Inbox(Protocol):
    """Where the messages of one transfer go. `get` raises queue.Empty if none comes in time."""

    def put(self, message: Message, /) -> None: ...

    def get(self, *, timeout: float) -> Message: ...


class Connection(ABC):
    """A subclass carries the requests and messages: to a real process, or across a simulated network."""

    def __init__(self, monitor: str, clock: Clock, timeout: float) -> None:
        self.monitor, self.clock = monitor, clock
        self.started = clock.now()
        self.ended: float | None = None
        self.was_ready = False
        self.patience = max(1.0, 0.3 * timeout)
        """The seconds for which an answer may be overdue."""
        self.busy_until = 0.0
        """When the packets that it has been asked for will have left."""
        self.inboxes: dict[int, Inbox] = {}
        """By the id of their transfer."""
        self._failure: Callable[[], ProbeError] | None = None
        self._lock = threading.Lock()
        self._last_ping, self._unanswered = -TICK, 0

    @abstractmethod
    def await_start(self, seconds: float | None = None) -> bool:
        """Wait until the helper is ready, or never will be. Return False if `seconds` pass first."""

    @abstractmethod
    def new_inbox(self) -> Inbox: ...

    @abstractmethod
    def request(self, op: str, id: int, **arguments: object) -> None: ...

    @abstractmethod
    def join(self) -> None:
        """Wait until nothing is left of a closed connection."""

    def expect_work(self, seconds: float) -> None:
        with self._lock:
            self.busy_until = max(self.busy_until, self.clock.now()) + seconds

    def check(self) -> None:
        """Raise if the helper is gone or hangs. Pings are counted, not timed, as pnt itself may be paused."""
        if self.was_ready and self._failure is None and self.clock.now() - self._last_ping >= TICK:
            self._ping()
        self.raise_if_gone()

    def raise_if_gone(self) -> None:
        if self._failure:
            raise self._failure()

    def close(self) -> None:
        self._end(lambda: ProbeError("the prober was stopped"))

    def fail(self, reason: str, complaint: bytes = b"") -> None:
        said = complaint.decode(errors="replace").replace(">>> ", "")
        said = " ".join("".join(letter if letter.isprintable() else " " for letter in said).split())
        if len(said) > _QUOTED_CHARACTERS:
            said = "..." + said[-_QUOTED_CHARACTERS:]
        message = f"cannot reach monitor {self.monitor}: {reason}" + (f": {said}" if said else "")
        self._end(lambda: MonitorError(self.monitor, message))

    def _ping(self) -> None:
        with self._lock:
            if (now := self.clock.now()) - self._last_ping < TICK:  # another thread was first
                return
            self._last_ping, self._unanswered = now, self._unanswered + 1
        self.request("ping", 0)
        if self._unanswered * TICK > self.patience:
            self.fail(f"its helper has not answered for {self.patience:g} s")

    def _end(self, failure: Callable[[], ProbeError]) -> None:
        with self._lock:
            if self._failure:
                return
            self._failure, self.ended = failure, self.clock.now()
        for inbox in self.inboxes.copy().values():
            inbox.put({"kind": "gone"})
