"""Regular expressions mean the same on every supported Python."""

import re

from tests.support import ROOT

POSSESSIVE_GROUP = re.compile(r"(?<!\\)\)(?:[*+?]|\{+[\d,]+\}+)\+")


def test_no_group_is_repeated_possessively():
    """Python before 3.11.5, as in Debian 12, mismatches `(?:x)*+`. The equal `(?>(?:x)*)` is safe."""
    sources = [
        path for package in ("pnt_core", "pnt_cli", "plugins") for path in (ROOT / package).rglob("*.py")
    ]
    assert sources
    assert [path.name for path in sources if POSSESSIVE_GROUP.search(path.read_text("utf-8"))] == []
