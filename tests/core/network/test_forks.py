"""Forks against networkx's list of all shortest routes."""

import itertools

import networkx as nx
import pytest

import pnt_core as pnt
from pnt_core.network.forks import MOST_BRANCHES, EqualCostForks


def model_on(graph, **settings):
    topology = pnt.GraphTopology.from_networkx(graph)
    return pnt.Model(pnt.PathList([pnt.Path("m1", topology.links[0])], topology), **settings)


@pytest.mark.parametrize("settings", [{}, {"elements": "links"}, {"elements": "both", "directed": True}])
def test_a_fork_holds_every_shortest_route(settings):
    graph = nx.Graph(["ab", "ac", "bd", "cd", "de", "xa", "ya", "zd", "wz"])
    model = model_on(graph, **settings)
    forks = EqualCostForks(model)
    for source, target in itertools.permutations(graph, 2):
        sure, fork = forks.between(source, target)
        found = [sorted([*sure, *branch]) for branch in (fork.branches if fork else [[]])]
        routes = (model.elements_along(route) for route in nx.all_shortest_paths(graph, source, target))
        assert sorted(found) == sorted(sorted(set(route) - {None}) for route in routes)
    assert forks.between("x", "e")[1] is forks.between("y", "e")[1]


def test_too_many_routes_are_sampled_and_only_the_unavoidable_is_sure():
    graph = nx.relabel_nodes(nx.grid_2d_graph(20, 20), "{0[0]}-{0[1]}".format)
    nx.add_path(graph, ["19-19", "gate", "host"])
    model = model_on(graph)
    sure, fork = EqualCostForks(model).between("0-0", "host")
    assert sorted(model.names(sure)) == ["0-0", "19-19", "gate", "host"]
    assert len(fork.branches) == MOST_BRANCHES


def test_ends_with_no_route_between_them_are_refused():
    with pytest.raises(pnt.InputError, match="no route leads from 'a' to 'c'"):
        EqualCostForks(model_on(nx.Graph(["ab", "cd"]))).between("a", "c")
