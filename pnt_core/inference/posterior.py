"""The posterior as a product of independent groups of failed sets.

A probe changes few groups, so each keeps its answers for as long as its sets stay the same.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from pnt_core.base.arrays import Floats, Ints
from pnt_core.inference.group import Group
from pnt_core.network.model import Model

FailedSets = Sequence[frozenset[int]]


class Posterior:
    """Answers queries for one growing body of evidence, whose open paths only ever become fewer."""

    def __init__(self, model: Model, seed: int) -> None:
        self._model = model
        self._seed = seed
        self._sets: FailedSets = ()
        self._groups: dict[frozenset[frozenset[int]], Group] = {}
        # Finding out that a group is past the limit takes long, so larger ones are not tried at each step.
        self._too_tangled = math.inf
        self.exact = True

    def forget(self) -> None:
        """Drop every cached answer, because closed paths may have opened again."""
        self._sets, self._groups = (), {}

    def marginals(self, sets: FailedSets, priors: Floats) -> Floats:
        """`priors`, with the posterior in place for every member of a failed set."""
        marginals = priors.copy()
        marginals[[min(members) for members in sets if len(members) == 1]] = 1.0
        for group in self._groups_of(sets):
            marginals[group.elements] = group.marginals(priors)
            self.exact &= group.exact
        return marginals

    def discounts(self, sets: FailedSets, open_paths: Ints, priors: Floats) -> Floats:
        """For every open path, P(works | evidence) over the product of its residual's priors."""
        discounts = np.ones(len(self._model.paths))
        for group in self._groups_of(sets):
            overlaps = group.overlaps(open_paths)
            discounts[overlaps.paths] *= group.discounts(overlaps, priors, group.size < self._too_tangled)
            if not group.exact:
                self.exact = False
                self._too_tangled = min(self._too_tangled, group.size)
        return discounts[open_paths]

    def exclusions(self, sets: FailedSets, open_paths: Ints) -> Ints:
        """For every open path, how many elements it would leave alone in a failed set by working."""
        counts = np.zeros(len(self._model.paths), np.int64)
        for group in self._groups_of(sets):
            overlaps = group.overlaps(open_paths)
            counts[overlaps.paths] += overlaps.exclusions
        return counts[open_paths]

    def _groups_of(self, sets: FailedSets) -> list[Group]:
        if tuple(sets) != self._sets:
            self._sets = tuple(sets)
            self._groups = {
                key: self._groups.get(key) or Group(key, self._model, self._seed)
                for key in _components([members for members in sets if len(members) > 1])
            }
        return list(self._groups.values())


def _components(sets: FailedSets) -> Iterator[frozenset[frozenset[int]]]:
    """Split `sets` into groups that share no element."""
    sets_of = defaultdict(list)
    for members in sets:
        for element in members:
            sets_of[element].append(members)
    unseen = set(sets)
    for first in sets:
        if first in unseen:
            joined, frontier = {first}, list(first)
            for element in frontier:
                for members in sets_of.pop(element, ()):
                    if members not in joined:
                        joined.add(members)
                        frontier += members
            unseen -= joined
            yield frozenset(joined)
