"""One connected group of failed sets, and the questions that are asked of it."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from pnt_core.base.arrays import Bools, Floats, Ints, random_stream
from pnt_core.inference import sampling
from pnt_core.inference.elimination import Circuit, compile_circuit
from pnt_core.network.model import Model

# Past either limit, a group is sampled.
MAX_PAIRS = 2**22
"""The most multiplications for one query."""
MAX_WORK = 2**28
"""The most multiplications for all the queries of one step."""

_DENSE_ENTRIES = 4000

Counts = NDArray[np.float32]
"""Small whole numbers, which single precision holds exactly and multiplies quickly."""

# Reports must never round a mere suspect up to proof.
_ALMOST_CERTAIN = float(np.nextafter(1.0, 0.0))


@dataclass(frozen=True)
class Overlaps:
    """How open paths meet a group. Many meet it alike, so each distinct overlap is kept once."""

    paths: Ints
    left_out: Counts
    """Elements by distinct overlaps: 1 where the overlap leaves the element out. The first overlap is empty."""
    pattern_of_path: Ints
    exclusions: Ints


class Group:
    """Failed sets that are joined by shared elements.

    Elements that lie in the same sets merge into one *class*, which fails if any of them does. The
    probability that every set holds a failure is then a weighted count over the classes.
    """

    def __init__(self, sets: Iterable[frozenset[int]], model: Model, seed: int) -> None:
        self._model = model
        self._seed = seed
        self.size = len(listed := sorted(map(sorted, sets)))
        sets_of = defaultdict(list)
        for number, members in enumerate(listed):
            for element in members:
                sets_of[element].append(number)
        classes = defaultdict(list)
        for element, numbers in sets_of.items():
            classes[tuple(numbers)].append(element)
        self._sets_of_class = list(classes)
        self._class_sizes = [len(members) for members in classes.values()]
        self.elements = np.array([element for members in classes.values() for element in members])
        self._members = _incidence(self._class_sizes, np.arange(len(self.elements)), len(self.elements))
        self.exact = True
        self._circuit: Circuit | None = None
        self._overlaps: Overlaps | None = None
        self._marginals: tuple[bytes, Floats] | None = None
        self._discounts: tuple[bytes, Floats] | None = None

    def marginals(self, priors: Floats) -> Floats:
        """P(failed | every set holds a failure) for each of `elements`."""
        own = priors[self.elements]
        if self._marginals is None or self._marginals[0] != own.tobytes():
            weights = self._class_weights(own, np.ones((len(own), 1), np.float32))[..., 0]
            circuit = self._circuit_for(queries=1)
            failed = circuit.marginals(weights) if circuit else self._sample(weights).marginals
            shares = own * np.repeat(failed / weights[:, 1], self._class_sizes)
            self._marginals = own.tobytes(), np.minimum(shares, _ALMOST_CERTAIN)
        return self._marginals[1]

    def discounts(self, overlaps: Overlaps, priors: Floats, try_counting: bool) -> Floats:
        """For each of `overlaps.paths`, the factor by which its working makes the failed sets less likely."""
        own = priors[self.elements]
        if self._discounts is None or self._discounts[0] != own.tobytes():
            weights = self._class_weights(own, overlaps.left_out)
            if not len(overlaps.paths):
                ratios = np.empty(0)
            elif try_counting and (circuit := self._circuit_for(queries=weights.shape[2])):
                ratios = circuit.ratios(weights)
            else:
                ratios = self._sample(weights[..., 0]).ratios(weights)
            self._discounts = own.tobytes(), ratios[overlaps.pattern_of_path]
        return self._discounts[1]

    def overlaps(self, open_paths: Ints) -> Overlaps:
        """How the paths that were open at the first call meet this group."""
        if self._overlaps is None:
            paths, crossed = self._crossing(open_paths)
            left_out, pattern_of_path = _distinct_overlaps(crossed)
            exclusions = self._count_exclusions(left_out)[1 + pattern_of_path]
            self._overlaps = Overlaps(paths, left_out, pattern_of_path, exclusions)
        return self._overlaps

    def _crossing(self, open_paths: Ints) -> tuple[Ints, Bools]:
        """The open paths that cross the group, and for each of them which elements."""
        columns = [self._model.paths_through(element) for element in self.elements.tolist()]
        entries = np.concatenate(columns)
        crosses = np.zeros(len(self._model.paths), bool)
        crosses[entries] = True
        paths = open_paths[crosses[open_paths]]
        row_of = np.full(len(crosses), len(paths))  # closed paths share a last row, which is cut off
        row_of[paths] = np.arange(len(paths))
        crossed = np.zeros((len(paths) + 1, len(columns)), bool)
        crossed[row_of[entries], np.repeat(np.arange(len(columns)), [len(one) for one in columns])] = True
        return paths, crossed[:-1]

    def _count_exclusions(self, left_out: Counts) -> Ints:
        """For each overlap, the elements that it leaves alone in some set."""
        sets = np.fromiter(chain.from_iterable(self._sets_of_class), int)
        in_sets = _incidence(list(map(len, self._sets_of_class)), sets, self.size)
        left_in_class = self._members @ left_out
        one_left = (in_sets.T @ left_in_class == 1).astype(np.float32)
        counts: Ints = np.count_nonzero((in_sets @ one_left > 0) & (left_in_class == 1), axis=0)
        return counts

    def _class_weights(self, priors: Floats, left_out: Counts) -> Floats:
        """Classes by (works, fails) by overlaps, given that the overlap's own elements work."""
        logs = self._members @ (np.log1p(-priors)[:, None] * left_out)
        weights = np.empty((len(logs), 2, logs.shape[1]))
        np.exp(logs, out=weights[:, 0])
        np.negative(np.expm1(logs, out=logs), out=weights[:, 1])
        return weights

    def _circuit_for(self, queries: int) -> Circuit | None:
        most_pairs = min(MAX_PAIRS, MAX_WORK // queries)
        self._circuit = self._circuit or compile_circuit(self._sets_of_class, most_pairs)
        return self._circuit if self._circuit and self._circuit.pairs <= most_pairs else None

    def _sample(self, weights: Floats) -> sampling.Population:
        self.exact = False
        return sampling.anneal(self._sets_of_class, weights[:, 1], random_stream(self._seed, "sampling"))


def _distinct_overlaps(crossed: Bools) -> tuple[Counts, Ints]:
    """`Overlaps.left_out`, and which of its columns after the first each row of `crossed` is."""
    packed = np.packbits(crossed, axis=1)
    width = packed.shape[1]
    numbers: dict[bytes, int] = {}
    pattern_of_path = [
        numbers.setdefault(key, len(numbers)) for key in packed.view(f"V{width}").ravel().tolist()
    ]
    patterns = np.frombuffer(bytes(width) + b"".join(numbers), np.uint8).reshape(-1, width)
    left_out = np.unpackbits(np.ascontiguousarray(~patterns.T), axis=0, count=crossed.shape[1])
    return left_out.astype(np.float32), np.array(pattern_of_path, int)


def _incidence(row_sizes: list[int], columns: Ints, width: int) -> Any:
    """The 0/1 matrix whose rows hold `columns` in turn. It is dense while that is quicker."""
    if len(row_sizes) * width > _DENSE_ENTRIES:
        return csr_array(
            (np.ones(len(columns), np.float32), columns, np.cumsum([0, *row_sizes])), (len(row_sizes), width)
        )
    matrix = np.zeros((len(row_sizes), width), np.float32)
    matrix[np.repeat(np.arange(len(row_sizes)), row_sizes), columns] = 1
    return matrix
