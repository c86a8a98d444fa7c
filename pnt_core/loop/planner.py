"""Makes rounds of probes out of a strategy that chooses one at a time.

The strategy is asked again and again, supposing each time that its earlier choices work. Most do, and
a round in which all do is just what probing one at a time would have chosen.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pnt_core.base.errors import PluginError
from pnt_core.inference.evidence import Evidence
from pnt_core.inference.noise.evidence import most_tries
from pnt_core.inference.window import Window
from pnt_core.loop.chooser import Chooser
from pnt_core.network.observation import Measurement, Observation, Outcome, Probe, RouteCheck

# Routes that never settle must not keep a run going.
_MOST_REPEATS = 3


class Planner:
    """With `hurried`, rounds are planned to end soon, and to be few, at the cost of some probes."""

    def __init__(
        self, chooser: Chooser, new_chooser: Callable[[], Chooser], window: Window, hurried: bool = False
    ) -> None:
        self._hurried = hurried
        self.chooser = chooser
        self.rounds = 0
        """The number of the latest round."""
        self.exact = True
        self._new_chooser = new_chooser
        self._window = window
        self._told = 0
        self._last_probed = np.full(len(window.evidence.model.paths), -1)
        self._tested_sets: Counter[bytes] = Counter()
        self._supposed: set[int | None] = set()
        self._misled = False
        self._repeated: Counter[str] = Counter()

    def plan(self, most: int) -> list[Probe]:
        """The next round, of at most `most` probes. It is empty when there is nothing left to learn."""
        self._supposed.clear()
        # Without a window the run has to end, which only the evidence can decide.
        chosen = self.chooser.own_round(most) if self._window.size is not None else None
        first = None if chosen else self._first()
        chosen = chosen or ([first] if first else self._repeats(most))
        self.rounds += bool(chosen)
        probes = [replace(probe, round=self.rounds) for probe in chosen]
        if first and most > 1 and not self.chooser.strategy.needs_free_routing:
            self._extend(probes, min(most, self._window.size or most))
            if self._hurried and self._window.evidence.failed_sets:
                self._add_open_paths(probes, most)
        return probes

    def start_over(self) -> None:
        """The window has been emptied, and the strategy must forget it too."""
        self.chooser, self._misled = self._new_chooser(), False
        self._repeated.clear()

    def note(self, seen: Observation) -> None:
        probe = seen.probe
        if probe.index is not None:
            self._last_probed[probe.index] = self._told
        self._told += 1
        if self._window.size is not None:
            self.chooser.learn(seen)
        self.rounds = max(self.rounds, probe.round)
        if probe.index is not None and probe.index in self._supposed:
            planned = self._window.evidence.model.elements_of(probe.index)
            self._misled |= seen.outcome is not Outcome.UP or not np.array_equal(probe.elements, planned)

    def _first(self) -> Probe | None:
        self._window.make_room()
        evidence = self._window.evidence
        probe = self.chooser.choose(evidence)
        if self._window.size is not None:
            return probe or self._longest_ago([])
        if probe and self._is_repeat(probe, evidence):
            if not self._misled:
                what = f"path {probe.name!r}" if probe.path else "a set of elements"
                raise PluginError(f"{self.chooser.who} chose {what} a second time")
            probe = None
        # Noisy results cannot be played again, since a path may have several.
        if probe is None and self._misled and len(evidence.open_paths) and not evidence.model.noise:
            return self._first_missed(evidence)
        return probe

    def _repeats(self, most: int) -> list[Probe]:
        probes = [one for one in self._window.evidence.outdated() if self._repeated[one.name] < _MOST_REPEATS]
        self._repeated.update(probe.name for probe in probes[:most])
        return probes[:most]

    def _is_repeat(self, probe: Probe, evidence: Evidence) -> bool:
        if probe.index is not None:
            return bool(evidence.probed[probe.index])
        self._tested_sets[tested := probe.elements.tobytes()] += 1
        return self._tested_sets[tested] > most_tries(evidence.model)

    def _extend(self, probes: list[Probe], most: int) -> None:
        supposed, sent_by = self._window.copy(), Counter[str]()
        while len(probes) < most:
            self._supposed.add(probes[-1].index)
            sent_by.update(probes[-1].path.hops[:1] if probes[-1].path else ())
            supposed.add(_as_planned(probes[-1]))
            supposed.make_room()
            probe = self.chooser.choose(supposed.evidence)
            if supposed.size is not None:
                if probe is None or probe.index in self._supposed:
                    probe = self._longest_ago(probes) if len(probes) < len(self._last_probed) else None
            elif probe and self._is_repeat(probe, supposed.evidence):
                probe, self._misled = None, True
            if probe is None:
                break
            if self._hurried:
                probe = self._from_a_quiet_source(probe, supposed.evidence, sent_by)
            probes.append(replace(probe, round=self.rounds))
        self.exact &= supposed.exact

    def _from_a_quiet_source(self, probe: Probe, evidence: Evidence, sent_by: Counter[str]) -> Probe:
        """A path that tests just the same elements. A round's traces wait for those of their own source."""
        model, residual = evidence.model, evidence.residual(probe.elements)
        if not (residual and probe.path and sent_by[probe.path.source]):
            return probe
        through = np.flatnonzero(model.columns.flags(model.columns.through_all(residual)) & ~evidence.probed)
        alike = (path for path in through.tolist() if evidence.residual(model.elements_of(path)) == residual)
        best = min(alike, key=lambda path: sent_by[model.paths[path].source], default=probe.index)
        if best is None or sent_by[model.paths[best].source] >= sent_by[probe.path.source]:
            return probe
        self._misled = True  # the strategy may yet choose its own again
        return Probe.along(model, best, probe.utility)

    def _add_open_paths(self, probes: list[Probe], most: int) -> None:
        evidence = self._window.evidence
        others = np.setdiff1d(evidence.open_paths, [one.index for one in probes if one.index is not None])
        if 0 < len(others) <= most - len(probes):
            probes += [
                replace(Probe.along(evidence.model, one), round=self.rounds) for one in others.tolist()
            ]
            self._misled = True  # the strategy may yet choose one of them

    def _longest_ago(self, pending: list[Probe]) -> Probe:
        times = self._last_probed.copy()
        times[[probe.index for probe in pending if probe.index is not None]] = self._told
        return Probe.along(self._window.evidence.model, int(times.argmin()))

    def _first_missed(self, evidence: Evidence) -> Probe | None:
        """The first open path that a run of one probe at a time would have chosen, if there is one.

        A strategy that remembers what it was shown can stop too early after a wrong supposition. So a new
        one is led through the real results, and takes over if it asks for more.
        """
        chooser, shown = self._new_chooser(), self._window.fresh().evidence
        results = {seen.probe.index: seen for seen in evidence.observations}
        while (probe := chooser.choose(shown)) and not self._is_repeat(probe, shown):
            if probe.index in evidence.open_paths:
                self.chooser = chooser
                return probe
            residual = evidence.residual(probe.elements)
            doomed = any(map(residual.issuperset, evidence.failed_sets))
            follows = Outcome.DOWN if doomed else Outcome.UNKNOWN if residual else Outcome.UP
            shown.add(results.get(probe.index) or Measurement(probe, follows))
        return None


def _as_planned(probe: Probe) -> Observation:
    """Up, and seen to keep to its route."""
    check = RouteCheck(probe.path.hops, reached=True) if probe.path else None
    return Measurement(replace(probe, check=check), Outcome.UP)
