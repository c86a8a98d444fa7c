"""The probes that examinations ask for, those that challenge and confirm a claim, and those that recheck it."""

from collections import Counter
from dataclasses import replace
from itertools import permutations

import pytest

import pnt_core as pnt
from pnt_core.faults.casebook import Means
from pnt_core.faults.catalogue import CORE_KINDS, stages_of
from pnt_core.faults.challenge import challenge, confirm
from pnt_core.faults.controls import control_batches, control_results
from pnt_core.faults.investigation import asked_by, investigate, recheck, require_means, witnesses_of
from pnt_core.faults.requests import (
    TRACES_TO_A_SOURCE,
    as_probe,
    batches,
    fresh_flows,
    path_probes,
    send,
    some_pairs,
    spread,
    sweep,
    trace_of,
    traces,
)
from pnt_core.network.batches import Batch, Retrace, Traffic
from pnt_core.network.scope import Scope
from pnt_core.plugins.fault_kinds import Hits
from tests.core.faults.cases import Case, claim

ROUTES = ("a r s b", "a r u b", "c r s d", "e v f")


@pytest.fixture
def case():
    return Case(*ROUTES, spares=ROUTES[:1])


def flows_of(requests):
    return [
        flow
        for request in requests
        for flow in (request.ends if isinstance(request, Batch) else [request.ends])
    ]


def test_lost_flows_are_tried_again_with_more_packets_until_chance_is_ruled_out(case):
    case.unreachable(case[3], "f")
    case.play(send(case, "sweep", [case[0], case[0], case[2], case[3]]), lambda batch, flow: flow == case[0])
    assert [(flows_of(sent), sent[0].packets) for sent in case.asked] == [
        ([case[0], case[2]], 1),
        ([case[0]], 2),
    ]
    assert {(batch.purpose, batch.size, batch.patient) for batch in case.requests("sweep")} == {
        ("sweep", None, False)
    }
    case.batch("sweep", case[2], 40, 41, size=1500)
    case.play(send(case, "confirm", [case[1]], 1500), lambda *_: 1)
    assert [batch.packets for batch in case.requests("confirm")] == [1, 2, 4, 8, 16, 32, 32, 32]
    assert {batch.size for batch in case.requests("confirm")} == {1500}


@pytest.mark.parametrize(
    ("was_timed", "is_queued", "patience"), [(0, 0, [0, 0, 1]), (1, 0, [0, 0]), (1, 1, [0, 0, 1])]
)
def test_a_sweep_waits_for_late_packets_unless_delays_are_known_to_be_usual(
    case, was_timed, is_queued, patience
):
    if was_timed:
        case.batch("delay", case[1])
    case.stated = [claim("v", measures={"delay_ms": 40})] * is_queued
    case.play(sweep(case, [case[0]], 1400), lambda *_: 1)
    assert [(batch.patient, batch.size) for batch in case.requests("sweep")] == [
        (own, 1400) for own in patience
    ]


def test_large_packets_go_only_to_the_port_of_a_target_that_can_take_them():
    case = Case("a r t", "a r b")
    echo = case[0]._replace(flow=pnt.Flow(1000, 0))
    case.play(send(case, "sweep", [case[0], echo, case[1]], 1500))
    assert flows_of(case.asked[0]) == [echo, case[1]]


def test_a_batch_has_one_pair_and_one_protocol_and_spreads_the_packets_of_a_flow():
    flows = [Traffic("a", "t", pnt.Flow(port, 443)) for port in range(70)]
    flows += [
        Traffic("a", "t", pnt.Flow(1, 0)),
        Traffic("a", "b", pnt.Flow(1, 2)),
        Traffic("a", "b", pnt.Flow(1, 3)),
    ]
    made = batches("sweep", flows, 2, size=900)
    assert ([len(batch.flows) for batch in made], flows_of(made)) == ([64, 6, 1, 2], flows)
    assert made[2] == Batch("sweep", "a", "t", ((1, 0),), 2, 900, made[3].gap * 2) and 0 < made[2].gap < 0.1
    gaps = [batches("", flows[:1], packets)[0].gap / made[2].gap for packets in (1, 3, 5, 30)]
    assert gaps == pytest.approx([0, 2, 4, 4])
    probe = as_probe(made[0])
    assert (probe.name, probe.test, probe.kind, probe.elements.tolist()) == ("a->t", made[0], "ambiguous", [])


