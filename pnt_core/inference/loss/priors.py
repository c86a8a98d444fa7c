"""What is believed before any count: the rates of lossy elements, and the loss of a healthy network.

Loss is held as a *hazard*, -log(1 - rate), because hazards add up along a route.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pnt_core.base.arrays import Floats

LEAST_RATE = 0.001
"""An element that loses less than this is part of the background."""

DEAD = 25.0
"""The hazard of an element that loses everything."""

DEAD_SHARE = 0.1
"""The share of lossy elements that are dead. The others' hazards are log-uniform."""

_MOST_HAZARD = 5.0
_LATTICE = 20
_MOST_ODDS = 0.1

USUAL_LOSS = 0.003
"""A healthy path may lose this much without surprise."""

_UNUSUAL_LOSS_COST = 25.0


def prior_odds(priors: Floats) -> Floats:
    """Each element's weight, about 1 in all. The given priors say only which are riskier than others."""
    odds = priors / (1 - priors)
    typical = np.median(odds) if len(odds) else 1.0
    return np.asarray(odds / typical * min(_MOST_ODDS, 1 / max(len(odds), 1)))


def log_one_more(lossy: int) -> float:
    """What multiplies an element's weight where `lossy` others are lossy already.

    It makes the number of lossy elements geometric with a mean of 1, so a network with many faults
    is readier to believe in another.
    """
    return math.log((lossy + 1) / 2)


class Rates:
    """The prior of a lossy element's hazard."""

    def __init__(self, least: float = LEAST_RATE) -> None:
        self.low, self.high = float(np.log(least)), float(np.log(_MOST_HAZARD))
        self.step = (self.high - self.low) / _LATTICE
        self.log_density = float(np.log((1 - DEAD_SHARE) / (self.high - self.low)))
        """Per unit of log hazard."""
        self.log_weights: Floats = np.log([*[(1 - DEAD_SHARE) / _LATTICE] * _LATTICE, DEAD_SHARE])
        """The prior of each point of a `lattice`."""

    def lattice(self, offset: float) -> Floats:
        """Evenly spread hazards, moved up by `offset` steps, and then that of a dead element."""
        return np.append(np.exp(self.low + (np.arange(_LATTICE) + offset) * self.step), DEAD)

    def offset_of(self, hazard: float) -> float:
        """The offset of the lattice that has `hazard`."""
        return float((np.log(hazard) - self.low) / self.step % 1)

    def allows(self, hazard: float) -> bool:
        return hazard > 0 and self.low <= np.log(hazard) <= self.high


class Background(NamedTuple):
    """The loss of a healthy network. One field may be an array, to try several values at once."""

    loss: Any = 1e-6
    """The hazard of a path of average length."""
    tilt: Any = 1.0
    """The part of it that grows with a path's length, over the part that every path has."""
    bursts: Any = 1e-5
    """How many bursts strike a flow of average size."""
    burst_length: Any = 5.0
    """How many packets a burst loses, on average."""

    def with_field(self, field: int, value: Any) -> "Background":
        return self._replace(**{self._fields[field]: value})

    def hazard(self, length: Any) -> Any:
        """The hazard of a healthy path that is `length` times as long as the average."""
        return self.loss * (1 + self.tilt * length) / (1 + self.tilt)

    def log_prior(self) -> Any:
        """Log-uniform within `BACKGROUND_LIMITS`, except that bursts are rare and heavy loss is a fault."""
        return -0.5 * np.log(self.bursts) - _UNUSUAL_LOSS_COST * (self.loss > USUAL_LOSS)


BACKGROUND_LIMITS = np.log([(1e-6, 0.05), (1e-3, 1e3), (1e-6, 30.0), (2.0, 40.0)])
"""The logarithms of the least and the most of each field."""
