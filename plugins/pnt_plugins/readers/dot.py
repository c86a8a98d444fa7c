"""Graphviz's DOT language, parsed by pydot."""

import re
import warnings
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

from pnt_core import Document, GraphTopology, InputError, Reader, Topology, hookimpl
from pnt_plugins.readers._caution import caution

_COMMENT = r"//.*+|\#.*+|/\*(?s:.*?)\*/"
_STRING = r'"(?>(?:[^"\\]++|\\(?s:.))*)"'
_START = re.compile(
    rf"(?i)(?>(?:\s++|{_COMMENT})*)(?:strict\s++)?(?:di)?graph\b\s*+(?:{_STRING}|[\w.]++)?(?>(?:\s++|{_COMMENT})*)\{{"
)
_TOKEN = re.compile(rf"{_STRING}|{_COMMENT}|[\w.]++|[{{}}]")
# pydot takes over a millisecond for a word, and parses each subgraph twice, those inside it four times, ...
_MOST_WORDS = 30_000
_MOST_CHARACTERS = 4 * 2**20
_MOST_LINKS = 1_000_000

Attributes = dict[str, str]


class Dot(Reader):
    """Graphviz DOT, with subgraphs, ports and default attributes."""

    provides = "topology"

    def recognises(self, document: Document) -> bool:
        return _START.match(document.loose_text[:100_000]) is not None

    def read(self, document: Document) -> Topology:
        _check_size(document.text)
        graph = _Graph()
        graph.add(_parse(document.text), {})
        drawn = [link for link in graph.links if "invis" not in link[2].get("style", "")]
        if len(drawn) < len(graph.links):
            caution(f"left out {len(graph.links) - len(drawn)} invisible edges, which only steer the layout")
        labels = {node: attributes.get("label", "") for node, attributes in graph.nodes.items()}
        # Labels with several lines, fields or markup are captions, not names.
        are_names = not any(re.search(r"[\\|<{\n]", label) for label in labels.values())
        nodes = (
            (
                node,
                {
                    "label": labels[node] if are_names else None,
                    "pos": attributes.get("pos", "").rstrip("!").split(","),
                },
            )
            for node, attributes in graph.nodes.items()
        )
        return GraphTopology(nodes, drawn)


class _Graph:
    def __init__(self) -> None:
        self.nodes: dict[str, Attributes] = {}
        self.links: list[tuple[str, str, Attributes]] = []
        self._subgraphs: dict[str, dict[str, None]] = {}

    def add(self, graph: Mapping[str, Any], edge_defaults: Attributes) -> list[str]:
        """Take in a graph or a subgraph as pydot describes it, and give its nodes."""
        members = self._subgraphs.setdefault(name, {}) if (name := graph.get("name")) else {}
        for statement in _statements(graph):
            attributes = {
                _unquoted(key): _unquoted(value or "") for key, value in statement["attributes"].items()
            }
            if statement["type"] == "edge":
                tails, heads = (self._ends(end, edge_defaults) for end in statement["points"])
                if len(self.links) + len(tails) * len(heads) > _MOST_LINKS:
                    raise InputError(f"the graph has more than the limit of {_MOST_LINKS:,} links")
                attributes = edge_defaults | attributes
                self.links += [(tail, head, attributes) for tail, head in product(tails, heads)]
                members |= dict.fromkeys(tails + heads)
            elif statement["type"] != "node":
                members |= dict.fromkeys(self.add(statement, edge_defaults))
            elif statement["name"].lower() == "edge":
                edge_defaults = edge_defaults | attributes
            elif statement["name"].lower() not in ("node", "graph"):
                (node,) = self._ends(statement["name"], edge_defaults)
                self.nodes[node] |= attributes
                members[node] = None
        return list(members)

    def _ends(self, end: str | Mapping[str, Any], edge_defaults: Attributes) -> list[str]:
        if not isinstance(end, str):
            return self.add(end, edge_defaults)
        without_port = re.match(rf"{_STRING}|<.*>|[^:]*", end, re.S)
        node = _unquoted(without_port[0] if without_port else end)
        self.nodes.setdefault(node, {})
        return [node]


def _statements(graph: Mapping[str, Any]) -> Iterator[Mapping[str, Any]]:
    """In the order of the file, as a default holds only for what follows it."""
    kinds = (graph[kind].values() for kind in ("nodes", "edges", "subgraphs"))
    return iter(
        sorted((one for kind in kinds for alike in kind for one in alike), key=lambda one: one["sequence"])
    )


def _unquoted(text: str) -> str:
    if len(text) > 1 and text[0] == text[-1] == '"':
        return text[1:-1].replace("\\\n", "").replace('\\"', '"')
    return text


def _check_size(text: str) -> None:
    if len(text) > _MOST_CHARACTERS:
        raise InputError(f"DOT is limited to {_MOST_CHARACTERS // 2**20} MiB; use GraphML or an edge list")
    words, depth = 0, 0
    for token in _TOKEN.finditer(text):
        depth = max(depth + (token[0] == "{") - (token[0] == "}"), 0)
        words += 2 ** max(depth - 1, 0)
        if words > _MOST_WORDS:
            raise InputError(
                f"DOT is limited to {_MOST_WORDS:,} names and values, and each level of subgraphs doubles the "
                "count of those in it; use GraphML or an edge list"
            )


def _parse(text: str) -> Mapping[str, Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pyparsing's, about how pydot calls it
        from pydot.dot_parser import GraphParser
        from pyparsing import ParseBaseException

        try:
            # pydot's own entry point prints its errors, and ignores whatever follows a graph.
            graphs = GraphParser.parser.parse_string(text, parse_all=True)
        except ParseBaseException as error:
            raise InputError(
                f"line {error.lineno}, column {error.col}: invalid DOT at {text[error.loc : error.loc + 30]!r}. "
                "Names with a hyphen, a space or a slash need quotes."
            ) from None
        except RecursionError:
            raise InputError("the nesting is too deep") from None
    if len(graphs) != 1:
        raise InputError(f"expected one graph, and found {len(graphs)}")
    description: Mapping[str, Any] = graphs[0].obj_dict
    return description


@hookimpl
def pnt_reader() -> type[Reader]:
    return Dot
