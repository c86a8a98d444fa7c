"""How paths meet the failed sets. Paths are known here by their rows in a matrix."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pnt_core.base.arrays import Bools, Floats, Ints, distinct, marks
from pnt_core.network.columns import Columns


class Overlaps(NamedTuple):
    """Many paths meet a group alike, so each distinct overlap is kept once."""

    rows: Ints
    overlap_of_row: Ints
    left_out: Floats
    """Elements by overlaps: 1 where the overlap leaves the element out. An empty overlap comes before all."""

    @classmethod
    def of(cls, elements: Ints, columns: Columns, wanted: Bools) -> "Overlaps":
        """How the `wanted` rows that cross any of `elements` do so."""
        entries = columns.joined(elements.tolist())
        places = np.arange(len(elements)).repeat(columns.sizes[elements])
        kept = wanted[entries].nonzero()[0]
        entries, places = entries[kept], places[kept]
        keys = np.zeros(len(wanted), np.uint64)
        np.add.at(keys, entries, marks(len(elements))[places])
        rows = (keys != 0).nonzero()[0]
        firsts, overlap_of_row = distinct(keys[rows])
        spread = np.empty(len(wanted), np.intp)
        spread[rows] = overlap_of_row + 1
        left_out = np.ones((len(elements), 1 + len(firsts)))
        left_out[places, spread[entries]] = 0
        return cls(rows, overlap_of_row, left_out)


def left_alone(members: frozenset[int], columns: Columns, wanted: Bools) -> Ints:
    """Each `wanted` row that holds all of `members` but one, times the number of elements, plus that one."""
    entries = columns.joined(members)
    pairs: Ints = ((np.bincount(entries, minlength=len(wanted)) == len(members) - 1) & wanted).nonzero()[0]
    if len(pairs):
        elements = np.array(list(members))
        held = np.bincount(entries, elements.repeat(columns.sizes[elements]))[pairs]
        pairs = pairs * len(columns.sizes) + (sum(members) - held.astype(int))
    return pairs.astype(columns.pair_type)


def rows_by_exclusion(pairs: Iterable[Ints], columns: Columns) -> Ints:
    """Each row once for each different element that it leaves alone, given `left_alone` of each set."""
    joined = np.sort(np.concatenate(list(pairs)))
    fresh = np.ones(len(joined), bool)
    fresh[1:] = joined[1:] != joined[:-1]
    rows: Ints = (joined[fresh] // len(columns.sizes)).astype(np.intp)
    return rows
