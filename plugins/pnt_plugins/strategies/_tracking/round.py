"""What each path is worth to `track`, given the paths that are in the round already."""

import numpy as np

from pnt_core import Choice, Floats, Ints, Model
from pnt_plugins.strategies._tracking.faults import ALMOST_ONE, Faults
from pnt_plugins.strategies._tracking.patrol import Patrol

_REPAIR_WORTH = 2.0
# Too small to matter, except among paths that are sure to fail, and then among those with nothing new.
_HIDDEN_WORTH = 0.01
_TIE_BREAK = 1e-9


class Round:
    """A *cell* holds those places of one fault that no path of the round tells apart."""

    def __init__(self, model: Model, faults: Faults, patrol: Patrol, width: int) -> None:
        self.choices: list[Choice] = []
        self._model, self._width = model, width
        self._ready = patrol.ready(width)
        self._covered = np.zeros(len(model.elements), bool)
        self._trust = patrol.trust()
        self._idle = _TIE_BREAK * faults.fail_rates.min() * (patrol.now - patrol.probed)

        waits = np.minimum(patrol.now + 1 - patrol.seen_working, patrol.patience(width))
        self._unseen = (faults.unseen + faults.fail_rates) * waits
        self._unasked = _HIDDEN_WORTH * faults.fail_rates * (patrol.now + 1 - patrol.asked)
        self._horizon = float(waits[model.monitored].mean())

        on_path = self._on_paths(faults.places)
        self._missing = 1 - np.minimum(on_path, ALMOST_ONE)
        self._clear = self._missing.prod(axis=0) * np.exp(-np.asarray(model.matrix @ faults.unseen))
        self._cells, self._owners = faults.places, np.arange(len(faults.places))
        repaired = 1 - (1 - faults.repair_rate) * faults.places.sum(axis=1)
        self._repairs = _REPAIR_WORTH * repaired * (repaired / faults.repair_rate)
        self._doubt = self._settled(slice(None), on_path, self._missing)

    def cover(self, element: int) -> None:
        """Add the best path through `element`, unless the round is full or crosses it already."""
        if len(self.choices) < self._width and not self._covered[element]:
            paths = self._model.paths_through(element)
            self._add_best(paths[self._ready[paths]])

    def fill(self) -> None:
        """Add the best paths, one by one, until the round is full."""
        while len(self.choices) < self._width and self._ready.any():
            self._add_best(np.flatnonzero(self._ready))

    def _add_best(self, paths: Ints) -> None:
        if len(paths):
            worth = self._worth()
            best = int(paths[worth[paths].argmax()])
            self.choices.append(Choice(best, float(worth[best])))
            if len(self.choices) < self._width:
                self._suppose(best)

    def _worth(self) -> Floats:
        matrix = self._model.matrix
        news = self._clear * (matrix @ self._unseen + self._doubt) + matrix @ self._unasked
        worth: Floats = self._trust * news + self._idle
        return worth

    def _suppose(self, path: int) -> None:
        """Take from the other paths what `path` is expected to tell."""
        crossed = self._model.elements_of(path)
        self._ready[path], self._covered[crossed] = False, True
        self._unseen[crossed] *= 1 - self._clear[path] * self._trust[path]
        self._unasked[crossed] = 0
        visible = self._trust[path] * self._clear[path] / self._missing[:, path] > 0.5
        split = np.flatnonzero(visible[self._owners] & self._cells[:, crossed].any(axis=1))
        if len(split):
            self._split(split, crossed)

    def _split(self, cells: Ints, crossed: Ints) -> None:
        """Move the crossed places of `cells` to new cells. A repair would show like a fault off the path."""
        before = self._settled_by(cells)
        moved = np.zeros_like(self._cells[cells])
        moved[:, crossed] = self._cells[np.ix_(cells, crossed)]
        added = len(self._cells) + np.arange(len(cells))
        self._cells = np.vstack([self._cells, moved])
        self._cells[cells] -= moved
        self._owners = np.append(self._owners, self._owners[cells])
        self._repairs = np.append(self._repairs, np.zeros(len(cells)))
        self._doubt = np.maximum(self._doubt - before, 0) + self._settled_by(np.append(cells, added))

    def _settled_by(self, cells: Ints) -> Floats:
        return self._settled(cells, self._on_paths(self._cells[cells]), self._missing[self._owners[cells]])

    def _settled(self, cells: Ints | slice, on_path: Floats, missing: Floats) -> Floats:
        """For every path, the doubt about `cells` that it settles, over its chance of `missing` their faults."""
        doubts = self._cells[cells].sum(axis=1, keepdims=True) - on_path
        doubts *= self._horizon
        doubts += self._repairs[cells, None]
        doubts *= on_path
        doubts /= missing
        settled: Floats = doubts.sum(axis=0)
        return settled

    def _on_paths(self, places: Floats) -> Floats:
        """For every row of `places` and every path, the chance that lies on that path."""
        return np.ascontiguousarray((self._model.matrix @ places.T).T)
