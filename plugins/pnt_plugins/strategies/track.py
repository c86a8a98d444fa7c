"""A strategy of pnt's own for changing networks, which weighs results by their age."""

import numpy as np
from pydantic import Field

from pnt_core import Bools, Choice, Evidence, Floats, Observation, Outcome, Strategy, Tracker, hookimpl
from pnt_plugins.strategies._faults import Faults


class Track(Tracker):
    """Keep each element's probability of being failed now, and probe where the outcome is least certain."""

    class Options(Tracker.Options):
        fail_rate: float = Field(default=0.001, ge=1e-9, le=0.5)
        """The chance per step that a working element fails."""
        repair_rate: float = Field(default=0.02, ge=1e-9, le=0.5)
        """The chance per step that a failed element recovers."""
        threshold: float = Field(default=0.9, gt=0, le=1)
        """The probability from which an element is named as failed."""

    options: Options

    def setup(self) -> None:
        rates = np.full(len(self.model.elements), self.options.fail_rate)
        self._faults = Faults(rates, self.options.repair_rate)
        self._now = 0
        self._patrolling = False
        self._asked = np.zeros(len(rates))
        self._tried = np.zeros(len(self.model.paths))
        self._misses = np.zeros(len(self.model.paths))

    def learn(self, observation: Observation) -> None:
        probe = observation.probe
        if probe.round > self._now:
            self._faults.drift(probe.round - self._now)
            self._now = probe.round
        if probe.check:
            self._faults.clear(np.array(probe.check.forwarded, int))
        if observation.outcome is Outcome.UP:
            self._faults.clear(probe.elements)
        elif observation.outcome is Outcome.DOWN and len(probe.elements):
            self._faults.blame(probe.elements)
        if probe.index is not None:
            missed = observation.outcome is Outcome.UNKNOWN or bool(probe.check and probe.check.changed)
            self._misses[probe.index] = min(self._misses[probe.index] + 1, 8) if missed else 0
            self._asked[self.model.elements_of(probe.index)] = self._tried[probe.index] = self._now

    def choose_round(self, most: int) -> list[Choice]:
        self._patrolling = True
        matrix, faults = self.model.matrix, self._faults
        here = (matrix @ faults.places.T).clip(0, 1)
        clear = (1 - here).prod(axis=1)
        doubt = clear * (1 - clear)
        waits = self._now + 1 - self._asked
        urgency = (faults.unseen + faults.fail_rates) * waits / waits[self.model.monitored].mean()
        trust = 0.25**self._misses
        chosen: list[int] = []
        for _ in range(min(most, len(clear))):
            worth = trust * (doubt + (clear + 0.01) * (matrix @ urgency)) + 1e-9 * (self._now - self._tried)
            worth[chosen] = -1
            chosen.append(int(worth.argmax()))
            crossed = self.model.elements_of(chosen[-1])
            urgency[crossed] *= 1 - 0.99 * clear[chosen[-1]]
            doubt[(here @ here[chosen[-1]]) > 0.01] *= 0.5
        return [Choice(path) for path in chosen]

    def scores(self, evidence: Evidence) -> Floats | None:
        return self._faults.probabilities() if self._patrolling else None

    def named(self) -> Bools:
        return self._faults.probabilities() >= self.options.threshold


@hookimpl
def pnt_strategy() -> type[Strategy]:
    return Track
