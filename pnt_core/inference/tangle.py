"""Samples that follow the groups too tangled to count, from one probe to the next.

Annealing anew for every probe would take minutes in all. Instead, a sample that a new failed set rules out
is replaced by a copy of another, and Gibbs moves make the copies differ again.
"""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from pnt_core.base.arrays import Floats
from pnt_core.inference.group import Classes
from pnt_core.inference.open_paths import OpenPaths
from pnt_core.inference.sampling import SAMPLES, anneal, redraw, resample
from pnt_core.network.columns import Columns

# Samples become fewer as the sets become more, so that a step costs about the same.
_SETS_BY_SAMPLES = 2**17
_FEWEST_SAMPLES = 128
_MOVES_ELSEWHERE = 4
# While no more than this share of the sets has changed, the last estimates stand.
_NEGLIGIBLE = 0.01


class Tangle:
    """Draws of the suspects' states, given that every set holds a failure. They only guide the choice of probes."""

    def __init__(self, sets: set[frozenset[int]], priors: Floats, rng: np.random.Generator) -> None:
        self._priors, self._rng = priors.copy(), rng
        self._slots: dict[frozenset[int], int] = {}
        """Each set's row in `_holds`, which counts its failed members in every sample."""
        self._slots_of: dict[int, set[int]] = defaultdict(set)
        self._free: list[int] = []
        self._estimated_for: Columns | None = None
        samples = _samples_for(sets)
        self._holds = np.zeros((0, samples), np.uint16)
        self._failed = np.zeros((len(priors), samples), bool)
        classes = Classes.of(sets)
        sets_of = [own for own, size in zip(classes.sets, classes.sizes, strict=True) for _ in range(size)]
        self._failed[classes.elements] = anneal(sets_of, priors[classes.elements], rng, samples).failed
        for members in sets:
            self._enter(members)

    def discounts(self, sets: set[frozenset[int]], paths: OpenPaths, priors: Floats) -> Floats:
        """For every open path, P(its members of `sets` work) over the product of their priors."""
        changed = len(sets.symmetric_difference(self._slots))
        alike = self._estimated_for is paths.columns and np.array_equal(priors, self._priors)
        if not alike or changed > _NEGLIGIBLE * len(sets):
            self._follow(sets, priors)
            self._estimated_for, self._discounts = paths.columns, self._estimate(paths)
        return self._discounts[paths.rows]

    def _follow(self, sets: set[frozenset[int]], priors: Floats) -> None:
        """Make the samples those of `sets` and `priors`."""
        if (samples := _samples_for(sets)) < self._failed.shape[1]:
            self._failed, self._holds = self._failed[:, :samples].copy(), self._holds[:, :samples].copy()
        added, dropped = sets.difference(self._slots), self._slots.keys() - sets
        moved = set[int]().union(*added)
        for element in moved.difference(self._slots_of):
            self._failed[element] = self._rng.random(self._failed.shape[1]) < self._priors[element]
        for members in added:
            self._require(members)
        for members in dropped:
            self._leave(members)
        suspects = list(self._slots_of)
        if not np.array_equal(priors[suspects], self._priors[suspects]):
            change = _log_odds(priors[suspects]) - _log_odds(self._priors[suspects])
            kept = resample(change @ self._failed[suspects], self._rng)
            self._failed, self._holds = self._failed.take(kept, axis=1), self._holds.take(kept, axis=1)
            moved.update(suspects)
        self._priors = priors.copy()
        if moved or dropped:
            elsewhere = self._rng.integers(len(suspects), size=_MOVES_ELSEWHERE)
            self._move([*moved, *(suspects[one] for one in elsewhere)])

    def _estimate(self, paths: OpenPaths) -> Floats:
        suspects, samples = list(self._slots_of), self._failed.shape[1]
        failed = self._failed[suspects]
        words = np.zeros((samples // 64, len(self._priors) + 1), np.uint64)
        words[:, suspects] = np.packbits(failed, axis=1).view(np.uint64).T
        # The last row may be empty, and reduceat needs an entry at its start: an element that never fails.
        elements, starts = np.append(paths.matrix.indices, len(self._priors)), paths.matrix.indptr[:-1]
        crossed = [np.bitwise_or.reduceat(word[elements], starts) for word in words]
        down = np.bitwise_count(crossed).sum(axis=0)

        def all_work(chances: Floats) -> Floats:
            logs = np.zeros(len(self._priors))
            logs[suspects] = np.log1p(-chances)
            works: Floats = np.exp(np.asarray(paths.matrix @ logs).clip(-600))
            return works

        # One more sample, in which suspects fail independently, ranks the paths that work in no other.
        up = samples - down + all_work(failed.sum(axis=1) / (samples + 1))
        discounts: Floats = np.minimum(up / (samples + 1) / all_work(self._priors[suspects]), 1.0)
        return discounts

    def _require(self, members: frozenset[int]) -> None:
        """Add a set, and replace the samples in which it holds no failure. If that is all, give it one."""
        slot = self._enter(members)
        holds = self._holds[slot]
        if not holds.any():
            likeliest = max(members, key=lambda one: (self._priors[one], len(self._slots_of[one])))
            self._holds[list(self._slots_of[likeliest])] += 1
            self._failed[likeliest] = True
        elif len(ruled_out := np.flatnonzero(holds == 0)):
            survivors = np.flatnonzero(holds)
            copied = survivors[self._rng.integers(len(survivors), size=len(ruled_out))]
            for table in (self._failed, self._holds):
                table[:, ruled_out] = table[:, copied]

    def _move(self, elements: Iterable[int]) -> None:
        for element in elements:
            slots = np.fromiter(self._slots_of[element], np.intp)
            redraw(self._failed[element], self._holds, slots, float(self._priors[element]), self._rng)

    def _enter(self, members: frozenset[int]) -> int:
        if not self._free:
            self._free += range(len(self._holds), len(self._holds) + 64)
            self._holds = np.pad(self._holds, ((0, 64), (0, 0)))
        self._slots[members] = slot = self._free.pop()
        self._holds[slot] = self._failed[list(members)].sum(axis=0)
        for element in members:
            self._slots_of[element].add(slot)
        return slot

    def _leave(self, members: frozenset[int]) -> None:
        self._free.append(slot := self._slots.pop(members))
        for element in members:
            self._slots_of[element].remove(slot)
            if not self._slots_of[element]:
                del self._slots_of[element]


def _log_odds(chances: Floats) -> Floats:
    return np.log(chances / (1 - chances))


def _samples_for(sets: set[frozenset[int]]) -> int:
    samples = SAMPLES
    while samples > _FEWEST_SAMPLES and samples * len(sets) > _SETS_BY_SAMPLES:
        samples //= 2
    return samples
