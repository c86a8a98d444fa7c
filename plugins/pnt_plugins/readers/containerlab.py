"""Containerlab topology files."""

import re
from typing import Any

from pnt_core import Document, GraphTopology, InputError, Reader, Topology, hookimpl
from pnt_plugins.readers._caution import caution

# These stand for the machine that runs the lab, and are no part of its network.
_OUTSIDE = ("host", "mgmt-net", "macvlan")


class Containerlab(Reader):
    """Containerlab's `*.clab.yml`, with links in the brief or the extended form."""

    provides = "topology"

    def recognises(self, document: Document) -> bool:
        if document.looks_like_json:
            records = document.json_records()[:1]
            return any(
                isinstance(lab := record.get("topology"), dict) and "nodes" in lab and "name" in record
                for _, record in records
            )
        text = document.loose_text
        return (
            re.search(r"""(?m)^["']?topology["']? *+:[ \t]*+(#.*+)?(\{|$)""", text) is not None
            and "nodes" in text
        )

    def read(self, document: Document) -> Topology:
        if template := re.search(r"(?m)^[ \t]*+\{\{", document.text):
            line = document.text.count("\n", 0, template.start()) + 1
            raise InputError(
                f"line {line}: this is a template; give the file that containerlab renders from it"
            )
        data = document.yaml_value
        lab = data.get("topology") if isinstance(data, dict) else None
        if not isinstance(lab, dict) or not isinstance(nodes := lab.get("nodes"), dict):
            raise InputError("a containerlab file has a mapping of nodes under topology.nodes")
        if not isinstance(entries := lab.get("links") or [], list):
            raise InputError("topology.links must be a list")
        links, outward = [], []
        for number, entry in enumerate(entries, 1):
            ends = _ends(entry, number)
            for end in ends:
                if end not in nodes and end not in _OUTSIDE:
                    raise InputError(
                        f"link number {number} ends at {end!r}, which is not under topology.nodes"
                    )
            if len(ends) == 2 and all(end in nodes for end in ends):
                links.append((ends[0], ends[1], _mapping(entry, "vars") | _mapping(entry, "labels")))
            else:
                outward.append(number)
        if outward:
            caution(
                f"left out {len(outward)} of the links, which lead out of the lab; the first is number {outward[0]}"
            )
        return GraphTopology(((name, _position(node)) for name, node in nodes.items()), links)


def _ends(link: Any, number: int) -> list[str]:
    """Two nodes, or one for the kinds of link that have a single `endpoint`."""
    if isinstance(link, dict) and isinstance(link.get("endpoint"), dict):
        ends = [link["endpoint"]]
    elif (
        not isinstance(link, dict) or not isinstance(ends := link.get("endpoints", 0), list) or len(ends) != 2
    ):
        raise InputError(f"link number {number} needs two endpoints")
    return [
        str(end.get("node") if isinstance(end, dict) else str(end).partition(":")[0]).strip() for end in ends
    ]


def _mapping(entry: Any, key: str) -> dict[str, Any]:
    value = entry.get(key) if isinstance(entry, dict) else None
    return value if isinstance(value, dict) else {}


def _position(node: Any) -> dict[str, Any]:
    labels = _mapping(node, "labels")
    return {"x": labels.get("graph-posX"), "y": labels.get("graph-posY")}


@hookimpl
def pnt_reader() -> type[Reader]:
    return Containerlab
