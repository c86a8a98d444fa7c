"""Array types, and the few array helpers that the whole core shares."""

import zlib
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
    best = values.max()
    if np.isnan(best):
        raise ValueError("a utility is NaN")
    return int(np.argmax(values >= (best if np.isinf(best) else best - TIE * abs(best))))


def random_stream(seed: int, purpose: str, *keys: int) -> np.random.Generator:
    """A generator of its own for each purpose, so that one use of the seed never shifts another."""
    return np.random.default_rng([seed, zlib.crc32(purpose.encode()), *keys])
