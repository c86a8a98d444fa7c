"""The Graph Modelling Language. networkx's parser refuses the repeated labels and edges of real files."""

import html
import re
from typing import Any

from pnt_core import Document, GraphTopology, InputError, Reader, Topology, hookimpl

_GAP, _WORD = r"(?>(?:\s++|#.*+)*)", r'[^\s\[\]"]++'
# A key with its value, the end of a list, something else, or the end of the file.
_ENTRY = re.compile(rf'{_GAP}(?:({_WORD}){_GAP}(?:"([^"]*+)"|({_WORD})|(\[))?|(\])|(\S)|\Z)')
_GRAPH = re.compile(r'(?im)^[ \t]*+(?>(?:(?!graph\b)\w++[ \t]++(?:"[^"\n]*+"|[\w.+-]++)[ \t]*+)*)graph\s*+\[')
_DOT = re.compile(r'(?im)^[ \t]*+(?:strict\s++)?(?:di)?graph\b\s*+(?:"[^"\n]*+"|[\w.]++)?\s*+\{')

_STRUCTURE = ("graph", "node", "edge", "id", "source", "target")
_REQUIRED = {"node": ("id",), "edge": ("source", "target")}

Entries = list[tuple[str, Any, int]]
"""Keys, each with its value and its place in the text. A value is text or more entries."""


class Gml(Reader):
    """GML topologies, as the Topology Zoo, networkx, igraph and yEd write them."""

    provides = "topology"

    def recognises(self, document: Document) -> bool:
        start = document.loose_text[:100_000]
        # DOT has lines that start with "graph [" too.
        return not _DOT.search(start) and _GRAPH.search(start) is not None

    def read(self, document: Document) -> Topology:
        try:
            text = document.text
        except InputError:
            text = document.data.decode("latin-1")  # the encoding that the GML specification names
        graphs = [value for key, value, _ in _parse(text) if key == "graph" and isinstance(value, list)]
        if len(graphs) != 1:
            raise InputError(f"expected one graph, and found {len(graphs)}")
        nodes, links = [], []
        entries = graphs[0][::-1]
        graphs[0].clear()
        while entries:  # each is let go as soon as it is read
            key, value, place = entries.pop()
            if key not in _REQUIRED:
                continue
            fields = _fields(value)
            for name in _REQUIRED[key]:
                if name not in fields:
                    raise InputError(f"{_line(text, place)}: the {key} has no {name}")
            if key == "node":
                nodes.append((fields["id"], fields))
            else:
                links.append((fields.pop("source"), fields.pop("target"), fields))
        return GraphTopology(nodes, links)


def _fields(entries: Entries | str) -> dict[str, str]:
    fields: dict[str, str] = {}
    for key, value, _ in entries if isinstance(entries, list) else ():
        if isinstance(value, str):
            fields[key] = value
        elif key == "graphics":
            fields |= {name: inner for name, inner, _ in value if name in ("x", "y")}
    return fields


def _parse(text: str) -> Entries:
    lists: list[Entries] = [[]]
    keys: dict[str, str] = {}
    for entry in _ENTRY.finditer(text):
        key, string, word, opens, closes, stray = entry.groups()
        if closes and len(lists) > 1:
            lists.pop()
            continue
        if key is None and not (closes or stray):
            break
        if key is None or (string is None and not (word or opens)):
            raise _unexpected(text, entry.end() - (key is None), "a key" if key is None else "a value")
        if key not in keys:
            keys[key] = key.lower() if key.lower() in _STRUCTURE else key
        if not opens:
            lists[-1].append((keys[key], html.unescape(word or string), entry.start(1)))
            continue
        lists.append([])
        lists[-2].append((keys[key], lists[-1], entry.start(1)))
        if len(lists) > Document.MAX_DEPTH:
            raise InputError(
                f"{_line(text, entry.end())}: the nesting is deeper than the limit of {Document.MAX_DEPTH} levels"
            )
    if len(lists) > 1:
        raise _unexpected(text, len(text.rstrip()), "]")
    return lists[0]


def _unexpected(text: str, place: int, expected: str) -> InputError:
    found = text[place : place + 40].split()
    if not found:
        cause = "the file ends in the middle of a list; it may be cut short"
    elif text[place] == '"' and text.find('"', place + 1) < 0:
        cause = "a quote is never closed"
    else:
        cause = f"expected {expected}, not {found[0]!r}"
    return InputError(f"{_line(text, place)}: {cause}")


def _line(text: str, place: int) -> str:
    return "line " + str(text.count("\n", 0, place) + 1)


@hookimpl
def pnt_reader() -> type[Reader]:
    return Gml
