"""Array types, and the few array helpers that the whole core shares."""

import math
import zlib
from functools import cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]

TIE = 1e-9
"""Values within this relative distance are tied."""

_Array = TypeVar("_Array", bound=NDArray[Any])


def read_only(array: _Array) -> _Array:
    """A view that follows `array` but cannot change it."""
    view = array.view()
    view.flags.writeable = False
    return view


def first_best(values: Floats | Ints) -> int:
    """The position of the largest value; a tie goes to the lowest position."""
    best = float(values[values.argmax()])
    if math.isnan(best):
        raise ValueError("a utility is NaN")
    return int((values >= (best if math.isinf(best) else best - TIE * abs(best))).argmax())


def distinct(keys: NDArray[Any]) -> tuple[Ints, Ints]:
    """Where each different key first occurs, and for every key, which of those it is.

    >>> [part.tolist() for part in distinct(np.array([7, 3, 7]))]
    [[1, 0], [1, 0, 1]]
    """
    order = keys.argsort()  # np.unique would sort stably, which takes several times as long
    ordered, fresh = keys[order], np.ones(len(keys), bool)
    fresh[1:] = ordered[1:] != ordered[:-1]
    numbers = np.empty_like(order)
    numbers[order] = fresh.cumsum() - 1
    return np.minimum.reduceat(order, fresh.nonzero()[0]), numbers


def marks(count: int) -> NDArray[np.uint64]:
    """Fixed random numbers. The sum of a subset of them identifies it, but for a chance of 2^-64."""
    return _marks(count.bit_length())[:count]


@cache
def _marks(bits: int) -> NDArray[np.uint64]:
    return read_only(np.random.PCG64(0).random_raw(1 << bits))


def random_stream(seed: int, purpose: str, *keys: int) -> np.random.Generator:
    """A generator of its own for each purpose, so that one use of the seed never shifts another."""
    return np.random.default_rng([seed, zlib.crc32(purpose.encode()), *keys])
