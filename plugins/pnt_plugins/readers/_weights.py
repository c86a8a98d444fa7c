"""Numbers in a table, whose decimal mark may be a point or a comma."""

import re
from collections.abc import Collection, Mapping

from pnt_plugins.readers._caution import caution

_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_FORMS = {
    mark: re.compile(rf"[+-]?(\d*|[1-9]\d{{0,2}}([{group} '\u202f]\d{{3}})+)([{mark}]\d+)?([eE][+-]?\d+)?")
    for mark, group in (".,", ",.")
}


def is_number(cell: str) -> bool:
    try:
        float(cell)
    except ValueError:
        return bool(cell) and any(form.fullmatch(cell) for form in _FORMS.values())
    return True


def respelled(columns: Mapping[str, Collection[str]], separator: str) -> dict[str, dict[str, str]]:
    """For each column, those of its cells that Python would not read rightly, as it would.

    `1.200` and `1,200` mean what the column's other numbers show, or else the file's.
    """
    marked = {name: [cell for cell in cells if not cell.isdigit()] for name, cells in columns.items()}
    own_marks = {
        name: {mark for cell in cells if (mark := _sure_mark(cell))} for name, cells in marked.items()
    }
    all_marks = set().union(*own_marks.values())
    spellings: dict[str, dict[str, str]] = {}
    for name, cells in marked.items():
        marks = own_marks[name] or all_marks
        mark = next(iter(marks)) if len(marks) == 1 else None
        if mark == "," and not own_marks[name] and separator != ";":
            mark = None
        spellings[name] = {
            cell: plain for cell in cells if (plain := _plain(cell, _sure_mark(cell) or mark)) != cell
        }
        doubtful = [cell for cell in cells if _EITHER.fullmatch(cell)]
        # With a decimal point, "1.200" is as usual. A comma that is in doubt stays text, and so is no weight.
        if (dotted := next((cell for cell in doubtful if "." in cell), None)) and mark != ".":
            if mark:
                caution(
                    f"{name}: {dotted} is read as {_plain(dotted, mark)}, since other numbers have a decimal comma"
                )
            elif separator == ";" or "," in marks:
                caution(f"{name}: {dotted} is read with a decimal point; if that marks thousands, remove it")
    return spellings


def _sure_mark(cell: str) -> str | None:
    """The decimal mark, where only one fits."""
    fitting = [mark for mark, form in _FORMS.items() if form.fullmatch(cell)]
    return fitting[0] if len(fitting) == 1 and not re.fullmatch(r"\d+(\.\d+){3}", cell) else None


def _plain(cell: str, mark: str | None) -> str:
    if mark is None:
        return (
            re.sub("[ '\u202f]", "", cell) if all(form.fullmatch(cell) for form in _FORMS.values()) else cell
        )
    if not _FORMS[mark].fullmatch(cell):
        return cell
    return re.sub(rf"[^\deE+\-{mark}]", "", cell).replace(",", ".")
