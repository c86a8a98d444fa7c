"""Findings that rest on several kinds of result: counts, guessed routers, side effects, and moves under many names."""

from dataclasses import replace

import pytest

import pnt_core as pnt
from pnt_core.faults.casebook import Casebook, Means
from pnt_core.faults.catalogue import kinds_of, scope_of, stages_of
from pnt_core.faults.challenge import challenge, confirm
from pnt_core.faults.counts import counts_of, fast_tallies
from pnt_core.faults.drops import LOST, LOST_IF_LARGE, stops_of
from pnt_core.faults.findings import claims_on, said_claims
from pnt_core.faults.investigation import investigate, recheck
from pnt_core.faults.requests import as_probe
from pnt_core.faults.round_trip_delays import with_slow_round_trips
from pnt_core.faults.stops import Spot
from pnt_core.files.settings import configured
from pnt_core.inference.loss.window import LossWindow
from pnt_core.inference.window import Window
from pnt_core.network.batches import Batch, Delivery
from pnt_core.network.known_routes import KnownRoutes
from pnt_core.network.loss_goal import LossGoal
from pnt_core.network.observation import Counted, Late, Outcome, Probe, Sent
from pnt_core.network.scope import Scope
from pnt_core.plugins.registry import registry
from tests.core.faults.cases import Case, both_ways, claim, names, places
from tests.support import model_of

ROUTES = ("a r s b", "a r u b", "c r s d", "e v f")
MESH = both_ways("a r s b", "a r u b", "c r s d", "c r u d")


@pytest.mark.parametrize(
    ("find", "order"),
    [
        ("", ()),
        ("lossy", ("mtu", "lossy")),
        ("partial,dead,slow", ("dead", "slow", "partial")),
        ("all", ("dead", "slow", "partial", "mtu", "lossy")),
    ],
)
def test_kinds_are_examined_with_the_lightest_first_and_with_what_they_require(find, order):
    with configured(None, {"find": find}) as given:
        assert scope_of(given.config).find == order


def test_an_unknown_kind_or_a_circle_of_kinds_is_named(monkeypatch, write):
    with configured(write("c.json", {"find": "fast"}), {}) as given, pytest.raises(pnt.InputError) as caught:
        scope_of(given.config)
    assert str(caught.value).startswith("c.json: unknown kind of fault 'fast'") and "all" in str(caught.value)
    monkeypatch.setattr(registry.load("fault-kind", "slow"), "after", ("partial",))
    with configured(None, {"find": "slow,partial"}) as given, pytest.raises(pnt.PluginError) as caught:
        scope_of(given.config)
    assert sorted(str(caught.value).split()) == sorted(
        ["the", "kinds", "of", "fault", "slow", "and", "partial", "each", "want", "to", "come", "last"]
    )


def test_pnts_own_kinds_explain_results_though_nobody_looks_for_them():
    kinds = kinds_of(Scope())
    assert {name: kind.name for name, kind in kinds.items()} == {
        name: name for name in ("monitor", "dead", "filtered", "rerouted", "lossy", "mtu", "partial", "slow")
    }


def counting(lost, routes=ROUTES, **how):
    """A session on counts, in which each path has lost so many of 300 packets."""
    case = Case(*routes, elements="nodes", **how)
    case.window = LossWindow(case.model, LossGoal(), None, 0)
    for flow, each in zip(case.model.flows, lost, strict=False):
        case.add(Counted(case.probe_of(flow), 300, each))
    return case


def test_a_session_on_counts_tells_a_lossy_router_from_a_dead_one():
    case = counting([30, 0, 30, 300])
    dead, lossy = said_claims(case)
    assert (dead.kind, set(dead.finding.elements), list(dead.symptoms)) == ("dead", set("evf"), [case[3]])
    assert (lossy.kind, names(lossy.places), list(lossy.symptoms)) == ("lossy", "s", [case[0], case[2]])
    assert lossy.measures == {"loss": pytest.approx(0.1, abs=0.01)} and lossy.finding.alarming is True
    assert fast_tallies(case) == [(case[0], 300, 30), (case[1], 300, 0), (case[2], 300, 30)]
    assert (
        stages_of(case)[1:] == [["lossy"]] and case.proofs().observations == case.window.evidence.observations
    )


