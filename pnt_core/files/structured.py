"""YAML, TOML and JSON as plain mappings and lists."""

import re
import tomllib
from typing import Any

from pnt_core.base.document import Document
from pnt_core.base.errors import InputError
from pnt_core.base.json_values import MAX_DEPTH, check_brackets, too_deep
from pnt_core.base.yaml_values import parse_yaml

__all__ = ["is_structured", "parse_structured", "parse_yaml"]

_TOML_START = re.compile(r"""(?>(?:\s++|#.*+)*)(\[+[\w."' -]+\]|[\w."'-]+ *=)""")
_LONG_DOTTED_KEY = re.compile(rf"""(?m)^[\[ \t]*+(?:[\w"' -]++\.){{{MAX_DEPTH}}}""")


def is_structured(document: Document) -> bool:
    """Whether a file that could also be a table is JSON or YAML."""
    return document.looks_like_json or document.suffix in (".json", ".yaml", ".yml")


def parse_structured(document: Document) -> Any:
    """The one value in the file. YAML scalars stay text, so that a node called `no` or `010` keeps its name."""
    suffix = document.suffix
    is_yaml = suffix in (".yaml", ".yml")
    if suffix == ".json" or (document.looks_like_json and not is_yaml):
        values = document.json_values
        if len(values) > 1:
            raise InputError(f"line {values[1][0]}: expected one JSON value, but another starts here")
        return values[0][1] if values else None
    if suffix == ".toml" or (_TOML_START.match(document.text) and not is_yaml):
        return _parse_toml(document.text)
    return document.yaml_value


def _parse_toml(text: str) -> Any:
    check_brackets(re.sub(r"(?m)^\s*+#.*", "", text))
    if _LONG_DOTTED_KEY.search(text):
        raise too_deep()
    try:
        return tomllib.loads(text) or None
    except RecursionError:
        raise too_deep() from None
    except ValueError as error:
        raise InputError(f"invalid TOML: {error}") from None
