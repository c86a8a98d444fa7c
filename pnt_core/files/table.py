"""Tables as spreadsheets and people save them."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from pnt_core.base.errors import InputError
from pnt_core.base.rows import Row, disarmed, split_rows
from pnt_core.network.topology import clean_name

SEPARATORS = ",;\t|"

_HEADER_WITHIN = 30
_MARKDOWN_RULE = re.compile(r"[:-]{4,}")


def column_key(cell: str) -> str:
    return re.sub(r"[\s_-]+", " ", clean_name(cell).casefold()).strip("# ")


def open_table(text: str, is_header: Callable[[list[str]], bool]) -> tuple[Row, Iterator[Row]] | None:
    """The first row whose column keys pass `is_header`, and the rows below it, each of the same length."""
    for number, line in enumerate(text.split("\n", _HEADER_WITHIN)[:_HEADER_WITHIN], 1):
        for separator in SEPARATORS:
            cells = [column_key(cell.strip().strip('"')) for cell in line[:10_000].split(separator)]
            if not is_header(cells):
                continue
            body = "\n" * (number - 1) + text.split("\n", number - 1)[-1].lstrip("# ")
            rows = split_rows(body, separator)
            header = next(rows, (number, []))[1]
            if is_header(list(map(column_key, header))):
                return (number, header), _below(header, rows, separator)
    return None


def _below(header: list[str], rows: Iterator[Row], separator: str) -> Iterator[Row]:
    keys = list(map(column_key, header))
    width, last_word = len(keys), keys[-1].partition(" ")[0]
    for line, cells in rows:
        if len(cells) > width:
            raise InputError(
                f"line {line}: {len(cells)} cells under {width} columns; "
                f"put quotes around any value that contains {separator!r}"
            )
        if len(cells) < width:
            cells += [""] * (width - len(cells))
        elif last_word in cells[-1].casefold() and list(map(column_key, cells)) == keys:
            continue  # the header again, as in files that were joined
        if separator != "|" or not _MARKDOWN_RULE.fullmatch("".join(cells)):
            yield line, cells


def find_column(header: Row, spellings: Iterable[str]) -> int | None:
    """The place of the column with the first of `spellings` that the header has."""
    line, keys = header[0], list(map(column_key, header[1]))
    for spelling in map(column_key, spellings):
        if keys.count(spelling) > 1:
            raise InputError(f"line {line}: there are two columns named {spelling!r}")
        if spelling in keys:
            return keys.index(spelling)
    return None


def require_table(text: str, columns: Mapping[str, Sequence[str]]) -> tuple[Row, Iterator[Row]]:
    """The table whose header names every one of `columns` by one of its spellings."""
    if not text.strip():
        raise InputError("the file is empty")
    found = open_table(text, lambda keys: all(set(spellings) & set(keys) for spellings in columns.values()))
    if found is None:
        first = text.strip().split("\n", 1)[0]
        raise InputError(
            f"no header row has the columns {' and '.join(columns)}; the file starts {first!r:.80}"
        )
    return found


def read_table(text: str, columns: Mapping[str, Sequence[str]]) -> Iterator[tuple[int, dict[str, str]]]:
    """Each data row with its line. `columns` gives the required columns, each with its spellings."""
    header, rows = require_table(text, columns)
    required = {find_column(header, spellings): column for column, spellings in columns.items()}
    names = [required.get(place, column_key(cell)) for place, cell in enumerate(header[1])]
    for line, cells in rows:
        yield line, dict(zip(names, cells))  # noqa: B905 (the lengths are equal, and the keyword is slow)


def table_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """CSV in which no text can become a formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    for row in rows:
        writer.writerow([disarmed(cell) if isinstance(cell, str) else cell for cell in row])
    return text.getvalue()
