"""Times in the spellings that people use."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache, partial
from itertools import pairwise

from pnt_core.base.errors import InputError
from pnt_core.files.cells import Column

_DAY = 86_400
_NO_YEAR = 1904  # a leap year that no measurement is from
_NUMERIC_DATE = re.compile(r"(?<![\d:.])(\d{1,4})([./-]) ?(\d{1,2})\2 ?(\d{4}|\d{1,2})(?![\d:])")
_CLOCK = re.compile(r"(?<![\d+:])\d\d?(:([0-5]\d))(?::([0-5]\d(?:[.,]\d+)?))?(?!\d)")
_ORDERS = ("dmy", "mdy", "ymd")
# Only abbreviations with one meaning. Hours east of UTC.
_ZONES = {
    "UTC": 0,
    "GMT": 0,
    "Z": 0,
    "WET": 0,
    "WEST": 1,
    "CET": 1,
    "CEST": 2,
    "EET": 2,
    "EEST": 3,
    "JST": 9,
    "EST": -5,
    "EDT": -4,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
    "AEST": 10,
    "AEDT": 11,
}
_ADVICE = "write times like 2026-01-31 14:05"

Order = Sequence[float | None]


@dataclass(frozen=True)
class Times:
    """What a table's times say: the moment of each row, or else only the orders that the rows may have."""

    absolute: Order | None = None
    orders: Sequence[Order] = ()
    doubt: str = ""
    """Why the times may not tell which row is the latest."""

    def latest(self, rows: Sequence[int]) -> list[int]:
        """Those of `rows` that may be the latest."""
        kept = set() if self.orders else set(rows)
        for order in self.orders:
            last = max((time for row in rows if (time := order[row]) is not None), default=None)
            kept |= {row for row in rows if order[row] in (None, last)}
        return sorted(kept)


def read_times(date: Column | None, time: Column | None, is_named: bool) -> Times:
    """The times in either column, or both. Any number can order the rows if the user named the column."""
    column = time or date
    if date and time and all(re.match(r"\d\d?:|$", cell) for cell in time.cells):
        joined = [
            f"{day} {clock}" if day and clock else ""
            for day, clock in zip(date.cells, time.cells, strict=True)
        ]
        column = Column(time.name, joined, time.places)
    if column is None:
        return Times()
    try:
        if all(re.fullmatch(r"\d*([.,]\d+)?([eE]\+?\d\d?)?", cell) for cell in set(column.cells)):
            return _numbers(column, is_named)
        return _spelled(column)
    except InputError as error:
        return Times(doubt=f"the column {column.name!r} does not tell which result is the latest: {error}")


def _numbers(column: Column, is_named: bool) -> Times:
    try:
        return Times(column.parsed(_moment_of_number))
    except InputError as error:
        numbers = column.parsed(lambda cell: float(cell.replace(",", ".")) if cell[:1].isdigit() else None)
        if is_named:
            return Times(orders=[numbers])
        raise InputError(f"{error}. If larger means later, give --column time={column.name!r}") from None


def _moment_of_number(cell: str) -> float | None:
    if not cell:
        return None
    with suppress(ValueError, OverflowError):
        if re.fullmatch(r"20\d{6}(\d{4}|\d{6})?", cell):
            return datetime.strptime(cell.ljust(14, "0"), "%Y%m%d%H%M%S").timestamp()
    with suppress(ValueError):
        number = float(cell.replace(",", "."))
        for per_second in (1, 1e3, 1e6, 1e9):
            if 5e8 < number / per_second < 5e9:
                return number / per_second
        if 36_526 < number < 55_000:  # a spreadsheet's days, in the years 2000 to 2050
            return (
                datetime.fromtimestamp(round((number - 25_569) * _DAY), UTC).replace(tzinfo=None).timestamp()
            )
    raise InputError(f"{cell!r:.40} is no date, and could be a round-trip time")


