"""The posterior as a product of independent groups of failed sets.

A probe changes few groups, so each keeps its answers for as long as its sets stay the same.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pnt_core.base.arrays import Floats, Ints, random_stream
from pnt_core.inference.allowance import Allowance
from pnt_core.inference.group import Group, regrouped
from pnt_core.inference.open_paths import OpenPaths
from pnt_core.inference.overlaps import Overlaps, left_alone, rows_by_exclusion
from pnt_core.inference.tangle import Tangle
from pnt_core.network.model import Model

FailedSets = Sequence[frozenset[int]]

# Paths can meet a group this small in few ways. Where they open again, it answers for the closed ones too.
_FEW_ELEMENTS = 12


class _Discounts(NamedTuple):
    rows: Ints
    factors: Floats
    lasting: bool
    """Whether it answers for every row, and not only for those that were open."""


class Posterior:
    """Answers queries about any failed sets on one model, quickest when they are like the last ones."""

    def __init__(self, model: Model, seed: int) -> None:
        self._seed = seed
        self._sets: FailedSets = []
        self._groups: list[Group] = []
        self._allowance = Allowance(model.matrix.nnz)
        self._tangle: Tangle | None = None
        self.sampled = 0
        """How many answers have come from samples."""
        # The answers below speak of the rows of these columns, under these priors.
        self._columns, self._priors = model.columns, model.priors.tobytes()
        self._was_open = np.ones(len(model.paths), bool)
        self._reopening = False
        """Whether closed paths have ever opened again, as they do in a window."""
        self._discounts: dict[Group, _Discounts] = {}
        self._exclusions: dict[Group, Ints] = {}
        self._left_alone: dict[frozenset[int], Ints] = {}

    def marginals(self, sets: FailedSets, priors: Floats) -> Floats:
        """`priors`, with the posterior in place for every member of a failed set."""
        marginals = priors.copy()
        marginals[[min(members) for members in sets if len(members) == 1]] = 1.0
        for group in self._groups_of(sets):
            affordable = self._allowance.verdict_pairs(len(group.sets))
            marginals[group.classes.elements] = group.marginals(priors, self._seed, affordable)
            self.sampled += not group.exact
        return marginals

    def discounts(self, sets: FailedSets, paths: OpenPaths, priors: Floats) -> Floats:
        """For every open path, P(works | evidence) over the product of its residual's priors."""
        groups = self._groups_of(sets)
        self._follow(paths)
        if self._priors != priors.tobytes():
            self._priors, self._discounts = priors.tobytes(), {}
        self._allowance.step()
        discounts, tangled = np.ones(len(paths.is_open)), set[frozenset[int]]()
        for group in groups:
            if known := self._discounts.get(group) or self._count(group, paths, priors):
                self._discounts[group] = known
                np.multiply.at(discounts, known.rows, known.factors)
            else:
                tangled |= group.sets
        counted: Floats = discounts[paths.rows]
        return counted * self._sample(tangled, paths, priors) if tangled else counted

    def exclusions(self, sets: FailedSets, paths: OpenPaths) -> Ints:
        """For every open path, how many elements it would leave alone in a failed set by working."""
        groups = self._groups_of(sets)
        self._follow(paths)
        counts = np.zeros(len(paths.is_open), np.int64)
        for group in groups:
            if group not in self._exclusions:
                wanted = paths.is_open | self._reopening
                for members in group.sets.difference(self._left_alone):
                    self._left_alone[members] = left_alone(members, paths.columns, wanted)
                pairs = map(self._left_alone.__getitem__, group.sets)
                self._exclusions[group] = rows_by_exclusion(pairs, paths.columns)
            np.add.at(counts, self._exclusions[group], 1)
        return counts[paths.rows]

    def _count(self, group: Group, paths: OpenPaths, priors: Floats) -> _Discounts | None:
        if not self._allowance.worth_trying(len(group.sets)):
            return None
        lasting = self._reopening and len(group.members) <= _FEW_ELEMENTS
        wanted = paths.is_open | lasting
        rows, overlap_of_row, left_out = Overlaps.of(group.classes.elements, paths.columns, wanted)
        if not len(rows):
            return _Discounts(rows, np.ones(0), lasting)
        queries = left_out.shape[1]
        if circuit := group.circuit(queries, self._allowance.pairs(queries)):
            self._allowance.spend(circuit.pairs, queries)
            return _Discounts(rows, circuit.ratios(group.weights(priors, left_out))[overlap_of_row], lasting)
        self._allowance.give_up(len(group.sets))
        return None

    def _sample(self, sets: set[frozenset[int]], paths: OpenPaths, priors: Floats) -> Floats:
        self.sampled += 1
        self._tangle = self._tangle or Tangle(sets, priors, random_stream(self._seed, "tangle"))
        return self._tangle.discounts(sets, paths, priors)

    def _follow(self, paths: OpenPaths) -> None:
        """Drop the answers that are about other rows, or that lack a row which has opened again."""
        if paths.columns is not self._columns:
            self._columns = paths.columns
            self._discounts, self._exclusions, self._left_alone = {}, {}, {}
        elif paths.is_open is not self._was_open and (paths.is_open > self._was_open).any():
            if not self._reopening:
                self._reopening, self._exclusions, self._left_alone = True, {}, {}
            self._discounts = {group: known for group, known in self._discounts.items() if known.lasting}
        self._was_open = paths.is_open

    def _groups_of(self, sets: FailedSets) -> list[Group]:
        if sets != self._sets:
            self._sets = list(sets)
            shared = {members for members in sets if len(members) > 1}
            before, self._groups = self._groups, regrouped(self._groups, shared)
            for group in set(before).difference(self._groups):
                self._discounts.pop(group, None)
                self._exclusions.pop(group, None)
                for members in group.sets - shared:
                    self._left_alone.pop(members, None)
        return self._groups
