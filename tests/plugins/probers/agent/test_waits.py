"""Waits that follow the measured delay, on the simulated network."""

import pytest

import pnt_core as pnt
from pnt_core.base.clock import Jobs
from pnt_core.network.discovered import DiscoveredPaths
from pnt_plugins.probers._agent.waits import Waits
from tests.plugins.probers.agent.monitors import FLOW, chain, path, probe
from tests.scenarios.test_scenarios import paths_of, settings_of

pytestmark = pytest.mark.filterwarnings("ignore::pnt_core.PntWarning")

HOLE = {"at": "r0>r1", "start": 5}


def seconds_of(network, work):
    started = network.clock.now()
    work()
    return network.clock.now() - started


def wait_for_a_loss(network, purpose):
    return seconds_of(network, lambda: network.send(pnt.Batch(purpose, "a", "b", (FLOW,))))


@pytest.mark.parametrize(("delay_ms", "expected"), [(0, 0.14), (50, 0.34), (300, 0.5)])
def test_a_challenge_waits_by_the_delay_and_a_confirmation_in_full(delay_ms, expected):
    network = chain(2, faults=[{"kind": "slow", "at": "a>r0", "delay_ms": delay_ms + 0.1}, HOLE])
    assert network.probe(probe()) == "up"
    network.clock.sleep(5)
    assert wait_for_a_loss(network, "challenge") == pytest.approx(expected, abs=0.02)
    assert wait_for_a_loss(network, "confirm") == pytest.approx(0.5, abs=0.02)


def test_a_pair_that_was_never_timed_gets_the_whole_wait():
    network = chain(2, faults=[HOLE])
    network.clock.sleep(5)
    assert wait_for_a_loss(network, "challenge") >= 0.5


def test_a_pair_with_no_path_waits_for_the_longest_delays_of_both_its_ends():
    routes = [pnt.Path(f"{one}->{other}", (one, "r", other), True, FLOW) for one, other in ("ab", "ac", "db")]
    delays = {"a->b": 5.0, "a->c": 20.0, "d->b": 10.0}
    waits = Waits(0.5, pnt.Clock(), pnt.Model(DiscoveredPaths(pnt.PathList(routes), {}, True, delays=delays)))
    assert [waits.short(tuple(pair)) for pair in ("ab", "dc", "ax")] == pytest.approx(
        [0.125 + 4 * 0.005, 0.125 + 4 * 0.03, 0.5]
    )


def test_a_late_packet_ends_the_hurry_for_a_while():
    queue = {"kind": "slow", "at": "a>r0", "delay_ms": 200, "start": 1, "end": 2}
    network = chain(2, faults=[queue, HOLE])
    while network.clock.now() < 4:
        assert network.probe(probe()) == "up"
        network.clock.sleep(0.1)
    network.clock.sleep(1)
    assert wait_for_a_loss(network, "challenge") >= 0.5
    network.clock.sleep(30)
    assert wait_for_a_loss(network, "challenge") < 0.2


@pytest.mark.parametrize(("answer_delay_ms", "expected"), [(0, 1.16), (200, 1.42)])
def test_a_trace_into_a_black_hole_ends_once_the_routers_could_have_answered(answer_delay_ms, expected):
    network = chain(2, faults=[HOLE], routers={"r0": {"answer_delay_ms": answer_delay_ms}})
    assert network.trace(path()).reached
    network.clock.sleep(5)
    seconds = seconds_of(network, lambda: network.trace(path())) - answer_delay_ms / 1000
    assert seconds == pytest.approx(expected, abs=0.03)


def test_traces_that_no_router_answers_do_not_wait_for_a_turn():
    network = chain(2, faults=[{"at": "a>r0"}])
    traces = Jobs(network.clock, 6)

    def six_at_once():
        return list(traces.each(network.trace, [path()] * 6))

    assert max(seconds_of(network, six_at_once) for _ in range(2)) < 1.7


@pytest.mark.parametrize("trace_rate", [1, 100])
@pytest.mark.parametrize("delay_ms", [200, 450, 950])
def test_a_sudden_queue_is_slow_and_never_dead(delay_ms, trace_rate):
    faults = [{"kind": "slow", "at": "leaf1>spine2", "delay_ms": delay_ms}, {"at": "leaf3--spine1"}]
    scenario = {"live": {"find": "slow"}, "faults": faults, "options": {"trace_rate": trace_rate}}
    result = pnt.locate(paths=paths_of({}), **settings_of(scenario))
    found = sorted((finding.kind, min(finding.elements)) for finding in result.findings)
    assert found == [("dead", "leaf3>spine1"), ("slow", "leaf1>spine2")]


def test_a_black_hole_is_announced_within_four_seconds():
    scenario = {"faults": [{"at": "spine1", "answers": True, "start": 20.5}]}
    first = next(pnt.watch(paths=paths_of(scenario), duration=30, **settings_of(scenario)))
    assert first.elements == ("spine1",) and first.elapsed < 24.5
