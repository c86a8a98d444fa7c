"""Building very many small objects at once."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def in_bulk() -> Iterator[None]:
    """Have the cycle collector look at each new row once, and not again and again as the rows pile up."""
    before = gc.get_threshold()
    gc.set_threshold(20_000, 10_000, 10_000)
    try:
        yield
    finally:
        gc.set_threshold(*before)
