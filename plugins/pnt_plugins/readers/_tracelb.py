"""The routes in the graph that scamper's tracelb finds."""

from collections.abc import Iterator

from pnt_plugins.readers._json_traces import Record, host

MAX_ROUTES = 1000

Route = list[list[str]]


def routes(record: Record) -> list[Route]:
    """Every way from a first hop to an end, as the addresses at each hop."""
    nodes = record.get("nodes", [])
    links: dict[str, list[list[Record]]] = {}
    for node in nodes:
        links.setdefault(host(node["addr"]), node.get("links", []))
    later = {entry["addr"] for hops in links.values() if hops for entry in hops[-1]}
    found = []
    for first in [name for place, name in enumerate(links) if not place or name not in later]:
        for route in _onward(links, [_answers([first])], first):
            found.append(route)
            if len(found) > MAX_ROUTES:
                raise ValueError(f"this tracelb is past the limit of {MAX_ROUTES:,} routes")
    return found


def _onward(links: dict[str, list[list[Record]]], route: Route, node: str) -> Iterator[Route]:
    if not links.get(node) or len(route) > 255:
        yield route
        return
    # A link lists the hops that scamper could not resolve, and last the nodes that it leads to.
    *between, ends = ([host(entry["addr"]) for entry in hop] for hop in links[node])
    for end in ends:
        longer = [*route, *map(_answers, between), _answers([end])]
        if end == "*" or [end] in route:
            yield longer
        else:
            yield from _onward(links, longer, end)


def _answers(names: list[str]) -> list[str]:
    return [name for name in names if name != "*"]
