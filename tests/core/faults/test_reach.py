"""Which flows arrive and by which routes, and what a casebook keeps."""

from dataclasses import replace

import pytest

import pnt_core as pnt
from pnt_core.faults.casebook import Casebook
from pnt_core.faults.reach import Fates, Sighting
from pnt_core.inference.window import Window
from pnt_core.network.batches import Traffic
from pnt_core.network.observation import Late, Measurement, Outcome, Probe, RouteCheck, Unreachable
from pnt_core.verdict.finding import Finding
from tests.core.faults.cases import Case, claim, hops, names, places
from tests.support import model_of

ROUTES = ("a r s b", "a r u b", "c r s d", "b s r a", "e v f")


@pytest.fixture
def case():
    return Case(*ROUTES)


@pytest.mark.parametrize(
    ("counts", "misses", "bad_luck"),
    [
        ([(3, 3), (2, 2)], 5, 0),
        ([(3, 3), (1, 0)], 0, 3),
        ([(2, 2), (9, 7), (1, 1), (1, 0)], 0, 5),
        ([(9, 4)], 0, 0),
    ],
)
def test_losses_in_a_row_are_counted_until_a_packet_arrives(counts, misses, bad_luck):
    fates = Fates()
    for sent, lost in counts:
        fates.count("flow", sent, lost)
    assert (fates.misses["flow"], fates.bad_luck) == (misses, bad_luck)


@pytest.mark.parametrize("size", [None, 1500])
def test_a_dead_flow_must_lose_more_where_others_have_been_unlucky(size):
    def needed(run, size_of_run=size):
        case = Case(*ROUTES)
        case.batch("sweep", case[1], run, run + 1, size=size_of_run)
        assert not case.reach.may_be_unlucky(case[0], bool(size)) and not case.reach.may_be_unlucky(
            case[1], bool(size)
        )
        for lost in range(1, 200):
            case.batch("sweep", case[0], 1, 1, size=size)
            if not case.reach.may_be_unlucky(case[0], bool(size)):
                return lost
        return None

    assert [needed(0), needed(1), needed(2, None)] == [3, 7, 11]
    assert needed(50) == needed(90) is not None
    assert needed(2, 1500) == (11 if size else 3)


def test_only_a_flow_that_passes_small_packets_is_dead_for_large_ones(case):
    case.arrive(case[0]).die(case[1]).die(case[0], case[1], case[2], size=1500).arrive(case[3], size=1500)
    case.batch("count", case[4], 3)
    assert (case.reach.dead(), case.reach.dead(True)) == ([case[1]], [case[0]])
    assert case.arrive(case[0]).reach.lost_only_if_large_perhaps() == [case[1], case[2]]
    case.batch("sweep", case[3], size=1500, delivery={"size": 1300})
    assert (case.reach.sizes, case.reach.heard) == ({case[3]: 1300}, set("abcdef"))


def test_a_flow_that_changes_loses_the_trace_that_no_longer_holds(case):
    case.trace(case[0], "a r")
    case.trace(case[1])
    case.trace(case[2], "c r", size=1500)
    small, large = case.reach.small, case.reach.large
    assert small.traces == {case[0]: Sighting(("a", "r"), False), case[1]: Sighting(hops(ROUTES[1]), True)}
    assert (small.asked, large.asked, large.arrives) == ({case[0], case[1]}, {case[2]}, {case[2]: False})
    assert (small.misses[case[0]], small.misses[case[1]], small.changed) == (3, 0, set())
    assert case.arrive(case[0]).die(case[1]).reach.small is small
    assert (list(small.traces), small.asked, small.changed) == ([case[1]], {case[0]}, {case[0], case[1]})


def test_a_trace_keeps_the_reason_of_its_end_and_knows_a_round_trip():
    case = Case("a r s b", "a r t")
    case.trace(case[0], "a r", ("r", "host unreachable"))
    case.trace(case[1], "a r")
    assert list(case.reach.small.traces.values()) == [
        Sighting(("a", "r"), False, "host unreachable", ("r",)),
        Sighting(("a", "r"), False, is_round_trip=True),
    ]


def test_paths_alone_are_no_flows(case):
    case.plain(case[0], "down")
    case.plain(case[1], "unknown")
    assert (case.reach.has_flows, case.reach.small.arrives, case.reach.heard) == (
        False,
        {case[0]: False},
        {"a"},
    )
    case.plain(case[2], "up")
    assert (case.reach.heard, case.reach.named) == (set("acd"), {"p0": [case[0]], "p2": [case[2]]})
    case.trace(case[0])
    assert case.reach.has_flows and Case(*ROUTES).arrive(case[0]).reach.has_flows


def unheard(case, flow, route, refusal=None):
    """A trace toward a monitor whose helper does not listen."""
    seen = Case(*ROUTES).trace(flow, route, refusal)
    case.add(Unreachable(seen.probe, flow.target))


