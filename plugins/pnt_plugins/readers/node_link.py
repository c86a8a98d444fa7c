"""Node-link JSON: `edges` in networkx 3.6, `links` before it, and list positions for ids in 1.x and D3."""

from typing import Any

from pnt_core import Document, GraphTopology, InputError, Reader, Topology, hookimpl
from pnt_plugins.readers._caution import caution


class NodeLink(Reader):
    """Node-link JSON topologies, in their older and newer forms."""

    provides = "topology"

    def recognises(self, document: Document) -> bool:
        return any("nodes" in record for _, record in document.json_records()[:1])

    def read(self, document: Document) -> Topology:
        (_, data), *others = document.json_records()
        if others:
            raise InputError(f"{others[0][0]}: expected one graph, but another starts here")
        nodes, links = _objects(data, "nodes"), _objects(data, "edges" if "edges" in data else "links")
        ids = [_key(node.get("id", node.get("name", place))) for place, node in enumerate(nodes)]
        for number, link in enumerate(links, 1):
            for end in ("source", "target"):
                if link.get(end) is None:
                    raise InputError(f"link number {number} has no {end}")
        ends = [_key(link.pop(end)) for link in links for end in ("source", "target")]
        in_range = "links" in data and all(isinstance(end, int) and 0 <= end < len(ids) for end in ends)
        is_oldest = isinstance(data.get("graph"), list)
        if in_range and (is_oldest or not set(map(str, ends)) <= set(map(str, ids))):
            ends = [ids[end] for end in ends]
        elif in_range and _pairs(ends) != _pairs([ids[end] for end in ends]):
            caution(
                "the ends of the links could be ids or positions in the list of nodes, and are read as ids. "
                'networkx before 2.0 and D3 before 4 mean positions: for those, set "graph" to []. '
                'For ids, rename "links" to "edges".'
            )
        return GraphTopology(zip(ids, nodes, strict=True), zip(ends[::2], ends[1::2], links, strict=True))


def _pairs(ends: list[Any]) -> set[frozenset[str]]:
    return {frozenset(map(str, pair)) for pair in zip(ends[::2], ends[1::2], strict=True)}


def _objects(data: dict[str, Any], key: str) -> list[dict[str, Any]]:
    entries = data.get(key)
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError(f"{key!r} must be a list of objects")
    return [dict(entry) for entry in entries]


def _key(value: Any) -> Any:
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if value is None:
        raise InputError("a node's id is null")
    return value if isinstance(value, int) else str(value).strip()


@hookimpl
def pnt_reader() -> type[Reader]:
    return NodeLink
