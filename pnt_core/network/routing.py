"""Path sets made from a topology: where the monitors sit, and the routes between them."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, combinations, groupby, permutations
from typing import Literal

import numpy as np
from pydantic import Field

from pnt_core.base.arrays import TIE, Ints, random_stream
from pnt_core.base.errors import InputError, abridged, located, warn
from pnt_core.base.section import Section
from pnt_core.network.equal_cost import EqualCost, Route, link_lengths, link_matrix
from pnt_core.network.paths import Path, PathList
from pnt_core.network.topology import Topology

MAX_PATHS = 1_000_000
DEFAULT_MONITORS = 10

_ALTERNATIVES_PER_PAIR = 3
_PAIRS_PER_EXTRA_PATH = 5


class Routing(Section):
    """How paths are generated from a topology."""

    placement: Literal["leaves", "uniform"] = "leaves"
    """Draw monitors from the degree-1 nodes first, or uniformly."""
    weight: str | None = None
    """The link attribute that routes minimise. Without one, they minimise hops."""
    ordered: bool = False
    """Give each pair of monitors a path in both directions."""
    per_pair: int = Field(default=1, ge=1, le=100)
    """How many of its shortest paths each pair gets."""
    extra: int = Field(default=0, ge=0, le=10_000)
    """Further near-shortest paths over all pairs, those that reach uncovered nodes first."""


def generate_paths(
    topology: Topology, monitors: int | Sequence[str] | None, routing: Routing, seed: int, ecmp: bool = False
) -> PathList:
    """The shortest paths between `monitors`, which are named or are a number to draw. With `ecmp`, all of them."""
    router = _Router(topology, routing.weight)
    if monitors is None or isinstance(monitors, int):
        chosen = router.draw_monitors(monitors, routing.placement, random_stream(seed, "monitors"))
    else:
        chosen = router.named_monitors(monitors)
    count = len(chosen) * (len(chosen) - 1) * routing.per_pair // (1 if routing.ordered else 2)
    if count > MAX_PATHS:
        raise InputError(f"{len(chosen):,} monitors give {count:,} paths, and the limit is {MAX_PATHS:,}")
    pairs = permutations(chosen, 2) if routing.ordered else combinations(chosen, 2)
    if ecmp:
        if routing.per_pair > 1 or routing.extra:
            raise InputError(
                "'ecmp' gives each pair its equal-cost routes, so 'per_pair' and 'extra' cannot add any"
            )
        ends = [(topology.nodes[one], topology.nodes[other]) for one, other in pairs]
        routes = list(chain.from_iterable(_equal_cost_routes(EqualCost(topology, routing.weight), ends)))
    else:
        shortest = list(router.shortest(pairs))
        routes = [
            route for first in shortest for route in (first, *router.others(first, routing.per_pair - 1))
        ]
        routes += _extra_routes(router, shortest, routes, routing, random_stream(seed, "extra paths"))
    return PathList((Path(f"m{number}", route) for number, route in enumerate(routes, 1)), topology)


def paths_between(
    topology: Topology, ends: Iterable[tuple[str, str]], weight: str | None, ecmp: bool
) -> PathList:
    """The shortest route of each given pair of nodes, or with `ecmp` all of them, named after their ends."""
    pairs = sorted(set(ends))
    equal = EqualCost(topology, weight)
    for source, target in pairs:
        if not equal.count(source, target):
            raise InputError(f"the topology has no route from {source!r} to {target!r}")
    if ecmp:
        found = _equal_cost_routes(equal, pairs)
    else:
        if tied := [f"{one}->{other}" for one, other in pairs if equal.count(one, other) > 1]:
            warn(
                f"{len(tied):,} pairs have several shortest routes, and one of each is assumed: "
                f"{abridged(tied, 3)}. If the network balances load over them, give --ecmp."
            )
        index = topology.node_index
        numbered = ((index[one], index[other]) for one, other in pairs)
        found = [[route] for route in _Router(topology, weight).shortest(numbered)]
    paths = (
        Path(f"{route[0]}->{route[-1]}" + f"#{number}" * (number > 1), route)
        for routes in found
        for number, route in enumerate(routes, 1)
    )
    return PathList(paths, topology)


def _equal_cost_routes(equal: EqualCost, pairs: Sequence[tuple[str, str]]) -> list[list[Route]]:
    if (count := sum(equal.count(*pair) for pair in pairs)) > MAX_PATHS:
        raise InputError(f"the monitors have {count:,} equal-cost routes, and the limit is {MAX_PATHS:,}")
    return [list(equal.routes(*pair)) for pair in pairs]


def _extra_routes(
    router: "_Router", shortest: list[Route], taken: list[Route], routing: Routing, rng: np.random.Generator
) -> list[Route]:
    if not routing.extra:
        return []
    skipped = routing.per_pair - 1
    drawn = rng.permutation(len(shortest))[: routing.extra * _PAIRS_PER_EXTRA_PATH]
    offers = [router.others(shortest[pair], skipped + _ALTERNATIVES_PER_PAIR)[skipped:] for pair in drawn]
    pool = [offer[rank] for rank in range(_ALTERNATIVES_PER_PAIR) for offer in offers if rank < len(offer)]
    covered = {node for route in taken for node in route}
    extra: list[Route] = []
    while pool and len(extra) < routing.extra:
        extra.append(max(pool, key=lambda route: not covered.issuperset(route)))
        pool.remove(extra[-1])
        covered.update(extra[-1])
    return extra


class _Router:
    def __init__(self, topology: Topology, weight: str | None) -> None:
        self._topology = topology
        lengths = np.array(link_lengths(topology, weight))
        # A fixed, negligible nudge to each link makes every shortest route unique. Routes are then the
        # same in both directions, and do not depend on how a version of scipy breaks ties.
        scale = lengths[lengths > 0].mean() if lengths.any() else 1.0
        lengths += TIE * scale * (1 + np.random.default_rng(0).random(len(lengths)))
        self._matrix = link_matrix(topology, lengths)

    def draw_monitors(self, count: int | None, placement: str, rng: np.random.Generator) -> list[int]:
        parts = self._components()
        pool = np.flatnonzero(parts == np.bincount(parts).argmax()) if len(parts) else parts
        count = max(2, min(DEFAULT_MONITORS, len(pool))) if count is None else count
        split = len(pool) < len(parts)
        if count > len(pool):
            where = "is disconnected, and its largest component has" if split else "has"
            raise InputError(f"cannot place {count} monitors: the topology {where} only {len(pool)} nodes")
        if split:
            warn(f"the topology is disconnected; monitors go in its largest component ({len(pool)} nodes)")
        pool = rng.permutation(pool)
        if placement == "leaves":
            pool = pool[np.argsort(np.diff(self._matrix.indptr)[pool] != 1, kind="stable")]
        return sorted(pool[:count].tolist())

    def named_monitors(self, names: Sequence[str]) -> list[int]:
        with located("monitors"):
            nodes = list(dict.fromkeys(map(self._topology.node, names)))
        if len(nodes) < 2:
            raise InputError("paths need at least two different monitors")
        parts, index = self._components(), self._topology.node_index
        if apart := [node for node in nodes if parts[index[node]] != parts[index[nodes[0]]]]:
            raise InputError(f"the monitors are disconnected: no route joins {nodes[0]} to {abridged(apart)}")
        return [index[node] for node in nodes]

    def shortest(self, pairs: Iterator[tuple[int, int]]) -> Iterator[Route]:
        """One route for each pair. Pairs with the same source must come together."""
        from scipy.sparse.csgraph import dijkstra

        for source, own in groupby(pairs, key=lambda pair: pair[0]):
            tree = dijkstra(self._matrix, indices=[source], return_predecessors=True)[1][0].tolist()
            yield from (self._walk(tree, source, target) for _, target in own)

    def others(self, route: Route, count: int) -> list[Route]:
        """The next `count` shortest loop-free routes between the ends of `route`."""
        if not count:
            return []
        from scipy.sparse.csgraph import yen

        index = self._topology.node_index
        source, target = index[route[0]], index[route[-1]]
        _, trees = yen(self._matrix, source, target, count + 1, return_predecessors=True)
        found = (self._walk(tree, source, target) for tree in trees.tolist())
        return [other for other in found if other != route][:count]

    def _walk(self, previous: list[int], source: int, target: int) -> Route:
        nodes = self._topology.nodes
        route = [nodes[target]]
        while target != source:
            target = previous[target]
            route.append(nodes[target])
        return tuple(reversed(route))

    def _components(self) -> Ints:
        from scipy.sparse.csgraph import connected_components

        return connected_components(self._matrix, directed=False)[1]
