"""FaCeGreedy (Arrigoni et al., "Failure centrality")."""

from collections import defaultdict

import numpy as np
from pydantic import Field

from pnt_core import Choice, Evidence, Floats, Strategy, hookimpl
from pnt_plugins.strategies.pop import expected_utility


class FaCe(Strategy):
    """PoP with a cheap failure centrality in place of the posterior.

    For an element v in some minimal failed sets, let P_v be their number over the size of their union:

        c(v) = 1                    if v is proven failed
               P_v                  if P_v < 1
               1 - epsilon / P_v    otherwise

    A working element has 0, and any other keeps its prior. P(path works) is the product of 1 - c(v).
    """

    class Options(Strategy.Options):
        epsilon: float = Field(default=0.05, gt=1e-9, lt=1)
        """Keeps the centrality of a mere suspect below 1."""
        exclusion_bonus: bool = False
        """Add the F1 term to the utility, as the paper's definition does and its example does not."""

    options: Options

    def setup(self) -> None:
        self._sets: set[frozenset[int]] = set()
        self._sets_of: dict[int, set[frozenset[int]]] = defaultdict(set)
        self._centralities = self.model.priors.copy()

    def choose(self, evidence: Evidence) -> Choice | None:
        evidence = evidence.distinct()
        centrality = self.scores(evidence)
        centrality[centrality == 1] = 0  # no open path crosses a failed element, and log(0) is undefined
        works = np.exp(evidence.residual_sums(np.log1p(-centrality)))
        exclusions = evidence.exclusions() if self.options.exclusion_bonus else 0
        return evidence.best(expected_utility(evidence.residual_sizes, exclusions, works))

    def scores(self, evidence: Evidence) -> Floats:
        # A probe changes few failed sets, and only their members' centrality moves.
        changed = self._sets.symmetric_difference(evidence.failed_sets)
        self._sets ^= changed
        for failed_set in changed:
            for element in failed_set:
                self._sets_of[element] ^= {failed_set}
        for element in frozenset().union(*changed):
            self._centralities[element] = self._centrality(element)
        return np.where(evidence.working, 0.0, self._centralities)

    def _centrality(self, element: int) -> float:
        if not (sets := self._sets_of[element]):
            return float(self.model.priors[element])
        union = len(frozenset().union(*sets))
        share = len(sets) / union
        return share if share < 1 or union == 1 else 1 - self.options.epsilon / share


@hookimpl
def pnt_strategy() -> type[Strategy]:
    return FaCe
