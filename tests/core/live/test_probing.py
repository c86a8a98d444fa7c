import threading

import networkx as nx
import pytest

import pnt_core as pnt
from pnt_plugins.probers._network import transit
from tests.core.live.conftest import Fabric
from tests.support import ROOT, states


@pytest.mark.parametrize("hole", ["s1", "l2>s0", "s2>l0"])
def test_locate_ranks_a_black_hole_first(discovered, hole):
    discovered.change({"at": hole})
    result = pnt.locate("c.json")
    assert (result.elements[0].id, result.any_down) == (hole, True)
    assert set(result.failed) <= {hole}
    untraced = [seen for seen in result.probes if not seen.probe.check]
    assert all(seen.outcome == "down" and hole in ">".join(seen.probe.path.hops) for seen in untraced)
    assert pnt.diagnose(results="c.locate.jsonl").elements == result.elements


def test_a_healed_link_is_routed_around_and_exits_0(discovered, cli):
    discovered.change({"kind": "rerouted", "at": "s1--l2"})
    done = cli("locate", "c.json", "--json")
    assert (done.code, set(done.json["routed_around"][0])) == (0, {"s1>l2", "l2>s1"})
    assert done.json["elements"][0]["id"] in done.json["routed_around"][0]
    shown = cli("diagnose", "--results", "c.locate.jsonl").out
    assert (shown.startswith("Routes now avoid the link between"), "No failure found" in shown) == (
        True,
        False,
    )
    assert cli("report", "c.locate.jsonl").code == 0


def test_a_backup_router_that_answers_no_trace_does_not_clear_the_dead_one(discovered):
    silent = {spine: {"answers": "never"} for spine in ("s0", "s2")}
    discovered.change({"kind": "rerouted", "at": "s1"}, routers=silent)
    assert states(pnt.locate("c.json"))["s1"] == "unknown"


def test_the_routers_of_a_loop_share_the_blame(discovered):
    discovered.change({"kind": "loop", "at": "s1>l0", "to": "h2"})
    assert pnt.locate("c.json").suspects == pytest.approx({"s1": 0.5, "l0": 0.5}, abs=0.01)


def test_a_dead_monitor_is_reported_and_ranks_first(discovered):
    discovered.change({"at": "h2", "traffic": "login"})
    result = pnt.locate("c.json")
    assert (result.unreachable, result.elements[0].id, result.any_down) == (["h2"], "h2", False)


def test_a_router_that_has_run_out_of_errors_does_not_get_the_link_before_it_blamed(monkeypatch):
    monkeypatch.setitem(transit._ICMP_CODES, "rejected", 0)  # "no route", as from a router whose port is down
    fabric = Fabric(spines=1, seat="h0")
    fabric.discover()
    monkeypatch.setattr(transit, "_BURST", 3)
    fabric.change({"at": "l2>h2", "does": "reject"}, answer_rate=1e6, routers={"l2": {"answer_rate": 0.01}})
    (finding,) = pnt.locate("c.json").findings
    assert "stop after l2 or s0" in finding.evidence or "stop after s0 or l2" in finding.evidence
    assert ("l2>h2" in finding.elements, "s0>l2" in finding.elements) == (True, False)


def test_a_route_that_is_withdrawn_is_one_fault_though_routers_run_out_of_errors():
    options = {"topology": str(ROOT / "tests/scenarios/wan.txt"), "monitors": ["h1", "h3", "h4"]}
    settings = {"directed": True, "live": {"prober": "network", "options": options}}
    paths = pnt.discover(**settings)
    options |= {"faults": [{"kind": "rerouted", "at": "site3"}], "answer_rate": 0.01}
    (finding,) = pnt.locate(paths=paths, **settings).findings
    assert (finding.kind, "site3" in finding.elements) == ("dead", True)


