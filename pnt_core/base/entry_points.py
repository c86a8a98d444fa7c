"""Keeps one package's malformed entry_points.txt from stopping every other package.

importlib.metadata parses the files of all packages to answer any question, and gives up at the first bad
line. pydantic, networkx and Dask all ask while they are imported, so a careful reader of pnt's own would
never get its turn. The parser is wrapped instead, which changes nothing where it would not have raised.
"""

import importlib.metadata
import sys
from functools import cache
from types import ModuleType
from typing import Any


def skip_malformed_entry_points() -> None:
    """From now on, a package whose entry points cannot be parsed has none."""
    _wrap_parser(importlib.metadata)
    if backport := sys.modules.get("importlib_metadata"):  # once imported, it answers for both
        _wrap_parser(backport)


@cache
def _wrap_parser(metadata: ModuleType) -> None:
    parsed = metadata.Distribution.entry_points.fget

    def parsed_or_none(distribution: Any) -> Any:
        try:
            return parsed(distribution)
        except (OSError, TypeError, ValueError):
            return metadata.EntryPoints(())

    metadata.Distribution.entry_points = property(parsed_or_none)
