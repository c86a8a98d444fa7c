import json
from itertools import pairwise
from pathlib import Path

import pytest

import pnt_core as pnt
from pnt_plugins.probers.network import Network
from tests.core.live.conftest import Fabric
from tests.support import states

SILENT = {"answers": "never"}


def test_discovery_finds_every_link_and_no_other(fabric, cli, monkeypatch):
    torn_down = []
    monkeypatch.setattr(Network, "teardown", lambda _: torn_down.append(True))
    done = cli("discover", "c.json", "--aliases", "aliases.csv")
    paths = pnt.load_paths(paths="paths.json")
    assert {frozenset(link) for link in paths.topology.links} == set(map(frozenset, fabric.layout.links))
    assert (done.code, "pairs done" in done.err, torn_down) == (0, True, [True])
    assert all(path.flow for path in paths)
    assert json.loads(Path("paths.json").read_text())["format"] == 1.1


def test_silent_routers_that_look_alike_are_not_one_element(fabric):
    fabric.change(routers=dict.fromkeys(["s0", "s1", "s2"], SILENT))
    paths = fabric.discover()
    assert len({path.hops[2] for path in paths}) == len(paths)
    assert set(states(pnt.locate("c.json")).values()) == {"working", "unmonitored"}


def test_with_no_aliases_only_addresses_of_the_culprit_are_convicted(fabric):
    pnt.discover("c.json", write_aliases="starter.csv")
    fabric.change({"at": "s1>l0"})
    (finding,) = pnt.locate("c.json", elements="nodes").findings
    assert finding.elements[0] == fabric.layout.interfaces["l0", "s1"]
    assert set(finding.elements[1:]) <= {
        address for address, owner in fabric.layout.owners.items() if owner == "s1"
    }
    fabric.change()
    before = pnt.load_paths(paths="paths.json").topology.nodes
    assert set(pnt.discover("c.json", aliases="starter.csv").topology.nodes) == set(before)


def test_blocked_flows_get_a_message_and_are_in_every_verdict_until_they_work(fabric, cli):
    fabric.change({"at": "l1>h1"})
    done = cli("discover", "c.json", "--aliases", "aliases.csv")
    assert "no flow arrived for h0->h1 (last answer: l1), h2->h1 (last answer: l1). A firewall" in done.err
    (finding,) = pnt.locate("c.json").findings
    assert (set(finding.affects), "l1" in finding.summary) == ({("h0", "h1"), ("h2", "h1")}, True)
    fabric.change()
    assert pnt.locate("c.json").findings == []
    fabric.change(*({"at": host} for host in ("h0", "h1", "h2")))
    assert cli("discover", "c.json").code == 2


def test_a_route_that_never_repeats_is_left_out(fabric, monkeypatch):
    steady, calls = Network.trace, iter(range(250))

    def spraying(self, path):
        trace = steady(self, path)
        if path.source != "h0" or path.flow != next(self.flows(path.source, path.target)):
            return trace
        return pnt.Trace(trace.source, trace.target, (frozenset([f"10.9.0.{next(calls)}"]),), True)

    monkeypatch.setattr(Network, "trace", spraying)
    with pytest.warns(pnt.PntWarning, match="left out 2 routes that a second trace did not follow"):
        assert not any(node.startswith("10.9.") for node in pnt.discover("c.json").topology.nodes)


def test_discovery_replaces_only_its_own_file_and_the_journal_is_set_aside(fabric, cli, write):
    write("paths.json", {"mine": "a > b"})
    assert "exists" in cli("discover", "c.json").err
    for flags in (["--overwrite"], ["--aliases", "aliases.csv"]):
        assert (cli("discover", "c.json", *flags).code, cli("locate", "c.json").code) == (0, 0)
    assert pnt.diagnose(results="c.locate.jsonl.1").stop == "converged"


def test_locate_before_discovery_says_what_to_do(fabric, cli):
    assert "`pnt discover` learns the routes" in cli("locate", "c.json").err


def test_flows_are_refused_to_probes_that_cannot_follow_them(discovered, write):
    ping = {"prober": "command", "options": {"command": ["true", "{target}"]}}
    with pytest.raises(pnt.InputError, match="routes of single flows"):
        pnt.locate(paths="paths.json", live=ping)
    with pytest.raises(pnt.InputError, match="the paths are single flows"):
        pnt.diagnose(paths="paths.json", results=write("r.csv", "source,target,outcome\nh0,h1,up\n"))


def test_a_monitor_that_is_down_at_discovery_is_in_every_verdict_until_it_answers(fabric):
    fabric.change({"at": "h2", "traffic": "login"})
    with pytest.warns(pnt.PntWarning):
        fabric.discover()
    assert [(one.kind, one.elements) for one in pnt.locate("c.json").findings] == [("monitor", ("h2",))]
    fabric.change()
    assert pnt.locate("c.json").findings == []


def test_a_silent_router_is_one_suspect(fabric):
    fabric.change(routers={"s1": SILENT})
    fabric.discover()
    fabric.change({"at": "s1"})
    result = pnt.locate("c.json")
    (finding,) = result.findings
    assert finding.summary.startswith("The silent router between")
    assert all("*" in one.id for one in result.elements if one.probability > 0.3)


@pytest.mark.parametrize(
    ("answers", "spines", "leaves"),
    [("inbound", 2, 3), ("loopback", 2, 3), ("loopback", 2, 11), ("toward-asker", 4, 4)],
)
def test_every_direction_of_a_link_is_kept_however_routers_answer(answers, spines, leaves):
    layout = Fabric(spines, leaves, answers=answers).layout
    routes = [[layout.owners.get(hop, hop) for hop in path.hops] for path in pnt.discover("c.json")]
    assert {step for route in routes for step in pairwise(route)} == set(layout.links)
    assert len(routes) <= 1.5 * len(layout.links)


def test_the_mirror_image_of_a_traced_step_is_not_listed_as_on_no_path(fabric, cli, write):
    assert ["On no path" in cli(command, "c.json").out for command in ("discover", "locate")] == [False] * 2
    assert "on no path" not in cli("locate", "c.json", "--verbose").out
    write("p.csv", "path,hops\none,a>r>b\n")
    assert "On no path: r>a, b>r" in cli("paths", "--paths", "p.csv", "--elements", "links", "--directed").out
