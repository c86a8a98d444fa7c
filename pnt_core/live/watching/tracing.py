"""Which of a watch's results get a route check. Routers answer each source about one trace a second."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

from pnt_core.live.probing import Probing
from pnt_core.live.watching.scheduler import Work
from pnt_core.network.observation import Measurement, Observation, Outcome, Probe

# The patrol takes half of what routers allow, so that an inquiry finds their burst unspent.
_SECONDS_BETWEEN_TRACES = 2.0
_EVERY_NTH_TO_EXPLORE = 3
_SECONDS_OF_A_PAUSE = 1.5


class Tracing:
    """Checks each source's routes in turn, and at once that of a path which has just died or come back."""

    def __init__(self, probing: Probing, explore: Callable[[str], Probe | None] | None = None) -> None:
        """`explore` gives a source a trace of a further flow, for some of its turns."""
        self._explore, self._turns = explore, Counter[str]()
        self._probing = probing
        self._down: set[int | None] = set()
        self._detours: dict[int | None, Measurement] = {}
        self._checked_at: dict[int | None, float] = {}
        self._next_turn: dict[str, float] = {}
        self._paused_until = 0.0

    @property
    def has_detours(self) -> bool:
        return bool(self._detours)

    def pause(self) -> None:
        """Begin no routine trace for a moment. A path that dies is still traced."""
        self._paused_until = self._probing.dispatcher.clock.now() + _SECONDS_OF_A_PAUSE

    def patrol(self, probes: Sequence[Probe]) -> Work:
        """The work of a round of the patrol."""
        due, further = set[int | None](), []
        for probe in self._due(probes):
            if exploring := self._exploration(probe):
                further.append(exploring)
            else:
                due.add(probe.index)
                self._checked_at[probe.index] = self._probing.dispatcher.clock.now()

        def measure(probe: Probe) -> Observation:
            def worth_tracing(outcome: Outcome) -> bool:
                if probe.index in self._down:
                    return outcome is Outcome.UP
                if outcome is Outcome.UP:
                    return probe.index in due
                return probe.index in self._detours or self._probing.sends_tests

            return self._probing.measure(probe, worth_tracing)

        return lambda: list(self._probing.dispatcher.each(measure, [*probes, *further]))

    def _exploration(self, probe: Probe) -> Probe | None:
        if not (self._explore and probe.path):
            return None
        self._turns[source := probe.path.source] += 1
        return None if self._turns[source] % _EVERY_NTH_TO_EXPLORE else self._explore(source)

    def _due(self, probes: Sequence[Probe]) -> list[Probe]:
        now, due = self._probing.dispatcher.clock.now(), []
        for probe in sorted(probes, key=lambda probe: self._checked_at.get(probe.index, -1)):
            if (
                probe.path
                and probe.index not in self._down
                and max(self._next_turn.get(probe.path.source, 0), self._paused_until) <= now
            ):
                self._next_turn[probe.path.source] = (
                    now + _SECONDS_BETWEEN_TRACES * self._probing.dispatcher.is_live
                )
                due.append(probe)
        return due

    def noted(self, seen: Observation) -> Observation:
        """`seen`, for the detour that its path was last seen on if its own route was not checked."""
        index, check = seen.probe.index, seen.probe.check
        is_down = seen.outcome is Outcome.DOWN or bool(check and check.lost)
        if index is None or (seen.outcome is Outcome.UNKNOWN and not check):
            return seen
        was_down = index in self._down
        (self._down.add if is_down else self._down.discard)(index)
        if check:
            if self._detours.pop(index, None) and check.reached and not check.changed:
                # The other detours have probably ended too, so they get the next turns.
                self._checked_at |= dict.fromkeys(self._detours, 0.0)
            self._checked_at[index] = self._probing.dispatcher.clock.now()
            if check.changed and isinstance(seen, Measurement):
                self._detours[index] = seen
        elif (detour := self._detours.get(index)) and is_down == was_down:
            return detour.of(replace(detour.probe, check=None, round=seen.probe.round))
        elif detour:
            del self._detours[index]
        return seen