def test_a_round_traces_a_few_flows_of_each_source_that_answers(case):
    case.unreachable(case[3], "e")
    case.batch("sweep", case[2], size=1500, delivery={"size": 1300})
    many = [case.fresh(case[0], number) for number in range(9)]
    probes = traces(case, [many[0], *many, case[3], case[2]], large=True)
    assert [probe.test for probe in probes] == [
        *(Retrace(flow, 1500) for flow in many[:TRACES_TO_A_SOURCE]),
        Retrace(case[2], 1300),
    ]
    assert traces(case, [case[2]])[0].test == Retrace(case[2])


def test_a_trace_expects_the_route_of_its_flow_or_of_its_pair(case):
    stranger = case[0]._replace(target="f")
    asked = (case[1], None), (case[1], 900), (case[4], None), (case.fresh(case[2]), None), (stranger, None)
    probes = [trace_of(case.model, *request) for request in asked]
    assert [(probe.name, probe.index, " ".join(probe.path.hops)) for probe in probes] == [
        ("p1", 1, ROUTES[1]),
        ("a->b #1001:2000:900", None, ROUTES[1]),
        ("a->b #1004:2000", None, ROUTES[0]),
        ("c->d #9000:2000", None, ROUTES[2]),
        ("a->f #1000:2000", None, "a f"),
    ]
    assert [(probe.path.id, probe.path.flow) for probe in probes] == [
        (probe.name, flow.flow) for probe, (flow, _) in zip(probes, asked, strict=True)
    ]
    assert [probe.index for probe in path_probes(case.model, [case[2], case[2], case[4], stranger])] == [2]


def test_fresh_flows_are_neither_known_nor_tried():
    offered = Means(lambda *_: (pnt.Flow(port, 2000) for port in range(1000, 1004)))
    case = Case("a r b", means=offered)
    case.arrive(case[0]._replace(flow=pnt.Flow(1001, 2000)))
    assert sorted(flow.flow[0] for flow in fresh_flows(case, ["ab", "ab", "aa"], 9)) == [1002, 1003]
    assert fresh_flows(case, ["ab"], 0) == fresh_flows(Case("a r b", means=Means()), ["ab"], 9) == []
    chosen = fresh_flows(Case("a r b", "a r t"), ["ab", "at"], 30)
    assert Counter(flow.target for flow in chosen) == {"b": 30, "t": 16} and chosen[:30] != sorted(
        chosen[:30]
    )


def test_pairs_are_sampled_so_that_the_work_grows_with_the_monitors(case):
    few, many = (list(permutations(range(monitors), 2)) for monitors in (10, 40))
    assert some_pairs(case, few * 2) == few
    chosen = some_pairs(case, many)
    sent, received = (Counter(pair[end] for pair in chosen) for end in (0, 1))
    assert chosen == sorted(chosen) and len(chosen) < 40 * 10 and min(sent.values()) == 9
    assert len(received) == 40 and min(received.values()) >= 4
    assert [
        len(some_pairs(case, [(source, end) for source in range(9) for end in "t"] * 2)),
        len(some_pairs(case, [("a", end) for end in range(30)])),
    ] == [9, 30]
    assert spread([case[0], case[1], case[4], case[2]]) == [case[0], case[2], case[1], case[4]]


@pytest.mark.parametrize(
    ("own", "port", "others"),
    [(443, 443, [33434, 0]), (33434, 33434, [33435, 0]), (0, 0, [443]), (22, 0, [22])],
)
def test_a_control_takes_another_port_on_many_flows_and_an_echo(own, port, others):
    case = Case("a r t", port=own)
    case.play(
        [control_batches(case, ("a", "t", port))], lambda batch, flow: 1 if flow.flow[0] == 5001 else 0.5
    )
    (asked,) = case.asked
    assert [(batch.flows[0], len(batch.flows) > 8) for batch in asked] == [
        ((5000, other), bool(other)) for other in others
    ]
    assert {(batch.purpose, batch.series, batch.timed, batch.packets) for batch in asked} == {
        ("control", port, True, 2)
    }
    results = control_results(case)["a", "t", port]
    assert {other: answered[:3] for other, answered in results.items()} == {
        other: [True, False, True] if other else [True] for other in others
    }


def network(case, is_dead, last="r"):
    """For `play`: a flow takes its known route, or one of its pair. The trace of a dead one stops at `last`."""

    def route(flow, size):
        known = (case.model.flows.get(flow) or case.model.by_pair[flow.pair]).hops
        return " ".join(known[: known.index(last) + 1] if is_dead(flow, size) else known)

    return {"lost": lambda batch, flow: is_dead(flow, batch and batch.size), "route": route}


