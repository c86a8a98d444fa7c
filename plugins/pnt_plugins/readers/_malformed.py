"""How a reader reports a JSON record of the wrong shape."""

from collections.abc import Iterator
from contextlib import contextmanager

from pnt_core import InputError


@contextmanager
def reading_record(place: str, what: str) -> Iterator[None]:
    """Code inside may take the record's keys and types for granted."""
    try:
        yield
    except KeyError as error:
        raise InputError(f"{place}: {what} has no {error}") from None
    except (AttributeError, OverflowError, TypeError, ValueError) as error:
        raise InputError(f"{place}: {what} is malformed: {error}") from None