@pytest.mark.parametrize("safe", [False, True])
def test_only_a_prober_that_says_so_is_called_from_other_threads(safe):
    threads = set()

    @pnt.register("noting")
    class Noting(pnt.Prober):
        thread_safe = safe

        def probe(self, probe):
            threads.add(threading.current_thread())
            return "up"

    result = pnt.locate(paths={"p": "a>b", "q": "c>d"}, parallel=2, live={"prober": "noting", "rate": 1e6})
    assert (threading.main_thread() not in threads, result.metrics["rounds"]) == (safe, 1)


def test_the_rate_limit_holds_across_requests_that_overlap():
    starts = []

    @pnt.register("lost")
    class Lost(pnt.Prober):
        virtual_time, default_parallel = True, 8

        def probe(self, probe):
            starts.append(self.clock.now())
            return "down"

    paths = {f"m{number}": f"a{number} > b{number}" for number in range(4)}
    result = pnt.locate(paths=paths, live={"prober": "lost", "rate": 10, "confirm": 0})
    assert (starts, result.elapsed) == (pytest.approx([0, 0.1, 0.2, 0.3]), 0.8)


def test_with_ecmp_a_ping_stands_for_every_route_of_its_pair():
    @pnt.register("ping")
    class Ping(pnt.Prober):
        def probe(self, probe):
            return "up"

    result = pnt.locate(paths={"p": "a>x>b", "q": "a>y>b"}, ecmp=True, live={"prober": "ping"})
    assert (len(result.probes), result.unknown["unconfirmed"]) == (1, ["x", "y"])


@pytest.fixture
def pinger():
    """Pings that find `b` down, with the trace that a test gives."""

    def pinger(trace):
        @pnt.register("pinger")
        class Pinger(pnt.TracingProber):
            def probe(self, probe):
                return "down" if probe.path.target == "b" else "up"

            def trace(self, path):
                return trace(path)

        return {"paths": {"p": "a>r>b", "q": "a>r>c"}, "live": {"prober": "pinger", "rate": 1e6}}

    return pinger


def through(router):
    return lambda path: pnt.Trace(path.source, path.target, (frozenset([router]),), True)


def test_a_path_stays_down_when_its_trace_fails_or_arrives(pinger, write):
    def too_slow(path):
        if path.target == "b":
            raise pnt.ProbeError("traceroute did not finish")
        return through("192.0.2.1")(path)

    aliases = write("a.csv", "address,router\n192.0.2.1,r\n")
    for trace in (too_slow, through("192.0.2.1")):
        assert pnt.locate(**pinger(trace), aliases=aliases).failed == ["b"]
        assert next(pnt.watch(**pinger(trace), aliases=aliases, steps=30)).elements == ("b",)


def test_traces_that_cannot_be_compared_with_the_paths_get_a_warning(pinger):
    with pytest.warns(
        pnt.PntWarning, match="a trace shows 192.0.2.1, and the paths know routers only by name"
    ):
        pnt.locate(**pinger(through("192.0.2.1")))


def test_a_journal_of_checked_routes_is_never_read_against_other_elements(discovered, cli, write):
    discovered.change({"at": "s1"})
    pnt.locate("c.json")
    assert (
        "cannot be read with others"
        in cli("diagnose", "--results", "c.locate.jsonl", "--elements", "links").err
    )
    graph = nx.Graph([("spare", "h0"), *pnt.load_paths(paths="paths.json").topology.links])
    with pytest.warns(pnt.PntWarning, match="is now c.locate.jsonl.1"):
        again = pnt.locate("c.json", topology=graph, live={"journal": "c.locate.jsonl"})
    assert pnt.diagnose(results="c.locate.jsonl").elements == again.elements


def test_the_challenge_keeps_the_blame_off_an_element_that_other_destinations_cross(write):
    @pnt.register("filtered")
    class Filtered(pnt.Prober):
        default_rate = 1e6

        def probe(self, probe):
            return "down" if probe.name == "ab" else "up"

    paths = {"ab": "a > x > b", "ac": "d > x > c", "direct": "a > b > c > d"}
    live = {"prober": "filtered", "round_trip": False}
    result = pnt.locate(paths=paths, live=live)
    assert (result.failed, [one.kind for one in result.findings]) == ([], ["unexplained"])
