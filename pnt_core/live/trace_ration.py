"""Which plain probes do without a trace. All of a monitor's traces wait for the same first router."""

from collections import defaultdict, deque
from collections.abc import Iterable
from threading import Lock

from pnt_core.base.clock import Clock
from pnt_core.faults.casebook import Casebook
from pnt_core.inference.halts import halt_of
from pnt_core.network.model import Model
from pnt_core.network.observation import Outcome, Probe

_TRACES, _SECONDS = 2, 4.0
_MOST_TARGETS_TO_CHECK = 50
"""With more, not even the routes of those that answer can all be checked."""


def through_traced_faults(book: Casebook, probes: Iterable[Probe]) -> set[str]:
    """The names of those that cross a place where a trace has stopped. If they are lost, that is no news."""
    if book.reach.moved or not book.means.batches:
        return set()
    halts = filter(None, map(halt_of, book.reach.small.results.values()))
    suspects = {element for halt in halts for element in halt.near}
    return {probe.name for probe in probes if not suspects.isdisjoint(probe.elements.tolist())}


class TraceRation:
    """One fault takes many targets down at once. A few traces place it, and the challenge asks for any more."""

    def __init__(self, model: Model, clock: Clock) -> None:
        self._targets, self._clock, self._lock = model.targets, clock, Lock()
        self._times: dict[tuple[str, Outcome], deque[float]] = defaultdict(lambda: deque(maxlen=_TRACES))

    def allows(self, probe: Probe, outcome: Outcome) -> bool:
        if not (probe.path and probe.path.target in self._targets):
            return True
        if outcome is Outcome.UP and len(self._targets) <= _MOST_TARGETS_TO_CHECK:
            return True
        with self._lock:
            times, now = self._times[probe.path.source, outcome], self._clock.now()
            if len(times) == _TRACES and now - times[0] < _SECONDS:
                return False
            times.append(now)
        return True
