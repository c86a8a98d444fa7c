import json
from contextlib import suppress

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pnt_core as pnt
from pnt_core.files.readers import read_topology
from tests.support import shared

ZOO = {
    "Bics": (33, 48),
    "Kdl": (754, 895),
    "Cogentco": (197, 243),
    "Colt": (153, 177),
    "Dfn": (58, 87),
    "Geant2012": (40, 61),
    "Interoute": (110, 146),
    "Pern": (127, 129),
    "Bandcon": (22, 28),
    "Ntt": (47, 63),
}


def links(topology):
    return {frozenset(link) for link in topology.links}


@pytest.mark.parametrize("name", ZOO)
def test_the_topology_zoo_in_both_formats(name):
    gml, graphml = (
        read_topology(shared(f"inputs/topologies/zoo/{name}.{suffix}")) for suffix in ("gml", "graphml")
    )
    assert (len(gml.nodes), len(gml.links)) == (len(graphml.nodes), len(graphml.links)) == ZOO[name]
    assert links(gml) == links(graphml)


def test_minnesota_is_named_by_its_labels():
    file = shared("inputs/topologies/minnesota.gml")
    topology = read_topology(file)
    assert (len(topology.nodes), len(topology.links), topology.nodes[0]) == (681, 921, "344")


def test_rocketfuel_has_commas_in_its_names():
    file = shared("inputs/topologies/rocketfuel-1221.weights.intra")
    topology = read_topology(file)
    assert links(topology) == set(map(frozenset, nx.read_weighted_edgelist(file).edges))
    assert topology.weights(topology.links[0]) == {"weight": 2}


def _write_json(graph, file):
    edges = [{"source": one, "target": other, **data} for one, other, data in graph.edges(data=True)]
    file.write_text(json.dumps({"nodes": [{"id": node} for node in graph], "edges": edges}))


WRITERS = {
    "gml": nx.write_gml,
    "graphml": nx.write_graphml,
    "json": _write_json,
    "edges": nx.write_edgelist,
    "weighted": nx.write_weighted_edgelist,
    "csv": lambda graph, file: nx.write_weighted_edgelist(graph, file, delimiter=","),
}
node_names = st.text("xyzé&7_.", min_size=1, max_size=4)


@pytest.mark.filterwarnings("ignore:.*line 1 is read as a link", "ignore:.*look alike")
@pytest.mark.parametrize("writer", WRITERS)
@settings(max_examples=30)
@given(st.lists(st.tuples(node_names, node_names, st.integers(1, 99)), min_size=1, max_size=8))
def test_what_networkx_writes_reads_back(tmp_path, writer, edges):
    graph = nx.Graph()
    graph.add_weighted_edges_from(edges)
    WRITERS[writer](graph, tmp_path / "graph.dat")
    topology = read_topology(tmp_path / "graph.dat")
    assert set(topology.nodes) == set(graph)
    expected = {
        frozenset((one, other)): weight for one, other, weight in graph.edges(data="weight") if one != other
    }
    assert {frozenset(link): topology.weights(link)["weight"] for link in topology.links} == expected


NODES = '"nodes": [{"id": "a"}, {"id": "b"}, {"id": "c"}]'
A_TO_B_TO_C = {
    "gml": 'Creator "x"\ngraph\n[ # note\n node [id 1 label "a"] node [id 2 label "b"] node [id c]\n'
    "edge [source 1 target 2] edge [source 2 target 1] edge [source 2 target c] edge [source c target c] ]",
    "graphml without a namespace": '<graphml><graph><node id="a"/><node id="b"/><node id="c"/>'
    '<edge source="a" target="b"/><edge source="c" target="b"/></graph></graphml>',
    "links by id": f'{{{NODES}, "links": [{{"source": "a", "target": "b"}}, {{"source": "b", "target": "c"}}]}}',
    "links by position": f'{{{NODES}, "links": [{{"source": 0, "target": 1}}, {{"source": 1, "target": 2}}]}}',
    "header": "Links of 2026\n\ncost;To;From\n1,5;b;a\n2;c;b\n",
    "other header": "left,right,km\na,b,1\nb,c,2\n",
    "text column": "a,b,fibre\nb,c,radio\n",
    "text like a column's name": "a,b,backup link\nb,c,radio\n",
    "a first weight that is no number": "a,b,n/a\nb,c,2\n",
    "comments": "# my net\na b  # first\n\nb\tc\n",
}


@pytest.mark.filterwarnings("ignore:.*line 1 is taken for a header")
@pytest.mark.parametrize("form", A_TO_B_TO_C)
def test_files_as_they_are_really_written(write, form):
    assert read_topology(write("net.txt", A_TO_B_TO_C[form])).links == (("a", "b"), ("b", "c"))


def test_one_name_in_two_spellings(write):
    assert read_topology(write("n.csv", "Köln,a\nKo\u0308ln,b\n")).nodes == ("Köln", "a", "b")
    with pytest.warns(pnt.PntWarning, match="'Bonn' and 'BONN' look alike"):
        read_topology(write("n.csv", "Bonn,a\nBONN,b\n"))


