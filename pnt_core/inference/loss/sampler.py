"""A Markov chain over explanations, whose steps give the probabilities."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, vstack

from pnt_core.base.arrays import Bools, Floats, Ints
from pnt_core.inference.loss.counts import Counts
from pnt_core.inference.loss.likelihood import Likelihood
from pnt_core.inference.loss.priors import BACKGROUND_LIMITS, DEAD, Background, Rates, log_one_more
from pnt_core.inference.loss.search import Explanation, log_sums, spread

_EMPTY = -1
_SPARE_SLOTS = 2
_FINE = np.arange(-12, 13)
_BACKGROUND_POINTS = 8


@dataclass
class Sweep:
    """What one pass over the slots saw."""

    chances: list[Floats]
    """For each slot, the probability of each element being in it, given the other slots."""
    others: list[Ints]
    """For each slot, the elements that were in the others."""
    rates: list[tuple[int, Floats, Floats]]
    """For each lossy element, some hazards and their probabilities."""


def _neighbours(lossy: Counts) -> Bools:
    """For two elements, whether one lossy flow may have crossed both."""
    shares = vstack([lossy.forks.shares, csr_array((1, lossy.width))], format="csr")
    reach = lossy.crossed + shares[lossy.fork]
    return np.asarray((reach.T @ reach).toarray() > 0)


class Sampler:
    """The lossy elements sit in slots, and a step draws one slot afresh: any element at any rate, or none.

    So elements that explain the same loss take turns, which turning them on and off one by one would
    never allow. A slot's probabilities are known exactly, so a clear case needs very few sweeps.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        log_odds: Floats,
        rates: Rates,
        start: Explanation,
        rng: np.random.Generator,
    ) -> None:
        self._likelihood, self._log_odds, self._rates, self._rng = likelihood, log_odds, rates, rng
        self.hazards, self.background = start.hazards.copy(), start.background
        self._slots: list[int] = [*np.flatnonzero(self.hazards).tolist(), *[_EMPTY] * _SPARE_SLOTS]
        self._near = _neighbours(likelihood.lossy)

    def sweep(self, leaps: bool) -> Sweep:
        """With `leaps`, bursts are sometimes redrawn with a slot, as few flows may be explained by either."""
        seen = Sweep([], [], [])
        if _EMPTY not in self._slots:
            self._slots.append(_EMPTY)
        if len(self.hazards):
            for slot in range(len(self._slots)):
                self._redraw(slot, seen, leaps and self._rng.random() < 0.5)
            for _ in range(len(self._slots)):
                self._trade(*self._rng.choice(len(self._slots), 2, replace=False).tolist())
        for field in range(len(BACKGROUND_LIMITS)):
            self._redraw_background(field)
        return seen

    def _redraw(self, slot: int, seen: Sweep, leap: bool) -> None:
        hazard = self._vacate(slot)
        lattice = self._rates.lattice(
            self._rates.offset_of(hazard) if 0 < hazard < DEAD else self._rng.random()
        )
        logs = self._filling(lattice, self.background)
        if leap:
            other = self.background._replace(bursts=np.exp(self._rng.uniform(*BACKGROUND_LIMITS[2])))
            rival = self._filling(lattice, other)
            if np.log(self._rng.random()) < self._log_sum(rival, other) - self._log_sum(
                logs, self.background
            ):
                logs, self.background = rival, other
        top = max(logs.max(), 0.0)
        weights = np.exp(np.maximum(logs - top, -700))
        chances = np.append(weights.sum(axis=1), np.exp(-top))
        chances /= chances.sum()
        seen.chances.append(chances[:-1])
        seen.others.append(np.flatnonzero(self.hazards))
        if (element := self._draw(chances)) < len(self.hazards):
            hazard = lattice[self._draw(weights[element])]
            self._fill(slot, element, self._redraw_rate(element, hazard, seen))

    def _redraw_rate(self, element: int, hazard: float, seen: Sweep) -> float:
        """The lattice is too coarse for many packets, so the rate is drawn again on a finer one."""
        if hazard == DEAD:
            seen.rates.append((element, np.array([DEAD]), np.ones(1)))
            return hazard
        step = min(self._rates.step, 0.6 * spread(self._likelihood, element, hazard))
        logs = np.log(hazard) + (_FINE + self._rng.random() - 0.5) * step
        near = np.exp(logs[(logs >= self._rates.low) & (logs <= self._rates.high)])
        gains = self._likelihood.gains_of(element, self.hazards, near, self.background)
        weights = np.exp(gains - gains.max())
        seen.rates.append((element, near, weights / weights.sum()))
        return float(near[self._draw(weights)])

    def _trade(self, kept: int, changed: int) -> None:
        """Change two slots together, since an element's flows may be just those of two others.

        Slot `kept` keeps its rate and may get any element. Slot `changed` gains or loses that rate, or
        is filled at about that rate, or is emptied. The Metropolis-Hastings rule decides.
        """
        element, partner = self._slots[kept], self._slots[changed]
        if element == _EMPTY or not (proposal := self._propose(element, partner)):
            return
        other, new = proposal
        old, empty = self.hazards[other], self._slots.count(_EMPTY)
        hazard = self._vacate(kept)
        before = self._with_any(hazard)
        self._vacate(changed)
        self._fill(changed, other, new)
        after = self._with_any(hazard)
        drawn = self._draw(np.exp(after - after.max()))
        if not self._related(drawn, other):
            log_ratio = -np.inf
        elif old and new:
            log_ratio = np.log(old / new)
        elif new:
            log_ratio = self._log_birth(element, other, new, hazard, empty)
        else:
            log_ratio = -self._log_birth(drawn, other, old, hazard, empty + 1)
        if np.log(self._rng.random()) >= log_ratio + np.logaddexp.reduce(after) - np.logaddexp.reduce(before):
            self._vacate(changed)
            self._fill(changed, other, old)
            drawn = element
        self._fill(kept, drawn, hazard)

    def _propose(self, element: int, partner: int) -> tuple[int, float] | None:
        """The element and the hazard for the slot that now holds `partner`."""
        hazard, shifts = self.hazards[element], self._rng.random() < 0.5
        if partner == _EMPTY:
            if shifts or self.hazards[born := int(self._rng.choice(np.flatnonzero(self._near[element])))]:
                return None
            if hazard == DEAD:
                return born, DEAD
            new = hazard * np.exp(self._rng.normal() * self._birth_spread(born, hazard))
            return (born, new) if self._rates.allows(new) else None
        if not self._related(element, partner):
            return None
        if not shifts:
            return partner, 0.0
        new = self.hazards[partner] + hazard * self._rng.choice([-1, 1])
        return (
            (partner, new) if self._rates.allows(new) and self._rates.allows(self.hazards[partner]) else None
        )

    def _related(self, one: int, other: int) -> bool:
        return bool((self._near[one] & self._near[other]).any())

    def _log_birth(self, beside: int, born: int, hazard: float, about: float, empty: int) -> float:
        """The prior of a newly filled slot over the chance of proposing it."""
        if not self._near[beside, born] or (hazard == DEAD) != (about == DEAD):
            return np.inf
        prior = self._log_odds[born] + self._log_filling(empty) + np.log(self._near[beside].sum())
        if hazard == DEAD:
            return float(prior + self._rates.log_weights[-1])
        width = self._birth_spread(born, about)
        proposal = -0.5 * (np.log(hazard / about) / width) ** 2 - np.log(width * np.sqrt(2 * np.pi))
        return float(prior + self._rates.log_density - proposal)

    def _birth_spread(self, element: int, hazard: float) -> float:
        return min(1.0, 1.5 * spread(self._likelihood, element, hazard))

    def _log_filling(self, empty: int) -> float:
        """The prior of one more lossy element, shared among the empty slots that could hold it."""
        return log_one_more(len(self._slots) - empty) - math.log(empty)

    def _with_any(self, hazard: float) -> Floats:
        """For each element, the log posterior if it is given `hazard`, short of the other slots' priors."""
        gains = self._likelihood.gains(self.hazards, np.array([hazard]), self.background)[:, 0]
        logs = gains + self._log_odds + self._likelihood.of_elements(self.hazards, self.background)
        return np.where(self.hazards > 0, -np.inf, logs)

    def _filling(self, lattice: Floats, background: Background) -> Floats:
        """The log odds of an empty slot getting each element at each hazard of a lattice."""
        gains = self._likelihood.gains(self.hazards, lattice, background) + self._rates.log_weights
        priors = self._log_odds + self._log_filling(self._slots.count(_EMPTY))
        return np.asarray(gains + np.where(self.hazards > 0, -np.inf, priors)[:, None])

    def _log_sum(self, filling: Floats, background: Background) -> float:
        """The log posterior of `background`, whatever fills the empty slot."""
        empty = self._likelihood.total(self.hazards, background)[0] + background.log_prior()
        return float(empty + log_sums(np.append(filling, 0)[None, :])[0])

    def _redraw_background(self, field: int) -> None:
        """Among a few values around the present one, at a spacing drawn at random."""
        low, high = BACKGROUND_LIMITS[field]
        precision = 1 / np.sqrt(1 + self._likelihood.lossy.lost.sum())
        finest = (precision, min(1, 10 * precision), 0.3, 0.3)[field]
        spacing = np.exp(self._rng.uniform(np.log(finest), np.log((high - low) / 3)))
        places = np.arange(_BACKGROUND_POINTS) - self._rng.integers(_BACKGROUND_POINTS)
        logs = np.log(self.background[field]) + places * spacing
        values = np.exp(logs[(places == 0) | ((logs >= low) & (logs <= high))])
        tried = self.background.with_field(field, values)
        scores = self._likelihood.total(self.hazards, tried) + tried.log_prior()
        self.background = tried.with_field(field, float(values[self._draw(np.exp(scores - scores.max()))]))

    def _vacate(self, slot: int) -> float:
        element, self._slots[slot] = self._slots[slot], _EMPTY
        if element == _EMPTY:
            return 0.0
        hazard, self.hazards[element] = self.hazards[element], 0
        return float(hazard)

    def _fill(self, slot: int, element: int, hazard: float) -> None:
        if hazard:
            self._slots[slot], self.hazards[element] = element, hazard

    def _draw(self, weights: Floats) -> int:
        sums = np.cumsum(weights)
        return int(np.searchsorted(sums, self._rng.random() * sums[-1], side="right"))
