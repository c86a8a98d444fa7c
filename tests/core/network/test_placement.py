import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pnt_core as pnt


def worth(graph, monitors, elements):
    """The classes of elements with one signature, those of a single element counted twice."""
    model = pnt.Model(pnt.load_paths(topology=graph, monitors=monitors), elements)
    groups = model.indistinguishable
    return len(groups) + 2 * (model.monitored.sum() - sum(map(len, groups)))


@settings(max_examples=15)
@given(st.integers(0, 999), st.sampled_from(["nodes", "links", "both"]))
def test_the_next_monitor_is_the_best_of_all(seed, elements):
    graph, kept = nx.connected_watts_strogatz_graph(14, 3, 0.4, seed=seed), ["0", "5", "9"]
    others = [str(node) for node in graph if str(node) not in kept]
    most = max(worth(graph, [*kept, node], elements) for node in others)
    routing = {"placement": "best", "keep": kept}
    placed = pnt.load_paths(topology=graph, monitors=4, routing=routing, elements=elements).monitors
    assert (set(placed) > set(kept), worth(graph, list(placed), elements)) == (True, most)
    model = pnt.Model(pnt.load_paths(topology=graph, monitors=kept), elements)
    assert worth(graph, [*kept, pnt.suggest_monitors(model)[0].node], elements) == most


@pytest.mark.parametrize("placement", ["leaves", "uniform", "best"])
def test_only_candidates_are_chosen(placement):
    routing = {"placement": placement, "candidates": ["1", "2", "3"], "keep": ["7"]}
    chosen = set(pnt.load_paths(topology=nx.petersen_graph(), monitors=3, routing=routing).monitors)
    assert {"7"} < chosen < {"1", "2", "3", "7"}
    with pytest.raises(
        pnt.InputError, match="cannot place 5 monitors: the candidates that routes join are only 4"
    ):
        pnt.load_paths(topology=nx.petersen_graph(), monitors=5, routing=routing)


def test_paths_says_what_each_further_monitor_would_split(cli, write):
    line = write("line.csv", "source,target\na,b\nb,c\nc,d\nb,e\n")
    command = ["paths", "--topology", line, "--monitors", "a,d"]
    first = cli(*command, "--json").json["suggested_monitors"][0]
    assert first == {"node": "e", "splits": [["a", "b", "c", "d"]], "covers": ["e"]}
    assert "e: splits a, b, c, d; reaches e" in cli(*command).out


def test_placement_is_a_flag_a_key_and_a_keyword(cli, write):
    network = {"topology": "topozoo/Bics", "monitors": 4}
    by_flag = cli("paths", "--config", write("c.json", network), "--placement", "best", "--json").json[
        "paths"
    ]
    by_key = pnt.load_paths(write("c.json", network | {"placement": "best"}))
    assert (
        by_flag == by_key.to_dict()["paths"] == pnt.load_paths(**network, placement="best").to_dict()["paths"]
    )
    assert by_flag != pnt.load_paths(**network).to_dict()["paths"]
