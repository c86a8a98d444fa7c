"""What the posterior names, and what the counts rule out."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv

from pnt_core.base.arrays import Bools, Floats, Ints
from pnt_core.inference.loss.counts import Counts
from pnt_core.inference.loss.posterior import LossPosterior

# A lone result that lost no more than this looks just like a burst, and only the prior says that it is none.
_BURST_PACKETS, _BURST_SHARE = 40, 0.1


@dataclass(frozen=True)
class Finding:
    """Elements, likeliest first, of which one or more is lossy with `probability`."""

    elements: tuple[int, ...]
    probability: float
    results: int
    """How many results that may have crossed them lost packets."""
    sure: bool
    """Whether it reaches the confidence, on more than one burst could explain."""


def findings(counts: Counts, posterior: LossPosterior, confidence: float) -> list[Finding]:
    """The smallest sets that hold a lossy element at `confidence`, and then groups that more likely do than not."""
    lossy, chances, alike = counts.rows(counts.lost > 0), posterior.probabilities, counts.alike
    together = np.bincount(alike, chances, counts.width)
    touched = lossy.by_element(lossy.lost) > 0
    likely = [np.flatnonzero(alike == lead) for lead in np.flatnonzero((together >= 0.5) & touched)]
    sets: list[Ints] = [group for group in likely if posterior.chance_of_any(group) >= confidence]
    taken = np.zeros(counts.width, bool)
    for group in sets:
        taken[group] = True

    def needed(reach: Ints) -> Ints | None:
        """The fewest groups among `reach` that hold a lossy element."""
        leads = np.unique(alike[reach[~taken[reach]]])
        leads = leads[np.argsort(-together[leads], kind="stable")]
        for size in np.flatnonzero(np.cumsum(together[leads]) >= confidence) + 1:
            if posterior.chance_of_any(members := np.flatnonzero(np.isin(alike, leads[:size]))) >= confidence:
                return members
        return None

    # Each set explains some flow's loss, so the flows' routes are the sets to start from.
    shares = lossy.by_reach(np.where(taken, 0, chances))
    routes = {tuple(lossy.reach(flow).tolist()) for flow in np.flatnonzero(shares >= confidence).tolist()}
    offers = [members for route in sorted(routes) if (members := needed(np.array(route))) is not None]
    for members in sorted(offers, key=len):
        # A set that mostly repeats an earlier one is no further finding.
        if chances[members[taken[members]]].sum() < 0.5:
            sets.append(members)
            taken[members] = True
    sets += [group for group in likely if not taken[group].any()]

    def finding(members: Ints) -> Finding:
        ranked = members[np.argsort(-chances[members], kind="stable")]
        crossing = lossy.by_reach(np.isin(np.arange(counts.width), members).astype(float)) > 0
        chance, lost = posterior.chance_of_any(members), lossy.lost[crossing]
        is_burst = len(lost) == 1 and lost[0] <= min(_BURST_PACKETS, _BURST_SHARE * lossy.sent[crossing][0])
        return Finding(tuple(ranked.tolist()), chance, len(lost), chance >= confidence and not is_burst)

    found = [one for one in map(finding, sets) if one.probability >= 0.5]
    return sorted(found, key=lambda one: (not one.sure, -round(one.probability, 6)))


def upper_bounds(counts: Counts, rows: Bools, confidence: float) -> Floats:
    """For each element, the highest rate that the `rows` which surely crossed it allow.

    It is the Clopper-Pearson bound with all their loss laid on that element, so it owes nothing to the priors.
    """
    sent, lost = (np.asarray((values * rows) @ counts.crossed) for values in (counts.sent, counts.lost))
    return np.where(sent > lost, betaincinv(lost + 1, np.maximum(sent - lost, 1), confidence), 1.0)
