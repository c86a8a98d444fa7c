"""CSV text as rows of cells."""

import csv
import re
from collections.abc import Iterator

from pnt_core.base.errors import InputError

# A spreadsheet takes text that starts like this for a formula, and pnt "#" for a comment.
_FORMULA = re.compile(r"'*[=+\-@#\t\r]")

Row = tuple[int, list[str]]


def split_rows(text: str, separator: str) -> Iterator[Row]:
    """The line number and the trimmed cells of every row that is neither empty nor a comment."""
    lines = text.split("\n")
    if '"' in text:
        lines = [line.rstrip(" ") + "\n" for line in lines]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    may_be_disarmed = "'" in text
    line = 1
    try:
        for row in reader:
            cells = list(map(str.strip, row))
            while cells and not cells[-1]:
                cells.pop()
            if cells and not (cells[0].startswith("#") and (cells[0].startswith("# ") or len(cells) == 1)):
                yield line, list(map(_rearmed, cells)) if may_be_disarmed else cells
            line = reader.line_num + 1
    except csv.Error as error:
        if "field limit" in str(error):
            raise InputError(
                f"line {line}: a cell is longer than the limit of {csv.field_size_limit():,} characters; "
                "check the quotes"
            ) from None
        raise InputError(f"line {line}: invalid CSV ({error}); check the quotes") from None


def disarmed(cell: str) -> str:
    """`cell`, with an apostrophe in front if a spreadsheet would not keep it as text."""
    return f"'{cell}" if _FORMULA.match(cell) else cell


def _rearmed(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
