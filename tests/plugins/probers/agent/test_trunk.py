"""Discovery that does without the answers of a monitor's first routers, on the simulated network."""

from itertools import islice

import pytest

import pnt_core as pnt
from pnt_plugins.probers._network.forwarding import packet_of
from pnt_plugins.probers.network import Network
from tests.plugins.probers.agent.monitors import FLOW, chain, path

BRANCHES = ["r0--x", "x--r2", "r0--y", "y--r2"]
"""With the chain a - r0 - r1 - r2 - b, three ways lead from r0 to r2."""
BYPASS = {"a--side": {"cost": 2}, "side--r1": {}, "side--x": {}, "side--y": {}}


def fork(routers=None, **options):
    """r2 answers freely, since with several targets it would be several routers."""
    return chain(3, BRANCHES, routers={"r2": {"answer_rate": 100}} | (routers or {}), **options)


def explore(network, flows):
    """The seconds that the traces took. Each must show its flow's true route."""
    started = network.clock.now()
    for flow in islice(network.flows("a", "b"), flows):
        shown = [min(hop, default=None) for hop in network.trace(path(flow=flow)).hops]
        journey = network.transit.journey(packet_of("a", "b", flow), network.clock.now())
        assert shown == list(journey.nodes[1:-1])
    return network.clock.now() - started


def test_traces_go_faster_than_the_first_router_answers():
    assert explore(fork(), 46) < 30


def test_a_rate_in_the_config_holds():
    assert explore(fork(trace_rate=1), 46) > 40


def test_the_check_of_a_known_route_waits_for_every_answer():
    network = fork()
    explore(network, 20)
    started = network.clock.now()
    for _ in range(10):
        network.trace(pnt.Path("p", ("a", "r0", "r1", "r2", "b"), flow=FLOW))
    assert network.clock.now() - started > 9


@pytest.mark.parametrize("answer_delay_ms", [0, 300])
def test_another_first_router_is_seen_though_the_rest_looks_the_same(answer_delay_ms):
    links = {link: {} for link in ("a--r0", "r0--r1", "r1--r2", "r2--b", *BRANCHES)} | BYPASS
    options = {
        "links": links,
        "answers": "loopback",
        "routers": {"side": {"answer_delay_ms": answer_delay_ms}},
        "faults": [{"kind": "rerouted", "at": "a--r0", "start": 50}],
    }
    network = Network(pnt.Model(pnt.PathList([path()])), options)
    explore(network, 12)
    network.clock.sleep(51 - network.clock.now())
    explore(network, 3)


def test_a_silent_hop_ends_the_haste():
    network = fork({"x": {"answers": "never"}})
    flows = list(islice(network.flows("a", "b"), 30))
    heard = [flow for flow in flows if all(network.trace(path(flow=flow)).hops)]
    started = network.clock.now()
    for flow in 2 * heard:
        network.trace(path(flow=flow))
    assert network.clock.now() - started > 2 * len(heard) - 6
