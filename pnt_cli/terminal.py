"""Printing: results to standard output, everything else to standard error."""

import json
import math
import re
import shutil
import sys
import textwrap
import time
from collections.abc import Sequence
from contextlib import AbstractContextManager, redirect_stdout

import typer

# A name from a file must not be able to move the cursor or recolour the terminal.
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def say(text: str = "", colour: str | None = None, bold: bool = False) -> None:
    typer.secho(_CONTROL.sub("?", text), fg=colour, bold=bold or None)


def complain(text: str) -> None:
    typer.echo(_CONTROL.sub("?", text), err=True)


def plugins_print_aside() -> AbstractContextManager[object]:
    """Keeps a plugin's debugging prints out of the results."""
    return redirect_stdout(sys.stderr)


def say_json(data: object) -> None:
    print(json.dumps(data), flush=True)


def say_wrapped(label: str, text: str) -> None:
    """`label`, and `text` flowing to its right."""
    width = max(60, min(shutil.get_terminal_size((110, 24)).columns, 110))
    hanging = " " * min(len(label), 24)
    say(
        textwrap.fill(
            text,
            width,
            initial_indent=label,
            subsequent_indent=hanging,
            break_on_hyphens=False,
            break_long_words=False,
        )
    )


def say_table(header: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1) -> None:
    """The first `left` columns are text, and the rest are numbers."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for row in (header, *rows):
        cells = (
            cell.ljust(width) if place < left else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        say("  " + "  ".join(cells).rstrip(), bold=row is header)


def number(value: float | None) -> str:
    """About three significant digits.

    >>> [number(value) for value in (None, 12, 143.84, 12.35, 0.98765, 0.00012345)]
    ['-', '12', '143.8', '12.35', '0.988', '0.000123']
    """
    if value is None:
        return "-"
    return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}" if abs(value) >= 10 else f"{value:.3g}"


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


class Progress:
    """A counter that rewrites its line on a terminal, and prints each tenth into a log."""

    def __init__(self) -> None:
        self._shown = -1
        self._interactive = sys.stderr.isatty()

    def __call__(self, done: int, total: int) -> None:
        share = done * (100 if self._interactive else 10) // total
        if share != self._shown:
            self._shown = share
            end = "\r" if self._interactive and done < total else "\n"
            print(f"{done:,} of {total:,} trials ({done / total:.0%})", end=end, file=sys.stderr, flush=True)


class Status:
    """A line about long work. It is rewritten on a terminal, and printed every few seconds into a log."""

    def __init__(self) -> None:
        self._interactive = sys.stderr.isatty()
        self._shown_at = -math.inf

    def show(self, text: str) -> None:
        if time.monotonic() - self._shown_at >= (0.1 if self._interactive else 5):
            self._shown_at = time.monotonic()
            print(
                f"{text}\x1b[K\r" if self._interactive else f"{text}\n", end="", file=sys.stderr, flush=True
            )

    def __enter__(self) -> "Status":
        return self

    def __exit__(self, *_: object) -> None:
        if self._interactive:
            print("\x1b[K", end="", file=sys.stderr, flush=True)
