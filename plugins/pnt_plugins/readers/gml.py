"""The Graph Modelling Language. networkx's parser refuses the repeated labels and edges of real files."""

import html
import re
from typing import Any

from pnt_core import Document, GraphTopology, InputError, Reader, Topology, hookimpl

_TOKEN = re.compile(r'"(?P<string>[^"]*+)"|#.*|(?P<bracket>[\[\]])|(?P<word>[^\s\[\]"]+)|(?P<stray>")')

_GRAPH = re.compile(r'(?im)^[ \t]*+(?:(?!graph\b)\w++[ \t]++(?:"[^"\n]*+"|[\w.+-]++)[ \t]*+)*+graph\s*+\[')
_DOT = re.compile(r'(?im)^[ \t]*+(?:strict\s++)?(?:di)?graph\b\s*+(?:"[^"\n]*+"|[\w.]++)?\s*+\{')

_STRUCTURE = ("graph", "node", "edge", "id", "source", "target")

Entries = list[tuple[str, Any, int]]
"""Keys, each with its value and its line. A value is text or more entries."""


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
        for key, value, line in graphs[0]:
            if key == "node":
                fields = _fields(value, f"line {line}: the node", "id")
                nodes.append((fields["id"], fields))
            elif key == "edge":
                fields = _fields(value, f"line {line}: the edge", "source", "target")
                links.append((fields.pop("source"), fields.pop("target"), fields))
        return GraphTopology(nodes, links)


def _fields(entries: Entries | str, what: str, *required: str) -> dict[str, str]:
    fields: dict[str, str] = {}
    for key, value, _ in entries if isinstance(entries, list) else ():
        if isinstance(value, str):
            fields[key] = value
        elif key == "graphics":
            fields |= {name: inner for name, inner, _ in value if name in ("x", "y")}
    for key in required:
        if key not in fields:
            raise InputError(f"{what} has no {key}")
    return fields


def _parse(text: str) -> Entries:
    lists: list[Entries] = [[]]
    key, line, counted = None, 1, 0
    for token in _TOKEN.finditer(text):
        line += text.count("\n", counted, token.start())
        counted = token.start()
        if token.lastgroup is None:
            continue
        if token["stray"]:
            raise InputError(f"line {line}: a quote is never closed")
        if key is None and token["word"]:
            key = token["word"]
        elif key is None and token[0] == "]" and len(lists) > 1:
            lists.pop()
        elif key is None or token[0] == "]":
            raise InputError(
                f"line {line}: expected {'a key' if key is None else 'a value'}, not {token[0]!r:.40}"
            )
        else:
            value: Entries | str = [] if token[0] == "[" else html.unescape(token[token.lastgroup])
            lists[-1].append((key.lower() if key.lower() in _STRUCTURE else key, value, line))
            key = None
            if isinstance(value, list):
                lists.append(value)
                if len(lists) > Document.MAX_DEPTH:
                    raise InputError(
                        f"line {line}: the nesting is deeper than the limit of {Document.MAX_DEPTH} levels"
                    )
    if len(lists) > 1 or key is not None:
        raise InputError(f"line {line}: the file ends in the middle of a list; it may be cut short")
    return lists[0]


@hookimpl
def pnt_reader() -> type[Reader]:
    return Gml