def _spelled(column: Column) -> Times:
    readings, errors = [], []
    has_choice = any((date := _NUMERIC_DATE.search(cell)) and len(date[1]) < 3 for cell in set(column.cells))
    for order in _ORDERS if has_choice else _ORDERS[:1]:
        try:
            readings.append(column.parsed(partial(_moment, order=order)))
        except InputError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    kinds = {moment[1] for moment in readings[0] if moment}
    if len(kinds) > 1:
        raise InputError(f"some have a date, a year or a zone that others lack; {_ADVICE}")
    orders: list[Order] = [[moment and moment[0] for moment in moments] for moments in readings]
    if differing := [cell for cell, *times in zip(column.cells, *orders, strict=True) if len(set(times)) > 1]:
        place, cell = column.place_of(differing[0]), differing[0]
        return Times(
            None, orders, f"{place}: {cell!r} does not say which is the day and which the month; {_ADVICE}"
        )
    if period := {"no date": _DAY, "no year": 366 * _DAY}.get(kind := next(iter(kinds), "")):
        doubt = f"the times have {kind}, and may run past {'midnight' if period == _DAY else 'New Year'}; {_ADVICE}"
        return Times(None, _around(orders[0], period), doubt)
    return Times(None, orders[:1]) if kind else Times(orders[0])


def _around(times: Order, period: int) -> list[Order]:
    """`times`, and also as they would be had they wrapped around, where they come close to that."""
    ordered = sorted({time for time in times if time is not None})
    if ordered[-1] - ordered[0] < period * 3 / 4:
        return [times]
    end = max(pairwise(ordered), key=lambda pair: pair[1] - pair[0])[0]
    return [times, [time if time is None or time > end else time + period for time in times]]


def _moment(cell: str, order: str) -> tuple[float, str] | None:
    """Unix seconds, and what the cell lacks to be sure of them. Without a zone, it is the local one."""
    if cell.casefold() in ("", "-", "n/a"):
        return None
    with suppress(ValueError, OverflowError):
        if cell[4:5] == "-":
            return datetime.fromisoformat(cell).timestamp(), ""
    # dateutil is slow, so it sees each hour only once.
    clock = _CLOCK.search(cell)
    hour = _parsed(cell[: clock.start(1)] + ":00:00" + cell[clock.end() :] if clock else cell, order)
    if hour is None:
        raise InputError(f"{cell!r:.40} is not a time; {_ADVICE}")
    past = 60 * int(clock[2]) + float((clock[3] or "0").replace(",", ".")) if clock else 0
    return hour[0] + past, hour[1]


@lru_cache(maxsize=2**16)
def _parsed(cell: str, order: str) -> tuple[float, str] | None:
    from dateutil import parser

    unknown_zones = []

    def zone(name: str | None, offset: int | None) -> int | None:
        if offset is None and name and name not in _ZONES:
            unknown_zones.append(f"the zone {name}")
        return offset if offset is not None or not name else _ZONES.get(name, 0) * 3600

    with suppress(ValueError, OverflowError):
        text, dates = _NUMERIC_DATE.subn(partial(_year_first, order=order), cell, count=1)
        # To dateutil GMT+2 is two hours west, as in POSIX; and it makes a date of nearly any number.
        text = re.sub(r"(?:UTC|GMT)(?=[+-]\d)|(?<=[+-]\d{4}) \(?[A-Z][A-Za-z ]+\)?$", " ", text)
        has_date = dates or re.search(
            r"(?i)\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)|^\d{8}T", text
        )
        if len(text) < 100 and (has_date or re.match(r"(?i)\d\d?(:\d\d| ?[ap]m)", text)):
            moment = parser.parse(text, default=datetime(_NO_YEAR, 1, 1), tzinfos=zone)
            if moment.year != _NO_YEAR:
                return moment.timestamp(), "".join(unknown_zones)
            return moment.replace(
                tzinfo=moment.tzinfo or UTC
            ).timestamp(), "no year" if has_date else "no date"
    return None


def _year_first(date: re.Match[str], order: str) -> str:
    """Raises ValueError where the date cannot be in `order`. Dates with dots start with the day."""
    if len(date[1]) > 2:
        order = "ymd"
    elif (date[2] == "." and order != "dmy") or (order == "ymd" and (len(date[4]) != 2 or date[2] == "/")):
        raise ValueError(order)
    parts = dict(zip(order, map(int, date.group(1, 3, 4)), strict=True))
    return f"{datetime(parts['y'] + 2000 * (parts['y'] < 100), parts['m'], parts['d']):%Y-%m-%d}"