def test_a_weight_is_named_in_any_case(write):
    file = write("n.csv", "source,target,Cost\na,b,1\nb,c,1\na,c,5\n")
    for weight in ("Cost", "cost"):
        assert pnt.load_paths(topology=file, monitors=["a", "c"], routing={"weight": weight})[0].hops == (
            "a",
            "b",
            "c",
        )


def test_a_link_that_reads_like_a_header_stays_a_link(write):
    assert len(read_topology(write("n.txt", "t u\nt v\nu v\nt w\n")).links) == 4


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
def test_repeated_labels_get_their_id(write):
    text = 'graph [ node [id 0 label "Köln"] node [id 1 label "K&#246;ln"] node [id 2 label ""] ]'
    assert read_topology(write("n.gml", text.encode("latin-1"))).nodes == ("Köln#0", "Köln#1", "2")


def test_graphml_in_a_declared_encoding(write):
    text = '<?xml version="1.0" encoding="Shift_JIS"?><graphml><graph><node id="東京"/></graph></graphml>'
    assert read_topology(write("n.xml", text.encode("shift_jis"))).nodes == ("東京",)


def test_a_possible_header_is_never_read_silently(write):
    with pytest.warns(pnt.PntWarning, match="line 1 is read as a link between 'left' and 'right'"):
        read_topology(write("n.csv", "left,right\na,b\nb,c\n"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("graph [\n node [ id 1 ]\n", "ends in the middle"),
        ("graph [\n node [ label 1 ] ]", "line 2: the node has no id"),
        ("graph [ node [ id 1 ] edge [ source 1 target 2 ] ]", "ends at 2, which is no node's id"),
        ("graph [ " + "a [ " * 100_000, "nesting is deeper"),
        ("<graphml>" + "<a>" * 100_000, "nesting is deeper"),
        ("<graphml>\n<graph></graphml>", "invalid XML: mismatched tag: line 2"),
        ('<!DOCTYPE graphml [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><graphml>&b;</graphml>', "XML entities"),
        ('{"nodes": [{"id": 1}], "edges": [{"source": 1}]}', "link number 1 has no target"),
        ("a b\nc\nd e\n", "line 2: a link needs two names"),
        ("path,hops\nm1,a > b\n", "this is a path set"),
        ("0 1 0\n1 0 1\n0 1 0\n", "adjacency matrix"),
        ("nodes: [a, b]\nlinks: [[a, b]]\n", "no reader finds topology"),
        ("1 " * 100_000, "an edge list is limited to"),
        ("<html></html>", "no reader finds topology"),
    ],
    ids=lambda value: value[:25],
)
def test_bad_topologies_name_the_cause(write, text, message):
    with pytest.raises(pnt.InputError) as error:
        read_topology(write("n.txt", text))
    assert str(error.value).startswith("n.txt: ")
    assert message in str(error.value)


@pytest.mark.filterwarnings("ignore:.*line", "ignore:.*look alike")
@settings(max_examples=400)
@given(
    st.sampled_from(list(A_TO_B_TO_C.values())),
    st.integers(0, 200),
    st.integers(0, 9),
    st.text('[]{}<>",;\n 1a#', max_size=3),
)
def test_damage_gives_a_topology_or_an_input_error(write, text, start, length, insert):
    start %= len(text)
    with suppress(pnt.InputError):
        assert read_topology(write("n.txt", text[:start] + insert + text[start + length :])).nodes


def test_gml_on_one_line(write):
    text = 'Creator "a b" Version 2.2 graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]'
    assert read_topology(write("n.txt", text)).links == (("1", "2"),)


def test_a_graphml_key_without_a_name_keeps_its_default(write):
    text = (
        '<graphml><key id="km" for="edge"><default>10</default></key><graph><node id="a"/><node id="b"/><node id="c"/>'
        '<edge source="a" target="b"/><edge source="b" target="c"><data key="km">1</data></edge></graph></graphml>'
    )
    topology = read_topology(write("n.xml", text))
    assert [topology.weights(link) for link in topology.links] == [{"km": 10}, {"km": 1}]


def test_ends_that_could_be_ids_or_positions_are_told(write, recwarn):
    nodes, ends = [{"id": 2}, {"id": 0}, {"id": 1}], [{"source": 0, "target": 1}]
    assert read_topology(write("n.json", json.dumps({"nodes": nodes, "edges": ends}))).links == (("0", "1"),)
    old = {"graph": [], "nodes": nodes, "links": ends}
    assert read_topology(write("n.json", json.dumps(old))).links == (("0", "2"),)
    assert not recwarn
    with pytest.warns(pnt.PntWarning, match="could be ids or positions"):
        assert read_topology(write("n.json", json.dumps(old | {"graph": {}}))).links == (("0", "1"),)
