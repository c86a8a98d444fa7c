"""The open paths as the rows of a sparse matrix, which shrinks as paths close and elements are cleared."""

import numpy as np

from pnt_core.base.arrays import Bools, Floats, Ints, distinct, marks, read_only
from pnt_core.network.columns import Columns, incidence
from pnt_core.network.model import Model

# With fewer entries than this, slicing a sparse matrix costs more than it saves.
_WORTH_SLICING = 10_000


class OpenPaths:
    """With `merging`, a path is left out where an earlier one is found to have the same residual."""

    def __init__(self, model: Model, merging: bool = False) -> None:
        self._model = model
        self._merging = merging
        self.current = False
        """Whether `update` has seen the latest result."""
        self.reset()

    def reset(self) -> None:
        """Go back to every path, because closed ones may have opened again."""
        self.matrix, self.columns = self._model.matrix, self._model.columns
        self._paths: Ints | slice = slice(None)
        self._used = self.current = False

    def update(self, unsettled: Bools, probed: Bools, sizes: Ints, working: Bools) -> None:
        """Follow the evidence. The first three have a value for every path."""
        if (
            self._merging
            and self.matrix is not self._model.matrix
            and (unsettled & probed)[self._paths].any()
        ):
            self.reset()  # a probe left its path unsettled, so those that it stood for are needed
        self._select((unsettled & ~probed)[self._paths], sizes)
        # A window's evidence is asked only once, which would not repay the slicing.
        entries = len(self.matrix.indices)
        if self._used and entries > _WORTH_SLICING and entries > 2 * self.sizes.sum():
            self._shrink(sizes, working)
        self._used = self.current = True

    def residual_sums(self, weights: Floats) -> Floats:
        """For every open path, the sum of `weights`, which are 0 for working elements."""
        sums: Floats = np.asarray(self.matrix @ weights)[self.rows]
        return sums

    def element_sums(self, weights: Floats) -> Floats:
        spread = np.zeros(len(self.is_open))
        spread[self.rows] = weights
        return np.asarray(self.matrix.T @ spread)

    def _select(self, is_open: Bools, sizes: Ints) -> None:
        self.is_open = is_open
        """For every row, whether its path is open."""
        self.rows: Ints = is_open.nonzero()[0]
        self.indices = read_only(self.rows if isinstance(self._paths, slice) else self._paths[self.rows])
        self.sizes = sizes[self.indices]

    def _shrink(self, sizes: Ints, working: Bools) -> None:
        if self._merging:
            firsts, _ = distinct(self.residual_sums(np.where(working, 0.0, marks(len(working)) / 2**64)))
            kept = np.zeros_like(self.is_open)
            kept[self.rows[firsts]] = True
            self._select(kept, sizes)
        elements = self.matrix.indices
        in_doubt = self.is_open.repeat(np.diff(self.matrix.indptr))
        in_doubt &= (~working)[elements]
        self.matrix = incidence(elements[in_doubt], self.sizes, len(working))
        self.matrix.data = self._model.matrix.data[
            : self.matrix.nnz
        ]  # all are 1, and a copy could take 100 MB
        self.columns = Columns(self.matrix)
        self._paths = self.indices
        self._select(np.ones(len(self._paths), bool), sizes)