def test_a_silent_monitor_is_left_out_until_it_is_heard(case):
    seen = case.unreachable(case[0], "b")
    assert (case.reach.silent, case.reach.usable(case.model.flows)) == ({"b": [seen]}, [case[2], case[4]])
    unheard(case, case[0], "a r")
    unheard(case, case[1], "a r u", ("b", "port unreachable"))
    case.trace(case[2], "c r")
    small = case.reach.small
    assert small.arrives == {case[0]: False, case[1]: True, case[2]: False} and case.reach.heard == {"c"}
    assert small.traces[case[0]].is_round_trip and small.traces[case[1]] == Sighting(hops(ROUTES[1]), True)
    case.plain(case[3], "down")
    assert (case.reach.silent, list(small.traces), list(small.arrives)) == ({}, [case[2]], [case[2], case[3]])


def test_a_move_unsettles_the_pairs_of_the_links_that_are_avoided(case):
    case.trace(case[0], "a r u b")
    reach = case.reach
    assert reach.moved == {case[0]: hops(ROUTES[0])} and reach.avoided == set(places("r>s s>r s>b b>s"))
    assert [reach.route_of(flow) for flow in case.model.flows] == [
        hops(ROUTES[1]),
        None,
        None,
        None,
        hops(ROUTES[4]),
    ]
    case.trace(case[2])
    assert case.reach.avoided == set(places("s>b b>s")) and not reach.routes_have_shifted
    assert [reach.has_kept_its_routes(tuple(pair)) for pair in ("ab", "ba", "cd")] == [False, False, True]
    case.trace(case[0])
    assert case.reach.routes_have_shifted and case.is_spoiled


def test_a_new_hash_unsettles_the_pairs_of_the_links_that_were_left(case):
    case.trace(case[0], "a r u b")
    case.trace(case[1], "a r s b")
    assert not case.reach.avoided
    assert [case.reach.has_kept_its_routes(tuple(pair)) for pair in ("ab", "cd", "ba")] == [
        False,
        False,
        True,
    ]


def test_a_link_that_serves_one_end_unsettles_all_the_pairs_of_that_end():
    case = Case("a r s b", "a r c", "d u b", "c r a", "d u c")
    case.trace(case[0], "a r u b")
    assert [case.reach.has_kept_its_routes(flow.pair) for flow in case.model.flows] == [False] * 3 + [
        True
    ] * 2


@pytest.mark.parametrize(
    ("route", "has_moved", "avoided"),
    [("a r", False, ""), ("a * s b", False, ""), ("a r v", True, "r>s s>r"), ("a r v r v", False, "")],
)
def test_an_unfinished_trace_leaves_only_the_link_at_which_it_turns(case, route, has_moved, avoided):
    case.trace(case[0], route)
    assert (bool(case.reach.moved), case.reach.avoided) == (has_moved, set(places(avoided)))
    assert case.reach.route_of(case[0]) == (None if has_moved else hops(ROUTES[0]))


def test_a_flow_that_never_arrived_has_no_route_to_leave():
    case = Case("a r *?(r~b) b", "a r c")
    assert case.flows() == [case[1]]
    case.trace(case[0], "a u b")
    assert not case.reach.moved and case.flows() == [case[0], case[1]]


@pytest.mark.parametrize(
    ("is_known", "seen", "route"),
    [
        (True, "a r * b", "a r s b"),
        (False, "a r * b", None),
        (False, "a * u b", "a r u b"),
        (False, "a * v b", "a * v b"),
    ],
)
def test_lost_answers_are_filled_in_where_one_known_route_fits(case, is_known, seen, route):
    case.trace(flow := case[0] if is_known else case.fresh(case[0]), seen)
    assert case.reach.route_of(flow) == (route and hops(route))
    assert case.reach.routes_between(flow.pair)[2:] == ([] if route in ROUTES else [hops(seen)])


def test_routes_onward_take_in_detours_once_a_flow_has_moved(case):
    case.trace(case.fresh(case[0]), "a r v b")
    case.trace(case.fresh(case[2]), "c r v d")
    known = [hops("r s b"), hops("r u b")]
    assert case.reach.routes_onward("r", "b") == known
    case.trace(case[0], "a r v b")
    assert (case.reach.routes_onward("r", "b"), case.reach.routes_onward("b", "b")) == (
        [*known, hops("r v b")],
        [],
    )


def test_each_working_route_has_one_flow():
    case = Case(*ROUTES[:3], spares=ROUTES[:1])
    case.trace(fresh := case.fresh(case[0]), "a r v b")
    assert case.flows() == [case[0], case[1], case[2], fresh]
    assert case.die(case[0]).arrive(case[3], case[2]).flows() == [case[2], case[3], fresh]
    assert list(map(case.reach.name_of, [case[1], case[3], fresh])) == [
        "p1",
        "a->b #1003:2000",
        "a->b #9000:2000",
    ]


