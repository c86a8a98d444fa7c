"""What has been tried on each path, and what came of it besides counts."""

import numpy as np

from pnt_core.base.arrays import Bools
from pnt_core.network.loss_goal import LossGoal
from pnt_core.network.model import Model
from pnt_core.network.observation import Counted, Observation, Outcome, Unreachable

_MOST_TIMES_ENOUGH = 12
# Each try along a detour counts for the detour, which two are enough to judge.
_MOST_DETOURS = 2


class Tries:
    def __init__(self, model: Model, goal: LossGoal) -> None:
        self._least, self._most = (
            max(1, goal.packets // 10),
            _MOST_TIMES_ENOUGH * max(goal.enough, goal.packets),
        )
        self._packets = [0] * len(model.paths)
        self._detours = np.zeros(len(model.paths), int)
        self._blocked = np.zeros(len(model.paths), bool)
        self.presumed = np.zeros(len(model.elements), bool)
        self.unreachable: set[str] = set()

    @property
    def tried(self) -> Bools:
        return np.array(self._packets) > 0

    @property
    def moved(self) -> Bools:
        """For every path, whether its probes keep taking another route."""
        return self._detours >= _MOST_DETOURS

    @property
    def spent(self) -> Bools:
        """For every path, whether it gave no result or has had all the packets that it deserves."""
        return self._blocked | (np.array(self._packets) >= self._most)

    def note(self, seen: Observation) -> None:
        probe = seen.probe
        paths = list(probe.candidates) or ([] if probe.index is None else [probe.index])
        # A probe that sent few packets still counts for a good part of one, so that every run ends.
        packets = max(seen.sent if isinstance(seen, Counted) else 0, self._least)
        for path in paths:
            self._packets[path] += packets
        if seen.outcome is Outcome.UNKNOWN:
            self._blocked[paths] = True
        if probe.check:
            self.presumed[list(probe.check.presumed)] = True
            self._detours[paths] = (self._detours[paths] + 1) * probe.check.changed
        if isinstance(seen, Unreachable):
            self.unreachable.add(seen.monitor)
        elif self.unreachable and probe.path and seen.outcome is Outcome.UP:
            self.unreachable -= {probe.path.source, probe.path.target}
