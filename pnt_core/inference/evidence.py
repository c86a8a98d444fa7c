"""Everything that follows from the probes so far."""

from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike

from pnt_core.base.arrays import Bools, Floats, Ints, first_best, read_only
from pnt_core.inference.posterior import Posterior
from pnt_core.network.model import Model
from pnt_core.network.observation import Choice, Observation, Outcome, State

# With fewer entries than this, slicing a sparse matrix costs more than it saves.
_WORTH_SLICING = 10_000


class Evidence:
    """The elements proven working, and the minimal sets that each hold a failure.

    A path's *residual* is its elements not yet proven working. A path is *open* while its outcome
    does not follow from the evidence. Methods that speak of open paths return one value for each
    entry of `open_paths`, so that a strategy is a formula over arrays:

    >>> from pnt_core import Model, Path, PathList
    >>> evidence = Evidence(Model(PathList([Path("m1", ("a",)), Path("m2", ("a", "b"))])))
    >>> evidence.best(evidence.residual_sizes * evidence.path_probabilities()).path
    1

    Where results contradict each other, the working path wins and the failed one is `unexplained`.
    """

    def __init__(self, model: Model, observations: Iterable[Observation] = (), seed: int = 0) -> None:
        self.model = model
        self._observations: list[Observation] = []
        self._working = np.zeros(len(model.elements), bool)
        self._sizes = np.diff(model.matrix.indptr).astype(np.int64)
        self._doomed = np.zeros(len(model.paths), bool)
        self._probed = np.zeros(len(model.paths), bool)
        self._sets: list[frozenset[int]] = []
        self._open: Ints | None = None
        self._rows: Ints = np.arange(len(model.paths))
        self._row_matrix = model.matrix
        self._posterior = Posterior(model, seed)
        self._record(list(observations))

    # What is known

    @property
    def observations(self) -> Sequence[Observation]:
        """The results that this evidence rests on, oldest first."""
        return self._observations

    @property
    def working(self) -> Bools:
        """For every element, whether it is proven working."""
        return read_only(self._working)

    @property
    def failed(self) -> Bools:
        """For every element, whether it is proven failed."""
        return self._members(group for group in self._sets if len(group) == 1)

    @property
    def suspect(self) -> Bools:
        """For every element, whether it shares a minimal failed set with others."""
        return self._members(group for group in self._sets if len(group) > 1)

    @property
    def failed_sets(self) -> tuple[frozenset[int], ...]:
        """The minimal sets of elements that are known to hold a failure."""
        return tuple(self._sets)

    @property
    def probed(self) -> Bools:
        """For every path, whether it has been tried."""
        return read_only(self._probed)

    @property
    def unexplained(self) -> list[Observation]:
        """The failed probes all of whose elements are proven working."""
        return [seen for seen in self._downs() if self._working[seen.probe.elements].all()]

    @property
    def converged(self) -> bool:
        """Whether every path's outcome is known or follows from the evidence."""
        return not np.any((self._sizes > 0) & ~self._doomed)

    @property
    def exact(self) -> bool:
        """False once any probability has been sampled because exact counting would take too long."""
        return self._posterior.exact

    def residual(self, elements: Ints) -> frozenset[int]:
        """Those of `elements` that are not proven working."""
        return frozenset(elements[~self._working[elements]].tolist())

    def states(self) -> list[State]:
        """Every element's state."""
        order = [State.WORKING, State.FAILED, State.SUSPECT, State.UNKNOWN, State.UNMONITORED]
        codes = np.select([self._working, self.failed, self.suspect, self.model.monitored], range(4), 4)
        return [order[code] for code in codes.tolist()]

    def probabilities(self, priors: Floats | None = None) -> Floats:
        """P(element has failed | evidence) for every element, under the model's priors or `priors`."""
        priors = self.model.priors if priors is None else priors
        return self._posterior.marginals(self._sets, np.where(self._working, 0.0, priors))

    # The open paths

    @property
    def open_paths(self) -> Ints:
        """The indices of the untried paths whose outcome does not follow from the evidence, ascending."""
        if self._open is None:
            self._open = read_only(np.flatnonzero((self._sizes > 0) & ~(self._doomed | self._probed)))
        return self._open

    @property
    def residual_sizes(self) -> Ints:
        """For every open path, how many of its elements are not proven working."""
        return self._sizes[self.open_paths]

    def residual_sums(self, weights: Floats | Bools) -> Floats:
        """For every open path, the sum over its residual of `weights`, which has one value per element."""
        self._shed_closed_rows()
        sums = np.empty(len(self._sizes))
        sums[self._rows] = self._row_matrix @ np.where(self._working, 0.0, weights)
        return sums[self.open_paths]

    def element_sums(self, weights: Floats) -> Floats:
        """For every element not proven working, the sum of `weights` over the open paths through it."""
        self._shed_closed_rows()
        spread = np.zeros(len(self._sizes))
        spread[self.open_paths] = weights
        return np.where(self._working, 0.0, np.asarray(self._row_matrix.T @ spread[self._rows]))

    def path_probabilities(self, priors: Floats | None = None) -> Floats:
        """For every open path, the joint P(path works | evidence)."""
        priors = self.model.priors if priors is None else priors
        by_prior = np.exp(self.residual_sums(np.log1p(-priors)))
        return by_prior * self._posterior.discounts(self._sets, self.open_paths, priors)

    def exclusions(self) -> Ints:
        """For every open path, how many elements would newly be proven failed if it worked."""
        return self._posterior.exclusions(self._sets, self.open_paths)

    def best(self, utilities: ArrayLike) -> Choice | None:
        """The open path of most utility, or None if none is open. Ties go to the lowest index."""
        values = np.asarray(utilities, dtype=float)
        if values.shape != self.open_paths.shape:
            raise ValueError(
                f"expected {len(self.open_paths)} utilities, one per open path, not {values.size}"
            )
        if not len(values):
            return None
        winner = first_best(values)
        return Choice(int(self.open_paths[winner]), float(values[winner]))

    # Learning

    def add(self, observation: Observation) -> None:
        """Take in one more result. The loop calls this; a strategy never does."""
        self._record([observation])

    def _record(self, observations: list[Observation]) -> None:
        self._observations += observations
        self._open = None
        for seen in observations:
            if seen.probe.index is not None:
                self._probed[seen.probe.index] = True
        if ups := [seen.probe.elements for seen in observations if seen.outcome is Outcome.UP]:
            self._prove_working(self.residual(np.concatenate(ups)))
        self._add_failures(seen for seen in observations if seen.outcome is Outcome.DOWN)

    def _prove_working(self, fresh: frozenset[int]) -> None:
        if not fresh:
            return
        self._working[list(fresh)] = True
        self._sizes -= self.model.crossings(fresh)
        shrunk = [group - fresh for group in self._sets if not group.isdisjoint(fresh)]
        if all(shrunk):
            self._sets = [group for group in self._sets if group.isdisjoint(fresh)]
            self._add_sets(shrunk)
        else:
            # A contradiction voids a set, and so revives the larger ones that it had made redundant.
            self._sets = []
            self._doomed[:] = False
            self._rows, self._row_matrix = np.arange(len(self._sizes)), self.model.matrix
            self._posterior.forget()
            self._add_failures(self._downs())

    def _add_failures(self, downs: Iterable[Observation]) -> None:
        self._add_sets(filter(None, (self.residual(seen.probe.elements) for seen in downs)))

    def _add_sets(self, groups: Iterable[frozenset[int]]) -> None:
        for group in sorted(groups, key=len):
            if not any(map(group.issuperset, self._sets)):
                self._sets = [known for known in self._sets if not group <= known]
                self._sets.append(group)
                self._doomed |= self.model.crossings(group) == len(group)

    def _downs(self) -> list[Observation]:
        return [seen for seen in self._observations if seen.outcome is Outcome.DOWN]

    def _members(self, groups: Iterable[frozenset[int]]) -> Bools:
        members = np.zeros(len(self._working), bool)
        members[list(chain.from_iterable(groups))] = True
        return members

    def _shed_closed_rows(self) -> None:
        """Once most of the matrix is settled, multiply only by the rest."""
        entries = self._row_matrix.nnz
        if entries > _WORTH_SLICING and 2 * self.residual_sizes.sum() < entries:
            self._rows = self.open_paths
            self._row_matrix = self.model.matrix[self._rows]
            self._row_matrix.data[self._working[self._row_matrix.indices]] = 0
            self._row_matrix.eliminate_zeros()
