"""YAML, with limits on size, nesting and aliases, and with every scalar as text."""

from collections.abc import Iterator
from typing import Any

from pnt_core.base.errors import InputError
from pnt_core.base.json_values import MAX_DEPTH, too_deep

MAX_YAML_CHARACTERS = 8 * 2**20
MAX_ALIASED_VALUES = 100_000


def parse_yaml(text: str) -> Any:
    import yaml

    if len(text) > MAX_YAML_CHARACTERS:
        raise InputError(f"YAML is limited to {MAX_YAML_CHARACTERS // 2**20} MiB; use JSON or CSV")
    try:
        return _YamlBuilder(yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        if "nesting" in (error.problem or ""):  # newer parsers look ahead with a limit of their own
            raise InputError(f"line {line}: {too_deep()}") from None
        tabbed = "\t" in "".join(text.split("\n")[line - 1 : line])
        hint = " (indent with spaces, not tabs)" if tabbed else ""
        raise InputError(f"line {line}: invalid YAML: {error.problem}{hint}") from None
    except yaml.YAMLError as error:
        raise InputError(f"invalid YAML: {' '.join(str(error).split())}") from None


class _YamlBuilder:
    """Builds values from parser events, so that limits apply before anything is expanded."""

    def __init__(self, events: Iterator[Any]) -> None:
        self._events = ((type(event).__name__.removesuffix("Event"), event) for event in events)
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._size = 0
        self._aliased = 0

    def document(self) -> Any:
        documents = [
            self._value(*next(self._events), 0) for kind, _ in self._events if kind == "DocumentStart"
        ]
        documents = [document for document in documents if document is not None]
        if len(documents) > 1:
            raise InputError("expected one YAML document, but '---' starts another")
        return documents[0] if documents else None

    def _value(self, kind: str, event: Any, depth: int) -> Any:
        place = f"line {event.start_mark.line + 1}"
        if kind == "Alias":
            return self._expand(event.anchor, place)
        if depth > MAX_DEPTH:
            raise InputError(f"{place}: {too_deep()}")
        if event.tag not in (None, "!", "tag:yaml.org,2002:str"):
            raise InputError(f"{place}: the YAML tag {event.tag!r} is not supported")
        before = self._size
        self._size += 1
        value: Any
        if kind == "Scalar":
            value = None if not event.style and event.value in ("", "~", "null") else event.value
        else:
            items = []
            while not (following := next(self._events))[0].endswith("End"):
                items.append((following[1].start_mark.line + 1, self._value(*following, depth + 1)))
            value = [item for _, item in items] if kind == "SequenceStart" else _mapping(items)
        if event.anchor:
            self._anchors[event.anchor] = value, self._size - before
        return value

    def _expand(self, anchor: str, place: str) -> Any:
        if anchor not in self._anchors:
            raise InputError(f"{place}: the alias *{anchor} has no finished anchor before it")
        value, size = self._anchors[anchor]
        self._size += size
        self._aliased += size
        if self._aliased > MAX_ALIASED_VALUES:
            raise InputError(f"{place}: YAML aliases expand past the limit of {MAX_ALIASED_VALUES:,} values")
        return value


def _mapping(items: list[tuple[int, Any]]) -> dict[str, Any]:
    own: dict[str, Any] = {}
    merged: dict[str, Any] = {}
    for (line, key), (_, value) in zip(items[::2], items[1::2], strict=True):
        if not isinstance(key, str):
            raise InputError(f"line {line}: a key must be text")
        if key in own:
            raise InputError(f"line {line}: the key {key!r} appears twice")
        if key == "<<" and isinstance(value, dict):
            merged |= value
        else:
            own[key] = value
    return merged | own
