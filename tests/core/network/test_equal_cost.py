import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pnt_core as pnt


@given(st.integers(0, 10_000))
def test_the_routes_are_those_of_networkx(seed):
    graph = nx.connected_watts_strogatz_graph(9, 4, 0.4, seed=seed)
    for one, other, link in graph.edges(data=True):
        link["cost"] = 0.1 * (1 + (one * other + seed) % 3)  # sums of tenths tie only roughly
        link["whole"] = round(10 * link["cost"])
    paths = pnt.load_paths(topology=graph, monitors=[0, 4, 7], ecmp=True, routing={"weight": "cost"})
    expected = [
        tuple(map(str, route))
        for pair in [(0, 4), (0, 7), (4, 7)]
        for route in nx.all_shortest_paths(graph, *pair, weight="whole")
    ]
    assert sorted(path.hops for path in paths) == sorted(expected)


def test_links_of_no_cost_make_no_circles():
    graph = nx.Graph([(0, 1, {"cost": 1}), (1, 2, {"cost": 0}), (2, 3, {"cost": 0}), (1, 3, {"cost": 0})])
    paths = pnt.load_paths(topology=graph, monitors=[0, 3], ecmp=True, routing={"weight": "cost"})
    assert [path.hops for path in paths] == [("0", "1", "3")]


def test_too_many_routes_are_refused_before_they_are_listed():
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(30, 30))
    with pytest.raises(pnt.InputError, match="30,067,266,499,541,040 equal-cost routes"):
        pnt.load_paths(topology=grid, monitors=[0, 899], ecmp=True)
