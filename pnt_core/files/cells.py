"""One column of a table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from pnt_core.base.errors import InputError

Value = TypeVar("Value")


@dataclass(frozen=True)
class Column:
    name: str
    cells: Sequence[str]
    places: Sequence[str]
    """Where each cell stands in its file."""

    def parsed(self, parse: Callable[[str], Value]) -> list[Value]:
        """Every cell's value. Cells repeat a lot, so each different one is parsed once."""
        values = {}
        for cell in dict.fromkeys(self.cells):
            try:
                values[cell] = parse(cell)
            except InputError as error:
                raise InputError(f"{self.place_of(cell)}: {error}") from None
        return list(map(values.__getitem__, self.cells))

    def place_of(self, cell: str) -> str:
        return self.places[self.cells.index(cell)]