@pytest.mark.parametrize(("gentle", "findings", "results"), [(30, 1, 5), (0, 0, 3)])
def test_a_gentle_recount_joins_the_counts_or_sets_those_aside_that_pnt_caused(gentle, findings, results):
    case = counting([30, 0, 30, 0])
    case.batch("recount", case[0], gentle, 300)
    counts = counts_of(case)
    assert (len(case.findings()), len(counts.evidence.observations)) == (findings, results)
    assert [(seen.probe.name, seen.sent, seen.lost, flow) for seen, flow in counts.flows.items()] == [
        ("p0", 300, gentle, case[0])
    ]


@pytest.mark.parametrize(("lost", "status"), [(30, "present"), (0, "gone")])
def test_a_prober_without_batches_rechecks_loss_by_one_count(lost, status):
    case = counting([], means=Means())
    asking = case.kind("lossy").recheck(claim("s", case[0], kind="lossy"), case)
    (probe,) = next(asking)
    case.add(Counted(probe, 300, lost))
    assert (probe.name, case.play(asking), list(case.kind("lossy").examine(case))) == ("p0", status, [])


def counted(is_lossy, packets=300, **how):
    case = Case(*MESH, find=("lossy",), **how)
    for flow, route in zip(case.model.flows, MESH, strict=True):
        case.batch("count", flow, is_lossy(route), packets)
    return case


def test_the_two_directions_of_a_lossy_link_are_one_finding():
    case = counted(lambda route: 30 * ("s" in route), priors={"r--s": 0.4, "s": 1e-9})
    (lossy,) = said_claims(case)
    assert set(lossy.places) == set(places("r>s s>r")) and set(lossy.symptoms) == {
        case[number] for number in (0, 1, 4, 5)
    }
    assert lossy.finding.summary.startswith("The link between ") and "% of packets (" in lossy.finding.summary
    assert (lossy.finding.evidence, lossy.finding.alarming) == ("4 paths lose packets.", True)
    assert lossy.finding.probability == lossy.probability > 0.9


def test_counts_that_only_pnts_load_made_lossy_are_no_finding():
    case = counted(lambda route: 30 * ("r s" in route))
    case.batch("recount", case[0], 0, 300)
    assert (case.findings(), counts_of(case)) == ([], None)


def test_a_delay_at_a_lossy_link_is_part_of_its_evidence():
    case = counted(lambda route: 30 * ("r s" in route))
    alone = case.findings()[0]
    for flow, route in zip(case.model.flows, MESH, strict=True):
        case.add(Late(case.probe_of(flow), 40 * ("r s" in route), True))
    evidence = "2 paths lose packets. The link from r to s adds 40 ms of delay."
    assert case.findings() == [replace(alone, evidence=evidence, delay_ms=40)]


def test_two_dead_addresses_that_lie_alike_are_taken_for_one_router():
    routes = ["a r 10.0.1.1 s b", "b s 10.0.2.1 r a", "a r u s b", "b s u r a"]
    case = Case(*routes, elements="nodes")
    case.arrive(case[2], case[3]).die(case[0], case[1])
    (found,) = said_claims(case)
    assert len(claims_on(case, LOST)) == 2 and (set(found.places), found.rivals) == (
        set(places("10.0.1.1 10.0.2.1")),
        (),
    )
    assert {"10.0.1.1", "10.0.2.1"} <= set(found.finding.elements)
    assert found.finding.probability == found.probability < 1
    assert found.finding.evidence.startswith("2 paths are down. pnt takes some addresses for one router")


@pytest.mark.parametrize(("size", "symptom"), [(None, LOST), (1500, LOST_IF_LARGE)])
def test_a_dead_flow_with_no_route_joins_the_claim_of_its_pair(size, symptom):
    case = Case(*ROUTES, elements="nodes")
    flows = case[0], case[2], case.fresh(case[0])
    case.arrive(*flows, case[1]).arrive(case[1], size=1500).die(*flows, size=size)
    (found,) = claims_on(case, symptom)
    assert ("s",) in found.places and tuple(found.symptoms) == flows


