"""The agent's decisions, with no helper and no socket."""

import pytest

import pnt_core as pnt
from pnt_plugins.probers._agent import pacing
from pnt_plugins.probers._agent.route import Route
from pnt_plugins.probers._agent.transfer import Answer
from tests.plugins.probers.agent.monitors import FLOW, chain, probe

TARGET = "192.0.2.9"


def route_of(*events, expected=1, trust_ttl=True):
    """An event is (TTL, the TTL left on arrival), or (TTL, router), with a "!" before a router that refuses."""
    route = Route(TARGET, expected, trust_ttl)
    for ttl, what in events:
        if isinstance(what, int):
            route.arrived(ttl, what)
        else:
            route.answered(ttl, what.lstrip("!"), not what.startswith("!"))
    return route


@pytest.mark.parametrize(
    ("route", "missing", "gaps", "further"),
    [
        (route_of(), [1, 2, 3], [1], [1]),
        (route_of(expected=5), [1, 2, 3, 4, 5], [1], [1]),
        (route_of((2, "b")), [1, 3, 4, 5], [1], [1, 3]),
        (route_of((64, 62), (1, "a")), [2, 3], [2], [2]),
        (route_of((3, 0), (1, "a")), [2], [2], [2]),
        (route_of((3, "!c")), [1, 2], [1, 2], [1, 2]),
        (route_of((1, "a"), (2, "b"), (3, "a")), [4, 5, 6], [], [4]),
        (route_of((1, "a"), (2, "b"), (3, "a"), (4, "b")), [], [], []),
    ],
)
def test_which_hops_are_worth_asking(route, missing, gaps, further):
    assert (route.missing(), route.gaps(further=False), route.gaps(further=True)) == (missing, gaps, further)


def test_a_length_comes_from_the_ttl_that_is_left_only_if_that_is_trusted():
    lengths = [route_of(event).length for event in [(64, 62), (5, 5), (5, 1), (5, 6), (5, 0)]]
    assert (lengths, route_of((64, 62), trust_ttl=False).length) == ([3, 1, 5, 5, 5], 64)
    assert route_of((62, "z")).missing()[-1] == 63


@pytest.mark.parametrize(
    ("events", "contradictory"),
    [
        ([(1, "a"), (1, "a"), (2, "b"), (64, 62)], False),
        ([(1, "a"), (1, "x"), (1, "a")], True),
        ([(3, "c"), (64, 62)], True),
        ([(2, "!b"), (64, 62)], True),
        ([(64, 62), (64, 61)], True),
        ([(64, "a"), (64, "b")], False),
    ],
)
def test_answers_of_two_routes_contradict_each_other(events, contradictory):
    assert route_of(*events).contradictory == contradictory


@pytest.mark.parametrize(
    ("events", "counted", "hops", "reached", "cut_short"),
    [
        ([(1, "10.0.0.1"), (64, 62)], True, [{"10.0.0.1"}, set()], True, False),
        ([(1, "10.0.0.1")], True, [{"10.0.0.1"}], False, False),
        ([(1, "10.0.0.1")], False, [{"10.0.0.1"}], False, True),
        ([(1, "!10.0.0.1"), (2, "!10.0.0.1")], False, [{"10.0.0.1"}], False, False),
        ([(1, "10.0.0.1"), (2, f"!{TARGET}")], False, [{"10.0.0.1"}], False, True),
    ],
)
def test_only_a_count_or_a_refusal_shows_a_loss(events, counted, hops, reached, cut_short):
    trace = route_of(*events).trace("a", counted)
    assert trace == pnt.Trace("a", TARGET, tuple(map(frozenset, hops)), reached, cut_short=cut_short)


@pytest.mark.parametrize(
    ("router", "codes"),
    [
        ("10.0.0.1", {0: "network", 1: "host", 2: "protocol", 3: "port"}),
        ("fd00::1", {0: "network", 3: "host", 4: "port"}),
    ],
)
def test_icmp_codes_have_the_meanings_of_their_rfcs(router, codes):
    assert {code: Answer(0, router, False, code).error.reason for code in codes} == {
        code: f"{what} unreachable" for code, what in codes.items()
    }
    others = [Answer(0, router, True), Answer(0, router, False, 13), Answer(0, router, False, 4, 1400)]
    assert [answer.error.reason for answer in others] == [
        "loop",
        "administratively prohibited",
        "packet too big",
    ]


def test_an_answer_that_took_a_repeat_shows_that_routers_run_short():
    budget = pacing.IcmpBudget(1, clock := chain(1).clock)
    budget.note_answer(2, 0.01, repeated=False)
    assert (budget.is_short(), budget.first_hop_answers, budget.refilled(2)) == (False, None, 1.02)
    budget.note_answer(1, 0.01, repeated=True)
    clock.sleep(2)
    assert (budget.is_short(), budget.first_hop_answers, budget.refilled(3) < 0) == (True, True, True)
    clock.sleep(0.1)
    assert not budget.is_short()


@pytest.mark.parametrize(
    ("fault", "patient", "lost", "waited"),
    [
        ({"kind": "slow", "delay_ms": 100}, True, 0, 0.1),
        ({"kind": "slow", "delay_ms": 700}, False, 4, 0.5),
        ({"kind": "slow", "delay_ms": 1900}, True, 0, 1.9),
        ({"kind": "slow", "delay_ms": 2100}, True, 4, 2),
        # The last packet has come, or one just before it, so none is still on its way.
        ({"kind": "dead", "end": 0.15}, True, 2, 0.02),
        ({"kind": "dead", "start": 0.15}, True, 2, 0.5),
    ],
)
def test_a_patient_batch_waits_for_late_packets(fault, patient, lost, waited):
    network = chain(1, faults=[{"at": "r0", **fault}])
    delivery = network.send(pnt.Batch("sweep", "a", "b", (FLOW,), 4, gap=0.03, patient=patient))
    assert (delivery.lost, network.clock.now() - 0.19) == ((lost,), pytest.approx(waited, abs=0.02))


def test_a_flow_that_was_lost_once_gets_more_time_until_it_is_quick_or_lost_again():
    delays = [700, 700, 700, 10, 700, 9000, 700, 700]
    faults = [
        {"kind": "slow", "at": "r0", "delay_ms": delay, "start": 10 * turn, "end": 10 * turn + 5}
        for turn, delay in enumerate(delays)
    ]
    network, outcomes = chain(1, faults=faults), []
    for fault in faults:
        network.clock.sleep(fault["start"] - network.clock.now())
        outcomes.append(network.probe(probe()))
    assert outcomes == ["down", "up", "up", "up", "down", "down", "down", "down"]
