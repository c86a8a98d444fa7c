"""A belief about a changing network: the faults that have shown, and those that have not yet."""

import numpy as np

from pnt_core import Floats, Ints

_NEGLIGIBLE = 1e-4
_ALMOST_ONE = 1 - 1e-12
# The network can change within a round, so this share of a step lies between any two of its results.
_WITHIN_A_STEP = 0.05


class Faults:
    """`places[k, e]` is the chance that fault k still lasts and is element e. Faults are independent.

    `unseen[e]` is the chance that e has failed without any probe having shown it.
    """

    def __init__(self, fail_rates: Floats, repair_rate: float) -> None:
        self.fail_rates, self.repair_rate = fail_rates, repair_rate
        self.unseen: Floats = fail_rates / (fail_rates + repair_rate)
        self.places: Floats = np.zeros((0, len(fail_rates)))

    def probabilities(self) -> Floats:
        failed: Floats = 1 - (1 - self.unseen) * (1 - self.places).prod(axis=0)
        return failed

    def drift(self, steps: int) -> None:
        turnover = self.fail_rates + self.repair_rate
        settled, kept = self.fail_rates / turnover, (1 - turnover) ** steps
        self.unseen = settled + kept * (self.unseen - settled)
        self.places *= kept
        self.places = self.places[self.places.sum(axis=1) > _NEGLIGIBLE]

    def clear(self, elements: Ints) -> None:
        self.unseen[elements] = 0
        here = self.places[:, elements].sum(axis=1, keepdims=True)
        self.places[:, elements] = 0
        self.places /= 1 - np.minimum(here, _ALMOST_ONE)

    def blame(self, elements: Ints) -> None:
        unseen = np.maximum(self.unseen[elements], _WITHIN_A_STEP * self.fail_rates[elements])
        hazards = -np.log1p(-unseen)
        here = self.places[:, elements]
        misses = 1 - np.minimum(here.sum(axis=1), _ALMOST_ONE)
        works = misses.prod() * np.exp(-hazards.sum())
        self.places *= ((1 - works / misses) / (1 - works))[:, None]
        self.places[:, elements] = here / (1 - works)
        news = (misses.prod() - works) / (1 - works)
        if news > _NEGLIGIBLE:
            fault = np.zeros(len(self.unseen))
            fault[elements] = news * hazards / hazards.sum()
            self.places = np.vstack([self.places, fault])
