"""The fallback for groups too tangled to count: population annealing.

Gibbs sampling alone sticks when priors are small, because every move between two explanations passes
through a less likely one. So a population starts where failures are common, and is reweighted and
resampled as the odds come down to the true ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pnt_core.base.arrays import Bools, Floats

_SAMPLES = 2048
_COOLING_STAGES = 16
_FINAL_SWEEPS = 6
_TINY = 1e-300


@dataclass(frozen=True)
class Population:
    failed: Bools
    """Classes by samples."""
    marginals: Floats

    def ratios(self, weights: Floats) -> Floats:
        """Estimates what `Circuit.ratios` computes, by reweighting the samples."""
        logs = np.log(np.maximum(weights, _TINY))
        change = logs[..., 1:] - logs[..., :1]
        failed = self.failed.astype(float)
        parts = [
            np.exp(np.minimum(part[:, 0].T @ (1 - failed) + part[:, 1].T @ failed, 600)).mean(axis=1)
            for part in np.array_split(change, 1 + change.shape[2] // 1024, axis=2)
        ]
        ratios: Floats = np.clip(np.concatenate(parts), _TINY, 1.0)
        return ratios


def anneal(sets_of_class: Sequence[tuple[int, ...]], chances: Floats, rng: np.random.Generator) -> Population:
    """Draw the classes' states, each failing with its chance, given that every set holds a failure."""
    sets = [np.array(numbers) for numbers in sets_of_class]
    failed = np.ones((len(sets), _SAMPLES), bool)
    holds = np.repeat(np.bincount(np.concatenate(sets)).astype(np.int32)[:, None], _SAMPLES, axis=1)

    def sweep(log_odds: Floats) -> Floats:
        free_chances = 1 / (1 + np.exp(-log_odds))
        needed = np.empty(len(sets))
        for number in rng.permutation(len(sets)).tolist():
            others = holds[sets[number]] - failed[number]
            forced = others.min(axis=0) == 0
            failed[number] = forced | (rng.random(_SAMPLES, np.float32) < free_chances[number])
            holds[sets[number]] = others + failed[number]
            needed[number] = np.count_nonzero(forced) / _SAMPLES
        marginals: Floats = needed + (1 - needed) * free_chances
        return marginals

    target = np.log(chances) - np.log(np.maximum(1 - chances, _TINY))
    current = np.maximum(target, 0.0)
    for _ in range(_FINAL_SWEEPS):
        sweep(current)
    # Most of the change in the population happens at the start, so the early stages are closer.
    for level in min(target.min(), 0.0) * np.linspace(0, 1, _COOLING_STAGES + 1)[1:] ** 1.5:
        cooler = np.maximum(target, level)
        log_weights = (cooler - current) @ failed
        shares = np.cumsum(np.exp(log_weights - log_weights.max()))
        kept = np.searchsorted(shares, (np.arange(_SAMPLES) + rng.random()) / _SAMPLES * shares[-1])
        failed[:], holds[:], current = failed[:, kept], holds[:, kept], cooler
        sweep(current)
    return Population(failed, np.mean([sweep(target) for _ in range(_FINAL_SWEEPS)], axis=0))
