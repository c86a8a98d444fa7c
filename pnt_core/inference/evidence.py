"""Everything that follows from the probes so far."""

from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike

from pnt_core.base.arrays import Bools, Floats, Ints, first_best, read_only
from pnt_core.inference.posterior import Posterior
from pnt_core.inference.reroutes import Reroutes
from pnt_core.network.model import Model
from pnt_core.network.observation import Choice, Observation, Outcome, Probe, State, Unreachable

# With fewer entries than this, slicing a sparse matrix costs more than it saves.
_WORTH_SLICING = 10_000

# What is known short of proof moves an element's odds by this factor: enough to break a tie.
_HINT = 4.0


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
        self._probed = np.zeros(len(model.paths), bool)
        self._answered = np.zeros(len(model.paths), bool)
        self._presumed = np.zeros(len(model.elements), bool)
        self._unreachable: set[str] = set()
        self._reroutes = Reroutes(model)
        self._posterior = Posterior(model, seed)
        self._open: Ints | None = None
        self._priors: Floats | None = None
        self._forget_proofs()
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
        return [seen for seen in self._downs() if not self.blamed(seen)]

    @property
    def converged(self) -> bool:
        """Whether every path's outcome is known or follows from the evidence."""
        return not np.any(self._unsettled() & ~self._answered)

    @property
    def exact(self) -> bool:
        """False once any probability has been sampled because exact counting would take too long."""
        return self._posterior.exact

    def residual(self, elements: Ints) -> frozenset[int]:
        """Those of `elements` that are not proven working."""
        return frozenset(elements[~self._working[elements]].tolist())

    def blamed(self, failure: Observation) -> frozenset[int]:
        """The elements that may have made a probe fail."""
        elements, check = failure.probe.elements, failure.probe.check
        # While flows are being moved, this one may have been too, just past its last answer.
        if check and check.alternatives and self._reroutes:
            elements = np.concatenate([elements, check.alternatives])
        return self.residual(elements)

    def states(self) -> list[State]:
        """Every element's state."""
        order = [State.WORKING, State.FAILED, State.SUSPECT, State.UNKNOWN, State.UNMONITORED]
        codes = np.select([self._working, self.failed, self.suspect, self.model.monitored], range(4), 4)
        return [order[code] for code in codes.tolist()]

    def probabilities(self, priors: Floats | None = None) -> Floats:
        """P(element has failed | evidence) for every element, under `priors` or else its own."""
        priors = self.priors if priors is None else priors
        return self._posterior.marginals(self._sets, np.where(self._working, 0.0, priors))

    # What is known short of proof

    @property
    def priors(self) -> Floats:
        """The model's priors, moved by changed routes, unconfirmed hops and monitors that cannot be reached."""
        if self._priors is None:
            self._priors = priors = self.model.priors
            if self._presumed.any() or self._unreachable:
                factors = np.where(self._presumed, 1 / _HINT, 1.0)
                factors[[name in self._unreachable for name in self.model.elements]] = _HINT
                priors = np.where(factors == 1, priors, priors * factors / (1 - priors + priors * factors))
            self._priors = read_only(
                self._reroutes.raised(priors, self._working) if self._reroutes else priors
            )
        return self._priors

    @property
    def abandoned(self) -> Bools:
        """For every element, whether routes have left it, and no probe has been seen to cross it since."""
        return self._reroutes.abandoned & ~self._working

    @property
    def presumed(self) -> Bools:
        """For every element, whether packets probably crossed it, though no trace confirmed that."""
        return self._presumed & ~self._working

    @property
    def routed_around(self) -> list[list[int]]:
        """Groups of abandoned elements, likeliest first. One member of each would explain every changed route."""
        return [found.elements for found in self._reroutes.explanations(self._working)]

    @property
    def unreachable(self) -> list[str]:
        """The monitors that could not be reached when they were last needed."""
        return sorted(self._unreachable)

    def outdated(self) -> list[Probe]:
        """The probes to repeat, since what they proved has been abandoned by another route since."""
        return list(self._reroutes.outdated(self._working))

    # The open paths

    @property
    def open_paths(self) -> Ints:
        """The indices of the untried paths whose outcome does not follow from the evidence, ascending."""
        if self._open is None:
            self._open = read_only(np.flatnonzero(self._unsettled() & ~self._probed))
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
        priors = self.priors if priors is None else priors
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
        self._open = self._priors = None
        for seen in observations:
            self._note_probe(seen)
        if [seen for seen in observations if self._reroutes.note(seen)]:
            self._forget_proofs()
            observations = self._observations
        elif self._reroutes:  # paths that the changes had closed may open again
            self._forget_closed_paths()
        if proofs := [self._reroutes.proofs(seen) for seen in observations]:
            self._prove_working(self.residual(np.concatenate(proofs)))
        self._add_failures(seen for seen in observations if seen.outcome is Outcome.DOWN)

    def _note_probe(self, seen: Observation) -> None:
        probe = seen.probe
        paths = list(probe.candidates) or ([] if probe.index is None else [probe.index])
        self._probed[paths] = True
        self._answered[paths] |= seen.outcome is not Outcome.UNKNOWN
        if probe.check:
            self._presumed[list(probe.check.presumed)] = True
        if isinstance(seen, Unreachable):
            self._unreachable.add(seen.monitor)
        elif self._unreachable and probe.path and seen.outcome is Outcome.UP:
            self._unreachable -= {probe.path.source, probe.path.target}

    def _forget_proofs(self) -> None:
        self._working = np.zeros(len(self.model.elements), bool)
        self._sizes = np.diff(self.model.matrix.indptr).astype(np.int64)
        self._forget_failures()

    def _forget_failures(self) -> None:
        self._sets: list[frozenset[int]] = []
        self._doomed = np.zeros(len(self.model.paths), bool)
        self._forget_closed_paths()

    def _forget_closed_paths(self) -> None:
        self._rows: Ints = np.arange(len(self.model.paths))
        self._row_matrix = self.model.matrix
        self._posterior.forget()

    def _unsettled(self) -> Bools:
        """For every path, whether its outcome does not follow from the evidence."""
        unsettled: Bools = (self._sizes > 0) & ~self._doomed
        return unsettled & ~self._reroutes.exhausted(self._working) if self._reroutes else unsettled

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
            self._forget_failures()
            self._add_failures(self._downs())

    def _add_failures(self, downs: Iterable[Observation]) -> None:
        self._add_sets(filter(None, map(self.blamed, downs)))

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
