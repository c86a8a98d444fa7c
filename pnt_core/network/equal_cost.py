"""All the shortest routes between two nodes, any of which equal-cost multipath routing may use."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from pnt_core.base.arrays import TIE, Floats
from pnt_core.base.errors import InputError, unknown_name
from pnt_core.network.topology import Topology

Route = tuple[str, ...]

# A link of no cost would let routes run in circles.
_LEAST_SHARE_OF_MEAN = 1e-6


class EqualCost:
    """The routes that minimise the link attribute `weight`, or else hops.

    >>> from pnt_core import GraphTopology
    >>> square = GraphTopology.from_links([(one, other, {}) for one, other in ["ab", "ac", "bd", "cd"]])
    >>> EqualCost(square).count("a", "d"), list(EqualCost(square).routes("a", "d"))
    (2, [('a', 'b', 'd'), ('a', 'c', 'd')])
    """

    def __init__(self, topology: Topology, weight: str | None = None) -> None:
        self.topology = topology
        lengths = np.array(link_lengths(topology, weight))
        floor = _LEAST_SHARE_OF_MEAN * lengths.mean() if lengths.any() else 1.0
        self._matrix = link_matrix(topology, np.maximum(lengths, floor))
        self._links = self._matrix.tocoo()
        self._toward: dict[str, tuple[csr_array[np.bool_], list[int]]] = {}

    def next_hops(self, node: str, target: str) -> list[str]:
        """The neighbours to which `node` may send packets for `target`."""
        ahead, place = self._tree(target)[0], self.topology.node_index[node]
        near = ahead.indices[ahead.indptr[place] : ahead.indptr[place + 1]]
        return [self.topology.nodes[one] for one in near.tolist()]

    def count(self, source: str, target: str) -> int:
        """How many routes there are, without listing them."""
        return self._tree(target)[1][self.topology.node_index[source]]

    def routes(self, source: str, target: str) -> Iterator[Route]:
        begun: list[Route] = [(source,)]
        while begun:
            route = begun.pop()
            if route[-1] == target:
                yield route
            else:
                begun += [(*route, near) for near in reversed(self.next_hops(route[-1], target))]

    def _tree(self, target: str) -> "tuple[csr_array[np.bool_], list[int]]":
        """The steps that lead toward `target`, and each node's count of routes to it."""
        if target not in self._toward:
            from scipy.sparse.csgraph import dijkstra

            end = self.topology.node_index[target]
            distance = dijkstra(self._matrix, indices=[end])[0]
            tails, heads = self._links.row, self._links.col
            tight = distance[heads] + self._links.data <= distance[tails] * (1 + TIE)
            tight &= distance[heads] < distance[tails]
            tails, heads = tails[tight], heads[tight]
            counts = [0] * len(distance)
            counts[end] = 1
            order = np.argsort(distance[tails])
            for tail, head in zip(tails[order].tolist(), heads[order].tolist(), strict=True):
                counts[tail] += counts[head]
            ahead = csr_array((np.ones(len(tails), bool), (tails, heads)), shape=self._matrix.shape)
            self._toward[target] = ahead, counts
        return self._toward[target]


def link_matrix(topology: Topology, lengths: Floats) -> "csr_array[np.float64]":
    """The node-by-node matrix that has each link's length in both directions."""
    index = topology.node_index
    ends = np.array([(index[one], index[other]) for one, other in topology.links], np.int32).reshape(-1, 2)
    tails, heads = np.concatenate([ends, ends[:, ::-1]]).T
    return csr_array((np.tile(lengths, 2), (tails, heads)), shape=(len(index), len(index)))


def link_lengths(topology: Topology, weight: str | None) -> list[float]:
    if weight is None:
        return [1.0] * len(topology.links)
    available = {name for link in topology.links for name in topology.weights(link)}
    if weight not in available:
        weight = {name.casefold(): name for name in sorted(available)}.get(weight.casefold(), weight)
    if weight not in available:
        raise unknown_name("link weight", weight, sorted(available))
    for one, other in topology.links:
        if topology.weights((one, other)).get(weight, -1) < 0:
            raise InputError(
                f"the link between {one!r} and {other!r} needs a plain number of 0 or more as its {weight!r}"
            )
    return [topology.weights(link)[weight] for link in topology.links]
