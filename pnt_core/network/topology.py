"""The network: named nodes and undirected links."""

import math
import unicodedata
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from pnt_core.base.errors import InputError, unknown_name, warn

if TYPE_CHECKING:
    import networkx as nx

Link = tuple[str, str]
Position = tuple[float, float]
Attributes = Mapping[str, Any]

_MOST_WARNINGS = 10
_COORDINATES = [("longitude", "latitude"), ("lon", "lat"), ("x", "y")]


def clean_name(name: object) -> str:
    """A name as pnt stores it: the same however an editor spelled its accents and spaces."""
    return " ".join(unicodedata.normalize("NFC", str(name)).split())


def warn_of_lookalikes(names: Iterable[str]) -> None:
    """Where nodes are known only by their mentions, a slip of the keyboard makes a new node."""
    first_spelling: dict[str, str] = {}
    alike = []
    for name in names:
        plain = unicodedata.normalize("NFKC", name).casefold().rstrip(".,")
        if first_spelling.setdefault(plain, name) != name:
            alike.append((first_spelling[plain], name))
    for first, name in alike[:_MOST_WARNINGS]:
        warn(f"{first!r} and {name!r} look alike, and are read as two different nodes")
    if alike[_MOST_WARNINGS:]:
        warn(f"{len(alike) - _MOST_WARNINGS:,} more names look alike")


def link_between(one: str, other: str) -> Link:
    return (one, other) if one <= other else (other, one)


def link_name(one: str, other: str) -> str:
    return "--".join(link_between(one, other))


class Topology(ABC):
    """An undirected graph without loops or parallel links. Subclass it to wrap your own inventory."""

    @property
    @abstractmethod
    def nodes(self) -> Sequence[str]:
        """Every node's unique name."""

    @property
    @abstractmethod
    def links(self) -> Sequence[Link]:
        """Every link once, as a pair of node names."""

    def position(self, node: str) -> Position | None:
        """Where to draw `node`, as (x, y), if that is known."""
        return None

    def weights(self, link: Link) -> Mapping[str, float]:
        """The numeric attributes of `link`, any of which can serve as its routing weight."""
        return {}

    @cached_property
    def node_index(self) -> dict[str, int]:
        """Each node's position in `nodes`."""
        return {node: index for index, node in enumerate(self.nodes)}

    def node(self, name: str) -> str:
        """The node that a user means by `name`, or an InputError with the nearest names."""
        if clean_name(name) not in self.node_index:
            raise unknown_name("node", name, self.nodes)
        return clean_name(name)


class GraphTopology(Topology):
    """A topology held in memory.

    `nodes` are (id, attributes) and `links` are (id, id, attributes). A node is named by its `label`
    or `name` attribute where that is unique, by `label#id` where it is not, and by its id where it has
    none. Loops are dropped, and parallel links merge into one with the least of each weight.

    >>> nodes = [(0, {"label": "Rome"}), (1, {"label": "Rome"}), (2, {})]
    >>> GraphTopology(nodes, [(0, 2, {}), (2, 0, {}), (1, 1, {})]).links
    (('2', 'Rome#0'),)
    """

    def __init__(
        self, nodes: Iterable[tuple[object, Attributes]], links: Iterable[tuple[object, object, Attributes]]
    ) -> None:
        labels: dict[str, str] = {}
        positions: dict[str, Position | None] = {}
        for given, attributes in nodes:
            if (key := str(given)) in labels:
                raise InputError(f"two nodes have the id {key!r}")
            if attributes:
                folded = {str(name).casefold(): value for name, value in attributes.items()}
                labels[key], positions[key] = _label(folded) or clean_name(key), _position(folded)
            else:
                labels[key] = clean_name(key)
        names = _unique_names(labels)
        self._nodes = tuple(names.values())
        self._positions = {names[key]: position for key, position in positions.items() if position}
        self._weights: dict[Link, dict[str, float] | None] = {}
        for one, other, attributes in links:
            try:
                ends = names[str(one)], names[str(other)]
            except KeyError as error:
                end = error.args[0]
                raise InputError(
                    f"the link from {one} to {other} ends at {end}, which is no node's id"
                ) from None
            if ends[0] != ends[1] and attributes:
                self._merge(link_between(*ends), attributes)
            elif ends[0] != ends[1]:
                self._weights.setdefault(link_between(*ends))
        self._links = tuple(self._weights)

    @classmethod
    def from_links(cls, links: Iterable[tuple[str, str, Attributes]]) -> "GraphTopology":
        """The topology whose nodes are the ends of `links`, in order of appearance."""
        listed = [(clean_name(one), clean_name(other), attributes) for one, other, attributes in links]
        nodes = dict.fromkeys(end for one, other, _ in listed for end in (one, other))
        warn_of_lookalikes(nodes)
        return cls(((node, {}) for node in nodes), listed)

    @classmethod
    def from_networkx(cls, graph: "nx.Graph[Any]") -> "GraphTopology":
        """Any networkx graph. Its nodes keep their own keys, as text, for names."""
        nodes = ((node, {**attributes, "label": node}) for node, attributes in graph.nodes(data=True))
        return cls(nodes, graph.edges(data=True))

    @property
    def nodes(self) -> Sequence[str]:
        return self._nodes

    @property
    def links(self) -> Sequence[Link]:
        return self._links

    def position(self, node: str) -> Position | None:
        return self._positions.get(node)

    def weights(self, link: Link) -> Mapping[str, float]:
        return self._weights[link_between(*link)] or {}

    def _merge(self, link: Link, attributes: Attributes) -> None:
        weights = dict(self._weights.get(link) or ())
        for name, value in attributes.items():
            if (number := _number(value)) is not None:
                weights[name] = min(number, weights.get(name, number))
        self._weights[link] = weights or None  # millions of empty dicts would add up


def graph_dict(topology: Topology) -> dict[str, Any]:
    """A topology as stored files hold it."""
    return {
        "nodes": [{"id": node, "pos": topology.position(node)} for node in topology.nodes],
        "links": [list(link) for link in topology.links],
    }


def _label(attributes: Attributes) -> str:
    options = (attributes.get("label"), attributes.get("name"))
    return next(filter(None, (clean_name(text) for text in options if text is not None)), "")


def _unique_names(labels: dict[str, str]) -> dict[str, str]:
    uses = Counter(labels.values())
    if len(uses) == len(labels) and "" not in uses:
        return labels
    names = {key: text if text and uses[text] == 1 else f"{text}#{key}" for key, text in labels.items()}
    for name, count in Counter(names.values()).most_common(1):
        if count > 1:
            raise InputError(f"two nodes would both be named {name!r}; change one label")
    return names


def _number(value: Any) -> float | None:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        return None
    return number if math.isfinite(number) else None


def _position(attributes: Attributes) -> Position | None:
    pairs = [(attributes[x], attributes.get(y)) for x, y in _COORDINATES if x in attributes]
    pos = attributes.get("pos")
    if (
        pos is not None
        and isinstance(pos, Iterable)
        and not isinstance(pos, str)
        and len(given := tuple(pos)) == 2
    ):
        pairs.insert(0, (given[0], given[1]))
    for first, second in pairs:
        if (x := _number(first)) is not None and (y := _number(second)) is not None:
            return x, y
    return None
