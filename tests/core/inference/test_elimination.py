"""The size of a circuit decides whether an answer is exact or sampled, so sizes are tested like values."""

import itertools

import networkx as nx
import numpy as np
import pytest

from pnt_core.inference import ordering
from pnt_core.inference.elimination import compile_circuit

NO_LIMIT = 10**9


def masks(graph):
    return [sum(1 << other for other in graph[vertex]) for vertex in range(len(graph))]


@pytest.mark.parametrize("seed", range(4))
def test_fill_counts_the_missing_edges_among_the_neighbours_and_then_the_degree(seed):
    graph = nx.gnp_random_graph(12, 0.4, seed)
    for vertex in graph:
        missing = nx.complement(graph.subgraph(graph[vertex])).number_of_edges()
        assert divmod(ordering.fill(masks(graph), vertex), 12) == (2 * missing, graph.degree[vertex])


@pytest.mark.parametrize("seed", range(4))
def test_each_vertex_in_the_order_has_the_least_degree_at_its_turn(seed):
    graph = nx.gnp_random_graph(25, 0.15, seed)
    for vertex in list(ordering.elimination_order(masks(graph), ordering.degree)):
        assert vertex == min(graph, key=lambda one: (graph.degree[one], one))
        graph.add_edges_from(itertools.combinations(graph[vertex], 2))
        graph.remove_node(vertex)
    assert not graph


def classes_of(sets):
    """For each kind of element, the numbers of the sets that hold it."""
    elements = sorted(set().union(*sets))
    return list(
        dict.fromkeys(tuple(n for n, one in enumerate(sets) if element in one) for element in elements)
    )


def routes_through_a_grid(side, count, seed):
    grid, rng = nx.grid_2d_graph(side, side), np.random.default_rng(seed)
    for link in grid.edges:
        grid.edges[link]["weight"] = rng.random()
    ends = [((0, int(one)), (side - 1, int(other))) for one, other in rng.integers(side, size=(count, 2))]
    ends = [pair if n % 2 else (pair[0][::-1], pair[1][::-1]) for n, pair in enumerate(ends)]
    return [set(nx.dijkstra_path(grid, *pair)) for pair in dict.fromkeys(ends)]


SHAPES = {
    "chain": ([{n, n + 1} for n in range(50)], 200),
    "hub": ([{"hub", str(n)} for n in range(50)], 200),
    "grid": (list(map(set, nx.grid_2d_graph(6, 6).edges)), 1914),
    "few routes": (routes_through_a_grid(6, 14, 0), 809),
    "routes that need the least fill": (routes_through_a_grid(8, 30, 4), 6477),
    "many routes": (routes_through_a_grid(9, 40, 1), 18_067),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_circuits_grow_no_larger_than_they_are(shape):
    sets, most_pairs = SHAPES[shape]
    circuit = compile_circuit(classes_of(sets), NO_LIMIT)
    assert circuit.pairs == sum(join.sums.shape[1] for join in circuit.joins) <= most_pairs


def test_a_circuit_is_given_up_just_past_the_limit():
    classes = classes_of(SHAPES["chain"][0])
    pairs = compile_circuit(classes, NO_LIMIT).pairs
    assert compile_circuit(classes, pairs).pairs == pairs
    assert compile_circuit(classes, pairs - 1) is None