def test_where_another_port_loses_some_flows_the_answers_may_cross_where_others_stop():
    def suspects(lost):
        case = Case("a r s t1", "a r u t2")
        case.trace(case[0], "a r s")
        case.trace(case[1], "a r")
        case.add(
            Sent(as_probe(Batch("control", "a", "t1", (pnt.Flow(1, 80), pnt.Flow(2, 80)), 2)), Delivery(lost))
        )
        stops = stops_of(case, False)
        found = [stops.suspects[case[0]].get(Spot(("u",), answers)) for answers in (False, True)]
        return found, stops.is_ahead(case[0], Spot(("u",))), stops.suspects[case[0]][Spot(("t1",))]

    (plain, answering), is_ahead, at_the_target = suspects((2, 0))
    assert 0.1 < plain == answering < at_the_target == 1 and not is_ahead
    assert [suspects(lost)[0] for lost in ((1, 0), (2, 2))] == [[None, None]] * 2


def test_a_one_way_delay_explains_the_round_trips_that_cross_it_and_quick_flows_clear_their_places():
    case = Case("a r s b", "a r u c", "a r s t1", "a r u v t2", "a r u v t3", "a r w t4")
    one_way, added = [claim("r>s", case[0], kind="slow")], {case[2]: 40, case[3]: 10, case[4]: 5, case[5]: 9}
    first, second = with_slow_round_trips(case, "slow", one_way, [case[0], case[1]], added, 10)
    assert (first.places, list(first.symptoms)) == (places("r>s"), [case[0], case[2]])
    assert (second.kind, second.cost, list(second.symptoms), second.measures) == (
        "slow",
        None,
        [case[3]],
        {"delay_ms": 10},
    )
    assert {("u", "v"), ("t2",)} <= set(second.places) and ("r", "u") not in second.places
    *_, narrower = with_slow_round_trips(
        case, "slow", one_way, [case[0], case[1]], added | {case[4]: 4.9}, 10
    )
    assert set(narrower.places) == set(places("v>t2 t2>v t2"))


def test_the_two_directions_of_a_slow_link_are_one_claim_and_a_small_delay_is_none():
    case = Case(*MESH, find=("slow",))
    for flow, route in zip(case.model.flows, MESH, strict=True):
        case.add(
            Late(
                case.probe_of(flow),
                40 * ("r s" in route) + 20 * ("s r" in route) + 5 * ("u d" in route),
                True,
            )
        )
    (found,) = case.kind("slow").explain(case)
    assert (set(found.places), len(found.symptoms)) == (set(places("r>s s>r")), 4)


def moves(case):
    return [(set(own.places), set(own.symptoms)) for own in case.kind("rerouted").explain(case)]


def test_a_link_that_both_directions_avoid_under_other_addresses_is_one_reroute():
    there, back = "a 10.0.1.1 10.0.0.{} b", "b 10.0.2.1 10.0.0.{} a"
    case = Case(there.format(2), back.format(1), there.format(6), back.format(5), elements="links")
    case.trace(case[0], there.format(6))
    case.trace(case[1], back.format(5))
    assert moves(case) == [(set(places("10.0.0.1>10.0.0.2 10.0.0.2>10.0.0.1")), {case[0], case[1]})]


@pytest.mark.parametrize(("old", "new", "claims"), [("10.0.3.1", "10.0.4.1", 1), ("x", "y", 2)])
def test_flows_from_a_redirected_monitor_may_only_seem_to_have_moved(old, new, claims):
    case = Case("a r s v b", "a r u v b", f"b v {old} w c", f"b v {new} w c", elements="nodes")
    case.trace(case[0], "a r u v b")
    case.trace(case[2], f"b v {new} w c")
    found = moves(case)
    assert len(found) == claims
    assert [set().union(*parts) for parts in zip(*found, strict=True)] == [
        set(places(f"s {old}")),
        {case[0], case[2]},
    ]


