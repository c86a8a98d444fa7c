"""A path set that was learnt by probing."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

from pnt_core.network.paths import Path, PathList
from pnt_core.network.topology import Topology


class DiscoveredPaths(PathList):
    """Paths with the way in which their addresses were named, so that later traces are named alike."""

    def __init__(
        self,
        paths: Iterable[Path],
        aliases: Mapping[str, str],
        one_network: bool,
        topology: Topology | None = None,
    ) -> None:
        super().__init__(paths, topology)
        self.aliases = dict(aliases)
        self.one_network = one_network

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"naming": {"aliases": self.aliases, "one_network": self.one_network}}


def telling_apart(routes: Sequence[Path]) -> list[Path]:
    """Enough of `routes` to say as much as all of them about any one failure, and one for every pair.

    A failure hides another element only if every route through that crosses the failure too. So a route is
    kept if it spares one of its elements some such companion.
    """
    companions: dict[object, frozenset[object]] = {}
    pairs = set()
    kept = []
    for route in routes:
        elements = frozenset([*route.hops, *pairwise(route.hops)])
        fewer: dict[object, frozenset[object]] = {
            one: companions.get(one, elements) & elements for one in elements
        }
        if (route.source, route.target) not in pairs or any(
            fewer[one] != companions.get(one) for one in elements
        ):
            kept.append(route)
            pairs.add((route.source, route.target))
            companions |= fewer
    return kept
