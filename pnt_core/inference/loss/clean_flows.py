"""The likelihood of the branches that flows without loss may have taken."""

import numpy as np
from scipy.sparse import csr_array

from pnt_core.base.arrays import Floats, Ints
from pnt_core.inference.loss.counts import Counts, ranges
from pnt_core.inference.loss.lossy_flows import entries

_MOST_SIZES = 32
_TINY = 1e-300


class CleanForks:
    """A flow of n packets loses none with the mean of exp(-n hazard) over its branches.

    Flows enter only as a count for each fork and size. Where there are many sizes, each flow is split
    between the two nearest of a few, which keeps its number of packets.
    """

    def __init__(self, counts: Counts) -> None:
        forks = counts.forks
        used, fork = np.unique(counts.fork, return_inverse=True)
        self._sizes, self._flows = _histogram(counts.sent, fork, len(used))
        widths = forks.sizes[used]
        self._widths = widths[:, None]
        self._branches = forks.branches[ranges(forks.starts[used], widths)]
        self._owners = np.repeat(np.arange(len(used)), widths)
        self._starts = np.cumsum(widths) - widths
        self._members, self._fork, self._by_element = entries(self._branches, self._owners)
        self._marks = np.random.default_rng(0).random(len(self._sizes))

    def total(self, hazards: Floats) -> float:
        least, _, sums = self._weigh(hazards)
        return float((self._flows * (np.log(sums / self._widths) - np.outer(least, self._sizes))).sum())

    def gains(self, hazards: Floats, added: Floats) -> Floats:
        """With s the chance that a clean flow crossed the element, it gains log(1 - s + s exp(-n added))."""
        _, weights, sums = self._weigh(hazards)
        chances = weights / sums[self._owners]
        # Most entries have the same chances as many others, so the logarithms are taken once for each kind.
        marks = np.asarray(self._members @ (chances @ self._marks))
        _, first, kinds = np.unique(marks.round(9), return_index=True, return_inverse=True)
        shares = np.minimum(np.asarray(self._members[first] @ chances), 1)[:, :, None]
        logs = np.log(np.maximum(1 + shares * np.expm1(-np.outer(self._sizes, added)), _TINY))
        count = len(self._sizes)
        places = (kinds[:, None] * count + np.arange(count)).ravel()
        starts = self._by_element.indptr.astype(np.int64) * count
        flows = csr_array(
            (self._flows[self._fork].ravel(), places, starts), (len(hazards), len(first) * count)
        )
        return np.asarray(flows @ logs.reshape(-1, len(added)))

    def _weigh(self, hazards: Floats) -> tuple[Floats, Floats, Floats]:
        """Each fork's least hazard, each branch's chance of no loss relative to that, and their sums by fork."""
        along = np.asarray(self._branches @ hazards)
        least = np.minimum.reduceat(along, self._starts)
        levels, level = np.unique(along - least[self._owners], return_inverse=True)
        weights = np.exp(-np.minimum(np.outer(levels, self._sizes), 690))[level]
        by_fork = csr_array((np.ones(len(level)), np.arange(len(level)), np.append(self._starts, len(level))))
        return least, weights, np.asarray(by_fork @ weights)


def _histogram(sent: Floats, fork: Ints, forks: int) -> tuple[Floats, Floats]:
    sizes = np.unique(sent)
    if len(sizes) > _MOST_SIZES:
        sizes = np.geomspace(sizes[0], sizes[-1], _MOST_SIZES)
    place = np.interp(sent, sizes, np.arange(len(sizes)))
    below = place.astype(np.int64)
    flows = np.zeros((forks, len(sizes) + 1))
    np.add.at(flows, (fork, below), 1 - place + below)
    np.add.at(flows, (fork, below + 1), place - below)
    return sizes, flows[:, :-1]
