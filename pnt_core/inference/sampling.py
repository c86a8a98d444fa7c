"""The fallback for groups too tangled to count: population annealing.

Gibbs sampling alone sticks when priors are small, because every move between two explanations passes
through a less likely one. So a population starts where failures are common, and is reweighted and
resampled as the odds come down to the true ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pnt_core.base.arrays import Bools, Floats, Ints

SAMPLES = 2048
_COOLING_STAGES = 16
_FINAL_SWEEPS = 6
_TINY = 1e-300


@dataclass(frozen=True)
class Population:
    failed: Bools
    """Classes by samples."""
    marginals: Floats


def redraw(failed: Bools, holds: Ints, sets: Ints, chance: float, rng: np.random.Generator) -> Bools:
    """One Gibbs move of a member of `sets`, in every sample. Returns where a set forces it to fail.

    `failed` is its state and `holds` counts each set's failed members. Both are changed in place.
    """
    others = holds[sets]
    others -= failed
    forced: Bools = others.min(axis=0) == 0
    failed[:] = forced | (rng.random(len(failed), np.float32) < chance)
    others += failed
    holds[sets] = others
    return forced


def resample(log_weights: Floats, rng: np.random.Generator) -> Ints:
    """The samples that survive, each as often as its weight deserves."""
    shares, count = np.cumsum(np.exp(log_weights - log_weights.max())), len(log_weights)
    kept: Ints = np.searchsorted(shares, (np.arange(count) + rng.random()) / count * shares[-1])
    return kept


def anneal(
    sets_of_class: Sequence[Sequence[int]], chances: Floats, rng: np.random.Generator, samples: int = SAMPLES
) -> Population:
    """Draw the classes' states, each failing with its chance, given that every set holds a failure."""
    sets = [np.array(numbers) for numbers in sets_of_class]
    failed = np.ones((len(sets), samples), bool)
    sizes = np.bincount(np.concatenate(sets))
    holds = np.repeat(sizes.astype(np.min_scalar_type(sizes.max()))[:, None], samples, axis=1)

    def sweep(log_odds: Floats) -> Floats:
        free_chances = 1 / (1 + np.exp(-log_odds))
        needed = np.empty(len(sets))
        for number in rng.permutation(len(sets)).tolist():
            forced = redraw(failed[number], holds, sets[number], float(free_chances[number]), rng)
            needed[number] = np.count_nonzero(forced) / samples
        marginals: Floats = needed + (1 - needed) * free_chances
        return marginals

    target = np.log(chances) - np.log(np.maximum(1 - chances, _TINY))
    current = np.maximum(target, 0.0)
    for _ in range(_FINAL_SWEEPS):
        sweep(current)
    # Most of the change in the population happens at the start, so the early stages are closer.
    for level in min(target.min(), 0.0) * np.linspace(0, 1, _COOLING_STAGES + 1)[1:] ** 1.5:
        cooler = np.maximum(target, level)
        kept = resample((cooler - current) @ failed, rng)
        failed[:], holds[:], current = failed.take(kept, axis=1), holds.take(kept, axis=1), cooler
        sweep(current)
    return Population(failed, np.mean([sweep(target) for _ in range(_FINAL_SWEEPS)], axis=0))