def test_a_healthy_network_needs_no_challenge(case):
    case.arrive(*case.model.flows).play(challenge(case))
    assert case.asked == []
    case.batch("sweep", case[0], 1, 1)
    case.play(challenge(case))
    assert (flows_of(case.requests("challenge")), case.findings()) == ([case[0]], [])


@pytest.mark.parametrize("size", [None, 1500])
def test_a_challenge_sends_known_flows_through_each_suspect_and_traces_a_few(size):
    case = Case(*[f"a r s {end}" for end in "bc" * 15], "e r d", "e v f")
    flows = list(case.model.flows)
    if size:
        case.arrive(*flows)
    case.die(flows[0], size=size).play(
        challenge(case), **network(case, lambda flow, own: own == size and flow.source == "a")
    )
    tried = set(flows_of(batch for batch in case.requests("challenge") if batch.size == size))
    assert flows[30] in tried and flows[31] not in tried and 20 < len(tried.intersection(flows)) < 30
    traced = flows_of(case.requests())
    assert {trace.size for trace in case.requests()} == {size} and len(traced) == len(set(traced)) < 12
    assert {flow.target for flow in traced if flow.source == "a"} == {"b", "c"}
    assert set(case.findings()[0].elements) >= {"r>s", "s"}


def test_where_few_flows_are_known_fresh_ones_are_tried_and_some_that_pass_are_traced():
    case = Case("a r s b")
    case.die(case[0]).play(challenge(case), **network(case, lambda flow, size: flow == case[0]))
    fresh = flows_of(case.requests("challenge"))
    assert len(fresh) == len(set(fresh)) == 16 and case[0] not in fresh
    assert len(set(flows_of(case.requests())) & set(fresh)) == 4
    assert "drops some flows" in case.findings()[0].summary


def test_without_flows_a_suspect_is_challenged_by_its_paths_to_a_few_other_targets():
    case = Case(*(f"a r {end}" for end in "bcdefg"), "a u b", means=Means(), elements="nodes")
    for number, outcome in [(0, "down"), (6, "up")]:
        case.plain(case[number], outcome)
    case.play(challenge(case), lambda *_: 1)
    assert case.asked == [["p1", "p2", "p3"]]


@pytest.mark.parametrize(("dead", "has_changed"), [([0], False), ([], True), ([0, 1], True)])
def test_a_claim_is_confirmed_by_its_dead_flows_and_those_that_cleared_their_way(case, dead, has_changed):
    case.arrive(case[1], case[3]).trace(case[0], "a r")
    case.play(confirm(case, ()), lambda batch, flow: flow in map(case.__getitem__, dead))
    assert case.unconfirmed == ({case[0]} if has_changed else set())
    assert flows_of(case.asked[0]) == [case[0], case[1]] and case.asked[0][0].packets > 1


def test_plain_probes_confirm_a_dead_path_before_and_after_those_that_cleared_its_way():
    case = Case(*ROUTES, means=Means(confirms=True))
    for number, outcome in [(0, "down"), (1, "up"), (3, "up")]:
        case.plain(case[number], outcome)
    case.play(confirm(case, ()), lambda batch, flow: flow == case[0])
    assert (case.asked, case.unconfirmed) == ([["p0", "p1"], ["p0"]], set())


def test_a_plain_path_that_recovers_meanwhile_leaves_its_claim_unconfirmed():
    case = Case(*ROUTES, means=Means(confirms=True))
    for number, outcome in [(0, "down"), (1, "up"), (3, "up")]:
        case.plain(case[number], outcome)
    case.play(confirm(case, ()))
    assert case.unconfirmed == {case[0]}


def test_a_witness_that_was_unlucky_once_spoils_nothing(case):
    case.arrive(case[1]).trace(case[0], "a r")
    case.batch("sweep", case[3], 2, 3)
    case.play(confirm(case, ()), lambda batch, flow: flow == case[0] or len(case.asked) == 1)
    assert (flows_of(case.asked[1]), case.unconfirmed) == ([case[1]], set())
    (plain := Case(*ROUTES, means=Means())).plain(case[0], "down")
    plain.play(confirm(plain, ()))
    assert plain.asked == []


