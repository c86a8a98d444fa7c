"""Tables as spreadsheets and people save them."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

from pnt_core.base.errors import InputError
from pnt_core.base.rows import Row, disarmed, split_rows
from pnt_core.network.topology import clean_name

SEPARATORS = ",;\t|"

_HEADER_WITHIN = 30


def column_key(cell: str) -> str:
    return re.sub(r"[\s_-]+", " ", clean_name(cell).casefold()).strip("# ")


def find_header(text: str, columns: Mapping[str, Sequence[str]]) -> tuple[str, Row] | None:
    """The separator, and the first row that names every one of `columns` by one of its spellings."""
    for number, line in enumerate(text.split("\n", _HEADER_WITHIN)[:_HEADER_WITHIN], 1):
        for separator in SEPARATORS:
            cells = [column_key(cell.strip().strip('"')) for cell in line[:10_000].split(separator)]
            if all(set(spellings) & set(cells) for spellings in columns.values()):
                return separator, (number, cells)
    return None


def read_table(text: str, columns: Mapping[str, Sequence[str]]) -> Iterator[tuple[int, dict[str, str]]]:
    """Each data row with its line. `columns` gives the required columns, each with its spellings."""
    if not text.strip():
        raise InputError("the file is empty")
    found = find_header(text, columns)
    if found is None:
        first = text.strip().split("\n", 1)[0]
        raise InputError(
            f"no header row has the columns {' and '.join(columns)}; the file starts {first!r:.80}"
        )
    separator, (start, _) = found
    body = "\n" * (start - 1) + text.split("\n", start - 1)[-1].lstrip("# ")
    rows = split_rows(body, separator)
    header = [column_key(cell) for cell in next(rows)[1]]
    names = list(header)
    for column, spellings in columns.items():
        spelling = next(spelling for spelling in spellings if spelling in header)
        if header.count(spelling) > 1:
            raise InputError(f"line {start}: there are two columns named {spelling!r}")
        names[header.index(spelling)] = column
    for line, cells in rows:
        if len(cells) > len(names):
            raise InputError(
                f"line {line}: {len(cells)} cells under {len(names)} columns; "
                f"put quotes around any value that contains {separator!r}"
            )
        if column_key(cells[0]) != header[0] or [column_key(cell) for cell in cells] != header:
            yield line, dict.fromkeys(names, "") | dict(zip(names, cells, strict=False))


def table_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """CSV in which no text can become a formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    for row in rows:
        writer.writerow([disarmed(cell) if isinstance(cell, str) else cell for cell in row])
    return text.getvalue()
