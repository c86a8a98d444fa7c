"""Where `track` has looked and when, and which paths have not told it what it asked."""

import math

import numpy as np

from pnt_core import Bools, Floats, Ints, Model

# No element waits for longer than it takes to cover the network this many times.
_COVERS_OF_PATIENCE = 3
# A path's worth is multiplied by this for each probe in a row that missed, down to a floor.
_DISTRUST = 0.25
_MOST_MISSES = 12
# A path without results may rest for this many steps even where rounds are so wide that patience is less.
_LONG_REST = 8


class Patrol:
    def __init__(self, model: Model) -> None:
        self.now = 0
        self.seen_working = np.zeros(len(model.elements), int)
        """For every element, the last step in which packets passed it."""
        self.asked = np.zeros(len(model.elements), int)
        """For every element, the last step in which a path through it was probed."""
        self.probed = np.zeros(len(model.paths), int)
        """For every path, the last step in which it was probed."""
        self._model = model
        self._cover = len(model.greedy_cover())
        self._misses = np.zeros(len(model.paths), int)
        self._silences = np.zeros(len(model.paths), int)
        monitors, ends = np.unique([(path.source, path.target) for path in model.paths], return_inverse=True)
        self._ends: Ints = ends.reshape(-1, 2).T
        self._monitor_silences = np.zeros(len(monitors), int)

    def note(self, path: int, missed: bool, silent: bool) -> None:
        """A probe has `missed` if it left its path untested, and is `silent` if it told nothing at all."""
        self.asked[self._model.elements_of(path)] = self.probed[path] = self.now
        self._misses[path] = missed * (self._misses[path] + 1)
        self._silences[path] = silent * (self._silences[path] + 1)
        ends = self._ends[:, path]
        self._monitor_silences[ends] = silent * (self._monitor_silences[ends] + 1)

    def patience(self, width: int) -> int:
        """The most steps that an element should go unprobed, in rounds of `width`."""
        return math.ceil(_COVERS_OF_PATIENCE * self._cover / width)

    def overdue(self, width: int) -> Ints:
        """The elements that must be probed in the next step, those that have waited longest first."""
        late = np.flatnonzero((self.now + 1 - self.asked >= self.patience(width)) & self._model.monitored)
        return late[np.argsort(self.asked[late], kind="stable")]

    def trust(self) -> Floats:
        """For every path, the share of its worth to expect. One silence says nothing yet of a monitor."""
        sources, targets = self._monitor_silences[self._ends]
        misses = np.maximum(self._misses, np.maximum(sources, targets) - 1)
        trust: Floats = (_DISTRUST ** np.arange(_MOST_MISSES + 1))[np.minimum(misses, _MOST_MISSES)]
        return trust

    def ready(self, width: int) -> Bools:
        """For every path, whether it may be probed next. Each silence in a row doubles its rest."""
        rests = np.minimum(1 << np.minimum(self._silences, 30), max(self.patience(width), _LONG_REST))
        ready: Bools = (self._silences == 0) | (self.probed + rests <= self.now + 1)
        if not ready.any():
            ready[self.probed.argmin()] = True
        return ready