def test_an_investigation_states_what_it_has_examined_and_begins_again_if_the_network_changes():
    case = Case("a r s b", find=("dead", "partial"))
    assert stages_of(case) == [CORE_KINDS, ["partial"]]
    case.leads = [case[0]]
    case.play(investigate(case), **network(case, lambda *_: True))
    assert (case.examined, case.starts, len(case.stated)) == ([*CORE_KINDS, "partial"], 1, 1)
    case = Case("a r s b")
    case.die(case[0]).play(investigate(case), **network(case, lambda *_: not case.requests("confirm")))
    assert (case.examined, case.starts, case.results) == ([], 2, [])


def test_no_further_round_is_spent_once_the_network_is_seen_to_change():
    case = Case(*ROUTES)
    asking = investigate(case.die(case[0]))
    assert next(asking)
    case.unconfirmed.add(case[0])
    assert (next(asking, None), case.starts) == (None, 2)


@pytest.mark.parametrize("route", ["c r s d", "c r u d"])
def test_the_challenge_soon_tries_a_dead_flow_again_if_routes_have_moved(route):
    case = Case("a r s b", "c r s d", "e r s f")
    case.die(case[0]).trace(case[1], route)
    is_dead = lambda flow, size: flow.source == "a" and not case.requests("confirm")  # noqa: E731
    case.play(challenge(case), **network(case, is_dead))
    assert (case[0] in case.unconfirmed) == ("u" in route)


@pytest.mark.parametrize("means", [None, Means()])
@pytest.mark.parametrize(("dead", "status"), [([], "gone"), ([0], "unknown"), ([0, 2], "present")])
def test_a_fault_is_gone_only_if_every_witness_is_back(means, dead, status):
    case = Case(*ROUTES, means=means)
    is_dead = lambda flow, size: flow in map(case.__getitem__, dead)  # noqa: E731
    assert case.play(recheck(claim("r>s", case[0], case[2]), case), **network(case, is_dead)) == status
    assert len(case.requests()) == 2 * (status == "gone" and not means)


@pytest.mark.parametrize(
    ("at", "route", "status"),
    [
        ("r>s", "a r u b", "unknown"),
        ("r", "a r u b", "gone"),
        ("r s", "a r u b", "unknown"),
        ("r v", ROUTES[0], "gone"),
        ("v", ROUTES[0], "unknown"),
        ("r", "a r", "unknown"),
        ("", "a r u b", "gone"),
    ],
)
def test_a_witness_that_is_back_must_still_cross_the_place(case, at, route, status):
    assert case.play(recheck(claim(at, case[0]), case), route=lambda *_: route) == status


def test_a_wrong_mtu_is_rechecked_with_large_packets_on_a_few_flows():
    case = Case(*["a r b"] * 7, *["a r c"] * 7)
    status = case.play(
        recheck(claim("r", *case.model.flows, kind="mtu"), case), lambda batch, flow: bool(batch.size)
    )
    assert (status, flows_of(case.asked[0])) == ("present", [case[0], case[1], case[2], case[7]])


def test_other_flows_serve_as_witnesses_when_the_paths_have_changed(case):
    gone, fresh = case[0]._replace(source="x"), case.fresh(case[0])
    assert witnesses_of(claim("s", gone, fresh), case.routes) == [fresh]
    assert witnesses_of(claim("s", gone, hits=Hits(target="b")), case.routes) == [case[0], case[4]]
    assert witnesses_of(claim("s", case[0]._replace(flow=pnt.Flow(0, 0)), hits=Hits("c")), case.routes) == [
        case[2]
    ]
    for lost in (claim("x", gone), claim("s", case[0], kind="unheard of")):
        assert (case.play(recheck(lost, case)), case.asked) == ("unknown", [])


def test_a_kind_that_breaks_its_contract_is_named(case, monkeypatch):
    def broken():
        yield [].pop()

    for rounds, words in [
        ([["x"]], r"yielded \['x'\], not a list of batches"),
        ([5], "yielded 5"),
        (broken(), "pop"),
        (5, "iterable"),
    ]:
        with pytest.raises(pnt.PluginError, match=f"^the kind.*{words}"):
            list(asked_by("the kind", rounds))
    assert list(asked_by("the kind", [[], ()])) == []
    monkeypatch.setattr(case.kind("dead"), "recheck", lambda *_: [])
    with pytest.raises(
        pnt.PluginError, match=r"^fault kind 'dead' returned None, not present, gone or unknown$"
    ):
        case.play(recheck(claim("r", case[0]), case))
    case.die(case[0])
    monkeypatch.setattr(case.kind("dead"), "say", lambda *_: "words")
    with pytest.raises(pnt.PluginError, match=r"^fault kind 'dead' returned 'words', not a Finding$"):
        case.findings()
    monkeypatch.setattr(case.kind("dead"), "explain", lambda *_: [claim("r", kind="other")])
    with pytest.raises(
        pnt.PluginError, match=r"^fault kind 'dead' must explain with claims of its own kind$"
    ):
        case.die(case[0]).findings()