@pytest.mark.parametrize(
    ("probe", "pair"),
    [
        (Probe("x", (), candidates=(1, 0)), ("c", "d")),
        (Probe("x", (), pnt.Path("x", hops("e v f")), candidates=(2,)), ("e", "f")),
        (Probe("x", (), check=RouteCheck(hops("e v f"), True)), ("e", "f")),
        (Probe("x", (), check=RouteCheck(hops("e f"), True)), ("e", "f")),
        (Probe("g->h (any of 2 routes)", (), check=RouteCheck(("e",), False)), ("g", "h")),
        (Probe("g->h #1:2", ()), ("g", "h")),
        (Probe("free", ()), ("", "")),
    ],
)
def test_a_probe_that_follows_no_flow_gets_one_of_its_own(probe, pair):
    model = model_of({"p": "a>r>b", "q": "c>r>d"})
    reach = Casebook(Window(model, None)).reach
    assert reach.traffic_of(Probe.along(model, 1)) == Traffic("c", "d", pnt.Flow(0, 1))
    flows = [reach.traffic_of(own) for own in (probe, replace(probe, name="other"), probe)]
    assert (flows[0].pair, [flow.flow for flow in flows]) == (pair, [(0, -1), (0, -2), (0, -1)])


@pytest.mark.parametrize("size", [None, 5])
def test_tests_are_kept_apart_from_the_papers_evidence(case, size):
    results = [case.plain(case[0], "up"), case.trace(case[1]), case.batch("delay", case[0])]
    results += [case.trace(case[0], size=1500), Late(case.probe_of(case[0]), 5, True)]
    one_by_one, at_once = (Casebook(Window(case.model, size)) for _ in range(2))
    assert not at_once.reach.late
    at_once.extend(iter(results))
    for seen in results:
        one_by_one.add(seen)
    for book in (one_by_one, at_once):
        assert (list(book.proofs().observations), book.tests, book.results) == (
            results[:2],
            results[2:],
            results,
        )
        assert (book.reach.late, book.sent("sweep", "delay"), book.sent("sweep")) == (
            results[4:],
            results[2:3],
            [],
        )


def test_an_investigation_begins_again_at_most_twice(case):
    spoiled = []
    for _ in range(3):
        assert not case.is_spoiled
        case.add(Measurement(case.probe_of(case[0]), Outcome.DOWN))
        case.die(case[1]).stated.append(claim("r", *case.reach.dead()))
        case.unconfirmed, case.examined = {case[0]}, ["dead"]
        spoiled.append(case.is_spoiled)
        case.start_over()
        assert (case.results, case.stated, case.examined, case.reach.dead()) == ([], [], [], [])
        assert not case.window.evidence.observations
    assert (spoiled, case.starts, len(case.tests)) == ([True, True, False], 4, 3)


def test_flows_behind_a_stated_delay_are_queued(case):
    case.trace(fresh := case.fresh(case[0]), "a r s b")
    case.stated = [claim("v")]
    assert case.queued() == set()
    case.stated.append(claim("r>s", measures={"delay_ms": 40}))
    assert case.queued() == {case[0], case[2], fresh}


def test_a_finding_of_the_paper_becomes_a_claim(case):
    case.plain(case[0], "down")
    found = case.claim_of("dead", finding := Finding("dead", ("r", "r--s"), None, "", paths=("p0", "other")))
    assert (found.kind, names(found.places), list(found.symptoms), found.finding) == (
        "dead",
        "r r>s s>r",
        [case[0]],
        finding,
    )


def test_a_plugin_gets_claims_on_the_routes_that_are_known(case):
    claims = case.claims("new", [case[4], case.fresh(case[0])], [case[0]])
    assert [names(own.places) for own in claims] == ["e", "e>v", "v", "v>f", "f", ""]
    assert {(own.kind, *own.symptoms) for own in claims} == {("new", case[4])}


def test_a_result_that_could_not_be_made_and_a_trace_that_says_nothing_leave_no_fate(case):
    case.add(Measurement(replace(case.probe_of(case[0]), check=RouteCheck(("a",), False)), Outcome.UNKNOWN))
    assert (case.reach.small.arrives, case.reach.small.traces, case.reach.has_flows) == ({}, {}, False)
    case.add(
        Measurement(replace(case.probe_of(case[0]), check=RouteCheck(hops(ROUTES[0]), True)), Outcome.UP)
    )
    assert case.reach.has_flows


def test_one_shift_of_routes_is_not_forgotten_and_a_shorter_trace_fits_no_known_route(case):
    for number, route in [(0, None), (2, None), (0, ROUTES[1]), (2, None)]:
        case.trace(case[number], route)
    assert case.reach.routes_have_shifted
    (case := Case("a r b u b")).trace(flow := case.fresh(case[0]), "a * b")
    assert case.reach.route_of(flow) == hops("a * b")
