"""The paths through each element: the columns of a path-by-element matrix."""

from collections.abc import Iterable
from functools import reduce
from itertools import pairwise
from operator import and_
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from pnt_core.base.arrays import Bools, Ints, read_only

_MOST_BITS_KEPT = 2**29


def incidence(columns: Ints, sizes: Ints, width: int) -> "csr_array[Any]":
    """The 0/1 matrix whose rows hold `sizes` of `columns` in turn. A byte for each 1 keeps it small."""
    starts = np.concatenate([[0], np.cumsum(sizes)], dtype=columns.dtype)
    return csr_array((np.ones(len(columns), bool), columns, starts), shape=(len(sizes), width))


class Columns:
    def __init__(self, matrix: "csr_array[Any]") -> None:
        self._height = matrix.shape[0]
        by_column = incidence(matrix.indices, np.diff(matrix.indptr), matrix.shape[1]).tocsc()
        rows = read_only(by_column.indices)
        self._columns = [rows[start:end] for start, end in pairwise(by_column.indptr.tolist())]
        self._masks: dict[int, int] = {}
        self.sizes: Ints = np.diff(by_column.indptr)
        self.pair_type = np.int32 if self._height * len(self.sizes) < 2**31 else np.int64
        """The narrowest type that can number every pair of a row and an element. It sorts the quickest."""

    def __getitem__(self, element: int) -> Ints:
        return self._columns[element]

    def joined(self, elements: Iterable[int]) -> Ints:
        """The columns of `elements`, one after another."""
        columns = [self._columns[element] for element in elements]
        return np.concatenate(columns, dtype=np.intp) if columns else np.empty(0, np.intp)

    def through_all(self, elements: Iterable[int]) -> int:
        """The rows that hold every one of `elements`, as a bit mask."""
        return reduce(and_, map(self._mask, elements))

    def flags(self, mask: int) -> Bools:
        """For every row, whether it is in `mask`."""
        packed = np.frombuffer(mask.to_bytes(self._height // 8 + 1, "little"), np.uint8)
        return np.unpackbits(packed, count=self._height, bitorder="little").view(bool)

    def _mask(self, element: int) -> int:
        if (mask := self._masks.get(element)) is None:
            if len(self._masks) * self._height > _MOST_BITS_KEPT:
                self._masks.clear()
            flags = np.zeros(self._height, bool)
            flags[self[element]] = True
            mask = int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")
            self._masks[element] = mask
        return mask