def test_a_prober_without_batches_finds_only_lost_flows(case):
    scope, flows = Scope(("dead", "partial", "mtu", "slow")), replace(case.means, batches=False)
    require_means(scope, case.means, "prober")
    for means, kinds in [(flows, "mtu or slow"), (Means(), "partial or mtu or slow")]:
        with pytest.raises(pnt.InputError) as caught:
            require_means(scope, means, "prober")
        assert str(caught.value).startswith(
            f"the prober cannot find {kinds} faults. Use the prober 'agent' on paths from `pnt"
        )
        assert str(caught.value).endswith(", or leave out 'find'.")


def traced_by_the_first_pass(case, size=None):
    """The flows that a challenge asks to trace first, if all of its batches go unanswered."""
    first = next((asked for asked in challenge(case) if asked and not isinstance(asked[0], Batch)), [])
    assert all(probe.test.size == size for probe in first)
    return [probe.test.ends for probe in first]


def test_a_plain_fault_needs_fewer_traces_than_one_in_doubt():
    def traces_of(priors):
        case = Case(*(f"a{number} r s b{number}" for number in range(12)), priors=priors)
        case.die(*case.model.flows)
        return len(traced_by_the_first_pass(case))

    assert (traces_of({"r": 0.95}), traces_of({})) == (2, 8)


def test_two_traces_do_for_a_target_whose_flows_all_die():
    case = Case(*["a r s t"] * 6)
    assert len(traced_by_the_first_pass(case.die(*case.model.flows))) == 2


def test_a_flow_that_passes_a_suspect_is_traced_to_show_that_it_crosses_it():
    case = Case(*(f"a{number} r b{number}" for number in range(8)))
    flows = list(case.model.flows)
    case.die(*flows[:5]).arrive(*flows[5:])
    assert [flow for flow in traced_by_the_first_pass(case) if flow in flows[5:]] == flows[5:7]


@pytest.mark.parametrize("size", [None, 1500])
@pytest.mark.parametrize(("spent", "hops", "sources"), [(23, "a", "ac"), (24, "a", "c"), (24, "a u e", "ac")])
def test_a_source_has_a_ration_of_traces_of_dead_flows_for_each_size(size, spent, hops, sources):
    case = Case("a r b", "c v d", "a u e")
    case.arrive(*case.model.flows).die(case[0], case[1], size=size)
    for number in range(spent):
        case.trace(case.fresh(case[2], number), hops, size=size)
    assert {flow.source for flow in traced_by_the_first_pass(case, size)} == set(sources)


def test_large_packets_challenge_and_confirm_a_wrong_mtu_but_spare_a_dead_flow():
    case = Case(*["a r b"] * 12, "e r f")
    flows = list(case.model.flows)
    case.arrive(*flows[:11]).die(flows[12]).batch("sweep", flows[0], 1, 1, size=1500)
    behaves = network(case, lambda flow, size: bool(size) or flow == flows[12])
    case.play(challenge(case), **behaves)
    large = [batch for batch in case.requests("challenge") if batch.size]
    assert large[0].ends == flows[:1] and set(flows_of(large)).intersection(flows) == set(flows[:12])
    case.play(confirm(case, ()), **behaves)
    assert (
        len(flows_of(batch for batch in case.requests("confirm") if batch.size == 1500)),
        case.unconfirmed,
    ) == (8, set())
    case.play(confirm(case, ()), **network(case, lambda flow, size: flow == flows[12]))
    assert set(flows[:12]) <= case.unconfirmed and flows[12] not in case.unconfirmed


@pytest.mark.parametrize("kind", ["monitor", "rerouted"])
def test_a_monitor_or_a_route_that_is_back_needs_no_further_trace(case, kind):
    at = "b" if kind == "monitor" else "s"
    assert case.play(recheck(claim(at, case[0], kind=kind), case)) == "gone" and len(case.asked) == 1
