import itertools

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pnt_core as pnt
from tests.support import EXAMPLE, model_of, networks


@given(networks(), st.sampled_from(["nodes", "both"]))
def test_the_matrix_holds_each_paths_nodes_and_links(network, kind):
    model = model_of(network[0], elements=kind)
    for index, hops in enumerate(network[0].values()):
        links = {"--".join(sorted(step)) for step in itertools.pairwise(hops)} if kind == "both" else set()
        assert set(model.names(model.elements_of(index))) == set(hops) | links


def test_a_round_trip_covers_both_routes():
    model = model_of({"there": "a>x>b", "back": "b>y>a", "alone": "a>z>c"}, round_trip=True)
    assert [sorted(model.names(model.elements_of(path))) for path in (0, 2)] == [list("abxy"), list("acz")]


def test_a_link_has_several_spellings():
    model = model_of(EXAMPLE, elements="links")
    assert {model.elements[model.element_index(name)] for name in ["v5--v1", "v1 > v5", "v1 -- v5"]} == {
        "v1--v5"
    }


def test_elements_on_the_same_paths_form_a_group():
    model = model_of(EXAMPLE)
    assert [model.names(group) for group in model.indistinguishable] == [["v7", "v8"]]


@given(st.integers(0, 1000), st.sampled_from([None, "km"]))
def test_routes_are_as_short_as_networkx_finds(seed, weight):
    graph = nx.connected_watts_strogatz_graph(14, 4, 0.4, seed=seed)
    nx.set_edge_attributes(graph, {edge: (seed + sum(edge) ** 2) % 4 for edge in graph.edges}, "km")
    paths = pnt.load_paths(topology=graph, monitors=4, seed=seed, routing={"weight": weight, "per_pair": 2})
    assert len(paths) == 12
    for number, path in enumerate(paths):
        hops = [int(hop) for hop in path.hops]
        expected = list(itertools.islice(nx.shortest_simple_paths(graph, hops[0], hops[-1], weight), 2))[
            number % 2
        ]
        length = (lambda route: nx.path_weight(graph, route, weight)) if weight else len
        assert length(hops) == length(expected)


def test_monitors_go_on_leaves_first_unless_uniform():
    graph = nx.balanced_tree(2, 3)
    leaves = {str(node) for node, degree in graph.degree if degree == 1}
    assert set(pnt.load_paths(topology=graph, monitors=8).monitors) == leaves
    assert (
        set(pnt.load_paths(topology=graph, monitors=8, routing={"placement": "uniform"}).monitors) != leaves
    )


def test_ordered_pairs_have_a_path_each_way():
    paths = pnt.load_paths(topology=nx.path_graph(3), monitors=["0", "2"], routing={"ordered": True})
    assert [path.hops for path in paths] == [("0", "1", "2"), ("2", "1", "0")]


def test_drawn_monitors_keep_to_the_largest_component():
    graph = nx.disjoint_union(nx.path_graph(2), nx.cycle_graph(4))
    with pytest.warns(pnt.PntWarning, match="largest component"):
        assert set(pnt.load_paths(topology=graph, monitors=4).monitors) == set("2345")


def test_the_default_paths_cover_all_of_bics():
    model = pnt.Model(pnt.load_paths())
    assert (len(model.paths), model.monitored.sum()) == (55, 33)


def test_a_topology_and_a_path_set_of_ones_own():
    class Pair(pnt.Topology):
        nodes = ("a", "b", "spare")
        links = (("b", "a"),)

    class One(pnt.PathSet):
        topology = Pair()

        def __len__(self):
            return 1

        def __getitem__(self, index):
            return pnt.Path("only", ("a", "b"))

    result = pnt.run(paths=One(), elements="links", fail=["a--b"])
    assert result.failed == ["a--b"]
    assert pnt.run(paths=One(), failures=0).elements[0].state == "unmonitored"
