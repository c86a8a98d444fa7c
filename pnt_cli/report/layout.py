"""Where to draw each node."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, shortest_path
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from pnt_core import Bools, Floats, Topology

_MOST_FOR_SPRINGS = 1000
_PIVOTS = 50
_RELAXATIONS = 150
_GAP = (3.0, 1.5)
"""Between two components, across and down, in hops."""


def layout(topology: Topology) -> Floats:
    """Nodes by (x, y) within the unit square: their own coordinates if most have some, or else by distance."""
    if not has_coordinates(topology):
        return by_distance(len(topology.nodes), _hops(topology))
    given = _given(topology)
    return _tidy(fill_in(topology, given, ~np.isnan(given[:, 0])))


def has_coordinates(topology: Topology) -> bool:
    given = _given(topology)
    return len(np.unique(given[~np.isnan(given[:, 0])], axis=0)) > max(1, len(given) / 2)


def by_distance(size: int, links: Sequence[tuple[int, int, float]]) -> Floats:
    """Points whose distances resemble those along `links`, each of which is two nodes and a length."""
    lengths = _lengths(size, links)
    total, component = connected_components(lengths, directed=False)
    members = sorted((np.flatnonzero(component == one) for one in range(total)), key=len, reverse=True)
    points = np.zeros((size, 2))
    for nodes, placed in zip(
        members, _shelved([_unfold(lengths[one][:, one]) for one in members]), strict=True
    ):
        points[nodes] = placed
    shortest = min((length for *_, length in links), default=1.0)
    return _tidy(points, 0.7 * shortest / (np.ptp(points, axis=0).max() or 1.0))  # more would crumple chains


def _hops(topology: Topology) -> list[tuple[int, int, float]]:
    return [(topology.node_index[one], topology.node_index[other], 1.0) for one, other in topology.links]


def _given(topology: Topology) -> Floats:
    return np.array([topology.position(node) or (np.nan, np.nan) for node in topology.nodes], float)


def _lengths(size: int, links: Sequence[tuple[int, int, float]]) -> "csr_array[np.float64]":
    table = np.array(links, float).reshape(-1, 3)
    one, other = table[:, :2].astype(np.int32).T
    ends = np.concatenate([one, other]), np.concatenate([other, one])
    return csr_array((np.tile(table[:, 2], 2), ends), shape=(size, size))


def fill_in(topology: Topology, points: Floats, known: Bools) -> Floats:
    """Put each node whose place is not `known` amid its neighbours."""
    lengths = _lengths(len(points), _hops(topology))
    points[~known] = points[known].mean(axis=0)
    for _ in range(20):
        for node in np.flatnonzero(~known).tolist():
            if len(near := lengths.indices[lengths.indptr[node] : lengths.indptr[node + 1]]):
                points[node] = points[near].mean(axis=0)
    return points


def _unfold(lengths: "csr_array[np.float64]") -> Floats:
    """One component: pivot MDS, relaxed by stress majorization where that is affordable, lying on its side."""
    size = lengths.shape[0]
    if size < 3:
        return np.array([(0.0, 0.0), (1.0, 0.0)][:size])
    pivots = np.arange(size) if size <= _MOST_FOR_SPRINGS else np.linspace(0, size - 1, _PIVOTS).astype(int)
    hops = shortest_path(lengths, directed=False, indices=pivots)
    chosen = hops[np.linspace(0, len(hops) - 1, min(len(hops), _PIVOTS)).astype(int)]
    squares = chosen.T**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    vectors, values, _ = np.linalg.svd(centred, full_matrices=False)
    points: Floats = vectors[:, :2] * np.sqrt(values[:2] / 2)
    points *= hops.max() / np.ptp(points[:, 0])
    if size > _MOST_FOR_SPRINGS:
        return points
    points += np.random.default_rng(0).normal(0, 0.1, points.shape)  # twins would never part
    np.fill_diagonal(hops, np.inf)
    weights = hops**-2.0
    solve = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1 / size)
    for _ in range(_RELAXATIONS):
        pull = 1 / (hops * (cdist(points, points) + 1e-9))
        points = solve @ (pull.sum(axis=1, keepdims=True) * points - pull @ points)
    turned: Floats = points @ np.linalg.svd(points, full_matrices=False)[2].T
    return turned


def _shelved(components: Sequence[Floats]) -> list[Floats]:
    """The components side by side in rows, the whole a little wider than it is high."""
    boxes = [np.ptp(points, axis=0) + _GAP for points in components]
    row_width = max(*(box[0] for box in boxes), np.sqrt(1.8 * sum(box.prod() for box in boxes)))
    left = top = row_height = 0.0
    placed = []
    for points, (width, height) in zip(components, boxes, strict=True):
        if left + width > row_width:
            left, top, row_height = 0.0, top - row_height, 0.0
        placed.append(points - (points[:, 0].min() - left, points[:, 1].max() - top))
        left, row_height = left + width, max(row_height, height)
    return placed


def _tidy(points: Floats, most_room: float = 1.0) -> Floats:
    """Push apart nodes that would hide each other, as routers in one city do."""
    room = min(0.42 / np.sqrt(len(points)), most_room)
    points = fit(points) + np.random.default_rng(0).normal(0, room / 100, points.shape)
    for _ in range(40):
        one, other = KDTree(points).query_pairs(room, output_type="ndarray").T
        apart = points[one] - points[other]
        distance = np.linalg.norm(apart, axis=1, keepdims=True)
        push = apart / distance * (room - distance) / 4
        np.add.at(points, one, push)
        np.add.at(points, other, -push)
    return fit(points)


def fit(points: Floats) -> Floats:
    """Moved and scaled into the unit square."""
    moved: Floats = points - points.min(axis=0)
    return moved / (moved.max() or 1.0)
