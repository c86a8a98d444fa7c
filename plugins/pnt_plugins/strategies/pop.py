"""PoPGreedy (Arrigoni et al., "The PoPGreedy approach")."""

from pnt_core import Choice, Evidence, Floats, Ints, Strategy, hookimpl


def expected_utility(residual: Ints, exclusions: Ints | int, works: Floats) -> Floats:
    """U = (|m| + |F1|) P(works) + floor(1 / |m|) P(fails), the expected number of elements resolved."""
    utility: Floats = (residual + exclusions) * works + (residual == 1) * (1 - works)
    return utility


class PoP(Strategy):
    """Probe the path of most expected utility under the exact posterior.

    A working path proves its residual m working, and proves failed the elements F1 that it leaves
    alone in a failed set. A failed path resolves an element only if |m| = 1.
    """

    def choose(self, evidence: Evidence) -> Choice | None:
        evidence = evidence.distinct()
        works = evidence.path_probabilities()
        return evidence.best(expected_utility(evidence.residual_sizes, evidence.exclusions(), works))


@hookimpl
def pnt_strategy() -> type[Strategy]:
    return PoP
