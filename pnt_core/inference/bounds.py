"""The paper's guarantee for PoP against the optimal policy (its section "Optimality approximation")."""

import math

from pnt_core.base.errors import InputError
from pnt_core.network.model import check_prior


def submodularity_ratio(prior: float, longest_path: int, max_failed_paths: int) -> float:
    """The paper's alpha = Delta_min / Delta'_max, a lower bound on the adaptive submodularity ratio.

    With L = `longest_path` and d = `max_failed_paths`, the most failed paths through one element:

        Delta_min  = (L + d) * (1 - p / (1 + (1 - p) * (p**d - 1))) ** L
        Delta'_max = n * (1 - p) ** n, where n is -1 / ln(1 - p), rounded

    The paper's factor |m| + |F1| is taken at its worst case: the longest path, and |F1| = d.

    >>> round(submodularity_ratio(0.1, longest_path=4, max_failed_paths=1), 4)
    0.0722
    """
    check_prior(prior)
    if longest_path < 1 or max_failed_paths < 0:
        raise InputError("longest_path must be at least 1, and max_failed_paths at least 0")
    spared = (1 - prior) * prior**max_failed_paths  # the paper's fraction, rearranged so that nothing cancels
    least = (longest_path + max_failed_paths) * (spared / (prior + spared)) ** longest_path
    best_length = max(1, round(-1 / math.log1p(-prior)))
    return min(1.0, least / (best_length * (1 - prior) ** best_length))


def approximation_bound(alpha: float, budget: int, optimal_steps: int) -> float:
    """The share 1 - exp(-alpha K / k) of the optimal policy's expected utility that PoP reaches.

    K is PoP's `budget`, and k is `optimal_steps`, the height of the optimal policy's decision tree.

    >>> round(approximation_bound(0.842, budget=4, optimal_steps=4), 3)
    0.569
    """
    if not 0 <= alpha <= 1 or budget < 0 or optimal_steps < 1:
        raise InputError("alpha must lie in [0, 1], budget be at least 0, and optimal_steps at least 1")
    return -math.expm1(-alpha * budget / optimal_steps)
