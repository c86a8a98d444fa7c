"""A likeliest explanation of the counts, from which sampling starts."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pnt_core.base.arrays import Floats
from pnt_core.inference.loss.likelihood import Likelihood
from pnt_core.inference.loss.priors import (
    BACKGROUND_LIMITS,
    DEAD,
    DEAD_SHARE,
    USUAL_LOSS,
    Background,
    Rates,
    log_one_more,
)

_POINTS = 9
_MOST_PASSES = 6
_SETTLED = 200.0
_QUIET_BURSTS, _COMMON_BURSTS = 1e-3, 0.3
# How many more elements a quiet network may need than a noisy one, before that explanation is given up.
_MORE_ELEMENTS = 12

_MANY_BURSTS = 4
_CLUMPS = (2.0, 5.0, 12.0, 30.0)
_CLUMP_COST = 4.0


@dataclass
class Explanation:
    """Each element's hazard, 0 for a healthy one, and the background."""

    hazards: Floats
    background: Background
    clump: float = 1.0


def log_sums(logs: Floats) -> Floats:
    """log(sum(exp)) of each row."""
    top = logs.max(axis=1)
    return np.asarray(top + np.log(np.exp(np.maximum(logs - top[:, None], -700)).sum(axis=1)))


def spread(likelihood: Likelihood, element: int, hazard: float) -> float:
    """Roughly the standard deviation of the logarithm of a lossy element's hazard."""
    expected = -np.expm1(-hazard) * likelihood.packets[element]
    noise = np.sqrt(max(likelihood.losses[element], expected, 1e-9) * (2 * likelihood.clump - 1))
    return float(noise / max(hazard * np.exp(-hazard / 2) * likelihood.packets[element], 1e-9))


class Search:
    """Turns on the element that explains the most, until none is worth its prior, and then tidies up."""

    def __init__(self, likelihood: Likelihood, log_odds: Floats, rates: Rates) -> None:
        self._likelihood, self._log_odds, self._rates = likelihood, log_odds, rates

    def best(self) -> Explanation:
        """Many bursts may be those of a few elements, so then that is tried too."""
        found = self._best_unclumped()
        if found.background.bursts * self._likelihood.flows < _MANY_BURSTS:
            return found
        best, most = self._score(found), 2 * int(np.count_nonzero(found.hazards)) + _MORE_ELEMENTS
        for clump in _CLUMPS:
            search = Search(replace(self._likelihood, clump=clump), self._log_odds, self._rates)
            rival = search._climb(quiet=False, most=most)
            # It must owe its gain to its elements, as it also gives the background's bursts another shape.
            without = Explanation(np.zeros_like(rival.hazards), rival.background)
            if rival.hazards.any():
                search._fit_background(without)
                shape = max(0.0, search._score(without) - self._score_of_none)
                if (score := search._score(rival) - shape - _CLUMP_COST) > best:
                    best, found = score, replace(rival, clump=clump)
        return found

    @cached_property
    def _score_of_none(self) -> float:
        none = Explanation(np.zeros(len(self._log_odds)), Background())
        self._fit_background(none)
        return self._score(none)

    def _best_unclumped(self) -> Explanation:
        """A noisy background can hide lossy elements, so a quiet one gets a search of its own."""
        noisy = self._climb(quiet=False, most=len(self._log_odds))
        if noisy.background.bursts < _QUIET_BURSTS and noisy.background.loss < USUAL_LOSS / 10:
            return noisy
        quiet = self._climb(quiet=True, most=2 * int(np.count_nonzero(noisy.hazards)) + _MORE_ELEMENTS)
        return max(noisy, quiet, key=self._score)

    def _climb(self, quiet: bool, most: int) -> Explanation:
        found = Explanation(np.zeros(len(self._log_odds)), Background())
        if not quiet:
            self._fit_background(found)
        score = -np.inf
        for turn in range(_MOST_PASSES):
            before = np.flatnonzero(found.hazards)
            while np.count_nonzero(found.hazards) < most and self._add(found):
                pass
            # Rates and background settle together, which takes more turns the more packets there are.
            earlier, score = score, self._score(found)
            if turn and np.array_equal(before, np.flatnonzero(found.hazards)) and score - earlier < _SETTLED:
                break
            self._fit_background(found)
            for element in np.flatnonzero(found.hazards).tolist():
                self._reconsider(found, element)
        return found

    def _add(self, found: Explanation) -> bool:
        if not len(self._log_odds):
            return False
        lattice = self._rates.lattice(0.5)
        gains = self._likelihood.gains(found.hazards, lattice, found.background) + self._rates.log_weights
        worth = np.where(found.hazards > 0, -np.inf, log_sums(gains) + self._log_odds)
        worth += log_one_more(int(np.count_nonzero(found.hazards)))
        # Several elements may each be unlikely, and yet one of them is needed.
        if log_sums(worth[None, :].clip(-700))[0] < 1:
            return False
        element = int(worth.argmax())
        found.hazards[element] = self._refined(found, element, lattice[gains[element].argmax()])
        return True

    def _reconsider(self, found: Explanation, element: int) -> None:
        """Turn `element` off, and then on again the best one, if any."""
        found.hazards[element] = 0
        self._add(found)

    def _refined(self, found: Explanation, element: int, hazard: float) -> float:
        reach = self._rates.step
        while hazard < DEAD and reach > 2 * spread(self._likelihood, element, hazard):
            logs = np.log(hazard) + np.linspace(-reach, reach, _POINTS)
            near = np.exp(logs.clip(self._rates.low, self._rates.high))
            hazard = near[self._likelihood.gains_of(element, found.hazards, near, found.background).argmax()]
            reach /= _POINTS // 2
        return hazard

    def _fit_background(self, found: Explanation) -> None:
        self._fit_fields(found, (2, 0, 1, 3, 2, 0))
        # Bursts on most flows can stand in for even loss, and no single field then leads away from that.
        if found.background.bursts > _COMMON_BURSTS:
            calm = replace(found, background=found.background._replace(bursts=_QUIET_BURSTS))
            self._fit_fields(calm, (0, 1, 0, 1, 0, 2, 3))
            found.background = max(found, calm, key=self._score).background

    def _fit_fields(self, found: Explanation, fields: tuple[int, ...]) -> None:
        likelihood = self._likelihood
        precision = 1 / np.sqrt(1 + likelihood.lossy.lost.sum())
        for field in fields:
            low, high = BACKGROUND_LIMITS[field]
            centre, reach = (low + high) / 2, (high - low) / 2
            while reach > (2 * precision, 50 * precision, 1, 1)[field]:
                logs = (centre + np.linspace(-reach, reach, _POINTS)).clip(low, high)
                tried = found.background.with_field(field, np.exp(logs))
                scores = likelihood.total(found.hazards, tried) + tried.log_prior()
                centre, reach = logs[scores.argmax()], reach / (_POINTS // 2)
            found.background = found.background.with_field(field, float(np.exp(centre)))

    def _score(self, found: Explanation) -> float:
        """The log posterior, with each rate roughly integrated out."""
        likelihood = self._likelihood
        score = likelihood.total(found.hazards, found.background)[0]
        score += found.background.log_prior()
        for earlier, element in enumerate(np.flatnonzero(found.hazards).tolist()):
            hazard = found.hazards[element]
            width = min(1.0, 2.5 * spread(likelihood, element, hazard))
            prior = np.log(DEAD_SHARE) if hazard == DEAD else self._rates.log_density + np.log(width)
            score += self._log_odds[element] + log_one_more(earlier) + prior
        return float(score)