@pytest.mark.parametrize(("changing", "steady", "reroutes"), [(3, 0, 4), (4, 0, 0), (5, 40, 0), (5, 50, 1)])
def test_among_restless_paths_only_what_many_leave_at_once_is_a_reroute(changing, steady, reroutes):
    """Each of `changing` paths leaves a router of its own, and three more leave s."""
    routes = [[f"a{number}", f"r{number}", "b"] for number in range(changing)]
    routes += [[f"c{number}", "s", "b"] for number in range(3)] + [
        [f"d{number}", "b"] for number in range(steady)
    ]
    book = Casebook(
        Window(model := model_of({f"p{number}": route for number, route in enumerate(routes)}), None)
    )
    for number, route in enumerate(routes):
        seen = pnt.Path(f"p{number}", (route[0], *["new"] * (len(route) - 2), "b"), True)
        book.add(KnownRoutes(model, [number]).judge(seen, Outcome.UP, asked=Probe.along(model, number)))
    found = [names(own.places) for own in kinds_of(book.scope)["rerouted"].explain(book)]
    assert (len(found), "s" in found) == (reroutes, bool(reroutes))


def test_an_investigation_states_its_claims_and_begins_again_if_routes_move_after_the_first_stage():
    case = Case(*ROUTES[:2], find=("partial",))
    asking = investigate(case)
    next(asking)
    assert (case.stated, "dead" in case.examined) == ([], True)
    case.trace(case[0], ROUTES[1])
    case.play(asking)
    assert (case.starts, case.examined) == (2, [])


@pytest.mark.parametrize(("stage", "traced"), [(["slow"], 1), (["mtu"], 0), (["dead"], 0)])
def test_the_route_behind_a_delay_is_traced_after_its_stage(stage, traced):
    case = Case(*ROUTES, find=("slow",))
    for number, flow in enumerate(case.model.flows):
        case.add(Late(case.probe_of(flow), 40 * (number == 3), True))
    case.play(confirm(case, stage))
    assert [request.ends for request in case.requests()] == [case[3]] * traced


def stopping(case, is_dead, last):
    def route(flow, size):
        known = (case.model.flows.get(flow) or case.model.by_pair[flow.pair]).hops
        return " ".join(known[: known.index(last(flow)) + 1] if is_dead(flow) else known)

    return {"lost": lambda batch, flow: is_dead(flow), "route": route}


def test_a_clear_fault_is_stated_while_a_vague_one_is_still_challenged():
    case = Case(
        *[f"{source} r s {end}" for source in "acx" for end in "bd"], *["e v w f"] * 8, elements="nodes"
    )
    is_dead = lambda flow: flow.source != "e" or flow.flow[0] % 4 == 0  # noqa: E731
    case.die(*filter(is_dead, case.model.flows)).arrive(
        *(flow for flow in case.model.flows if not is_dead(flow))
    )
    case.play(
        challenge(case), **stopping(case, is_dead, lambda flow: "v" if flow.source == "e" else flow.source)
    )
    assert [(own.kind, names(own.places)) for own in case.stated] == [("dead", "r")]
    assert len(case.findings()) == 2 and case.requests("confirm")


def test_where_a_link_leads_to_one_monitor_alone_a_trace_from_there_is_asked_for():
    case = Case(*["a r s b"] * 6, "b s r a", "b x a", "c r d")
    is_dead = lambda flow: flow.target == "b" and flow.flow[0] % 2 == 0  # noqa: E731
    case.arrive(*case.model.flows).die(*filter(is_dead, case.model.flows))
    case.play(challenge(case), **stopping(case, is_dead, lambda flow: "r"))
    assert [request.ends for request in case.requests() if request.ends.source == "b"] == [case[6]]


def test_only_a_witness_that_has_arrived_is_traced_to_show_a_repair():
    case = Case(*ROUTES)
    case.batch("recount", case[2], 3)
    kind = case.kind("lossy")
    asking = recheck(claim("r>s", case[2], case[0], kind="lossy"), case)
    with pytest.MonkeyPatch.context() as patch:

        def repaired(*_):
            yield [Batch("recount", *case[0].pair, (case[0].flow,))]
            return "gone"

        patch.setattr(kind, "recheck", repaired)
        assert (case.play(asking), [request.ends for request in case.requests()]) == ("gone", [case[0]])
