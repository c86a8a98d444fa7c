"""How likely one flow is to lose what it did."""

import copy

import numpy as np
from scipy.special import gammaln, xlogy

from pnt_core.base.arrays import Floats, Ints
from pnt_core.inference.loss.priors import DEAD, Background

# The weight of the heavy tail, where the total of many bursts is taken to be gamma-distributed.
_TAIL_SHARE = 0.2


class Chances:
    """P(a flow loses what it did | the hazard of its route), for many flows and hazards at once.

    Without a burst the loss is binomial. A burst adds d packets to the expected loss, with a density
    that falls as (1 + d / reach)^-3, and so it can explain too much loss but never too little.
    With a `clump` above 1, the elements lose their packets in bursts too, of that mean length.
    """

    def __init__(self, sent: Floats, lost: Floats, lengths: Floats, exposures: Floats, clump: float) -> None:
        kept = sent - lost
        at_best = xlogy(lost, lost / sent) + xlogy(kept, kept / sent)
        peak = np.exp(gammaln(sent + 1) - gammaln(lost + 1) - gammaln(kept + 1) + at_best)
        self._columns = np.array([sent, lost, kept, lengths, exposures, at_best, peak])[:, :, None]
        self._clump = clump

    def among(self, flows: Ints) -> "Chances":
        some = copy.copy(self)
        some._columns = self._columns[:, flows]
        return some

    def __call__(self, hazards: Floats, background: Background) -> Floats:
        """`hazards` are the elements' own, with a row for each flow."""
        sent, lost, kept, lengths, exposures, at_best, peak = self._columns
        bursts = background.bursts * exposures
        packets = background.burst_length * bursts
        if self._clump > 1:
            clumped = np.where(hazards < DEAD, hazards, 0)
            bursts, packets = bursts + sent * clumped / self._clump, packets - sent * np.expm1(-clumped)
            hazards = hazards - clumped
        struck = -np.expm1(-bursts)
        reach = packets / struck + np.sqrt(lost)
        hazards = hazards + background.hazard(lengths)
        rates = -np.expm1(-hazards)
        fit = np.exp(np.maximum(lost * np.log(rates) - kept * hazards - at_best, -690))
        excess = lost - sent * rates
        tail = reach / (reach + np.abs(excess))
        burst = 2 / (reach + 1 / peak) * np.where(excess > 0, tail * tail * tail, fit)
        if self._clump > 1:
            total = _gamma(np.maximum(excess, 0.5), packets / struck + 0.5, np.maximum(bursts / 2, 1))
            burst = _TAIL_SHARE * burst + (1 - _TAIL_SHARE) * np.minimum(total, peak) * np.where(
                excess > 0, 1, fit
            )
        return np.asarray(np.exp(-bursts) * peak * fit + struck * burst)


def _gamma(value: Floats, mean: Floats, shape: Floats) -> Floats:
    scaled = value * shape / mean
    return np.asarray(np.exp(np.maximum(shape * np.log(scaled) - scaled - gammaln(shape), -690)) / value)
