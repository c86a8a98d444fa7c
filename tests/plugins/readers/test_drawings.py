"""Containerlab files and DOT."""

import warnings

import networkx as nx
import pytest

import pnt_core as pnt
from pnt_core.files.readers import read_topology

LINE = {("a", "b"), ("b", "c")}
NODES = "name: lab\ntopology:\n  nodes:\n    a:\n    b: {kind: linux}\n    c:\n  links:\n"


@pytest.fixture(autouse=True)
def no_other_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error", pnt.PntWarning)
        yield


@pytest.mark.parametrize(
    "text",
    [
        "graph{a--b--c}",
        '/* my lab */\nstrict digraph "the lab" {\n graph [rankdir=LR]\n node [shape=box]\n a -> b; b -> a; c -> b }',
        'graph G {\n "a":"swp1" -- "b":"swp1"; // cable 1\n b:e2:n -- c:w\n}',
        "graph { b -- {a c} }",
        "graph { subgraph cluster_x { a; subgraph y { c } } subgraph cluster_x {} -- b }",
        'graph { 0 [label=a]; 1 [label="b"]; 2 [label=c]; 0 -- 1 -- 2 }',
        'graph { a [label="a\\n10.0.0.1"]; b [label="<p> x | y"]; a -- b:p -- c; label="Lab" }',
        NODES
        + '    - endpoints: ["a:e1-1", "b:eth1"]\n    - endpoints:\n        - b:Ethernet1/1\n        - c:1/1/c1/1\n',
        NODES + "    - type: veth\n      endpoints: [{node: a, interface: e1}, {node: b, interface: e1}]\n"
        "    - endpoints: [b:e2, c:e1]\n",
        '{"name": "x", "topology": {"nodes": {"a": {}, "b": {}, "c": {}}, '
        '"links": [{"endpoints": ["a:1", "b:1"]}, {"endpoints": ["c:1", "b:2"]}]}}',
    ],
    ids=range(10),
)
def test_a_line_of_three(write, text):
    topology = read_topology(write("n.txt", text))
    assert (set(topology.nodes), set(topology.links)) == (set("abc"), LINE)


def test_dot_defaults_hold_from_where_they_stand(write):
    text = "graph { a -- b; edge [cost=5]; b -- c; { edge [cost=7] c -- d } d -- e;"
    text += 'e -- f [cost="1.5"]; a [pos="1,2!"] }'
    topology = read_topology(write("n.dot", text))
    assert [topology.weights(link).get("cost") for link in topology.links] == [None, 5, 7, 5, 1.5]
    assert topology.position("a") == (1, 2)


def test_dot_names_keep_what_their_quotes_hold(write):
    text = r'graph { "2001:db8::1":p -- "say \"x\""; "node" -- "Köln 1" }'
    assert read_topology(write("n.dot", text)).nodes == ("2001:db8::1", 'say "x"', "node", "Köln 1")


def test_dot_as_networkx_writes_it(write):
    graph = nx.gnm_random_graph(12, 20, seed=1)
    topology = read_topology(write("n.gv", nx.nx_pydot.to_pydot(graph).to_string()))
    assert {frozenset(map(int, link)) for link in topology.links} == set(map(frozenset, graph.edges))


def test_what_is_no_link_is_left_out_and_told(write):
    with pytest.warns(pnt.PntWarning, match="1 invisible edges"):
        assert set(read_topology(write("n.dot", "graph { a--b--c; a--c [style=invis] }")).links) == LINE
    links = ["endpoints: [a:1, b:1]", "endpoints: [a:2, host:a2]", "{type: dummy, endpoint: {node: c}}"]
    with pytest.warns(pnt.PntWarning, match="left out 2 of the links.*number 2"):
        topology = read_topology(write("n.clab.yml", NODES + "".join(f"    - {link}\n" for link in links)))
    assert (topology.nodes, topology.links) == (("a", "b", "c"), (("a", "b"),))


def test_containerlab_weights(write):
    text = NODES + "    - {endpoints: [a:1, b:1], vars: {cost: 10}, labels: {km: 2.5}}\n"
    assert read_topology(write("n.yml", text)).weights(("a", "b")) == {"cost": 10, "km": 2.5}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("graph {\n a -- b\n core-1 -- b\n}", "line 3, .*need quotes"),
        ("graph { a -- b", "invalid DOT"),
        ("graph { a -- b } c -- d", "invalid DOT"),
        ("graph { a } graph { b }", "expected one graph, and found 2"),
        ("graph {" + "{" * 40 + "a" + "}" * 41, "each level of subgraphs doubles"),
        ("graph {" + "a--b;" * 60_000 + "}", "DOT is limited to"),
        (NODES + "    - endpoints: [a:1, d:1]\n", "link number 1 ends at 'd'"),
        (NODES + "    - endpoints: [a:1]\n", "link number 1 needs two endpoints"),
        (NODES + "{{- range $i := seq 1 3 }}\n", "line 8: this is a template"),
        ("topology:\n  nodes: [a, b]\n", "a mapping of nodes"),
    ],
    ids=range(10),
)
def test_bad_files_name_the_cause(write, capsys, text, message):
    with pytest.raises(pnt.InputError, match=message):
        read_topology(write("n.txt", text))
    assert capsys.readouterr().out == ""
