import itertools
import os
import signal
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import pnt_core as pnt
from tests.plugins.probers.agent.monitors import (
    ADDRESSES,
    FLOW,
    is_bound,
    needs_linux,
    path,
    pid_of,
    probe,
    script,
)
from tests.support import wait_for

pytestmark = needs_linux


def occupy(monitor, port):
    holder = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
    holder.bind((ADDRESSES[monitor], port))
    return holder


def test_neighbours_probe_count_and_trace(agent):
    prober = agent()
    assert prober.probe(probe()) == "up"
    assert prober.count(probe("b", "a"), 250) == (250, 0)
    assert prober.trace(path()) == pnt.Trace("a", ADDRESSES["b"], (), reached=True)
    wait_for(lambda: not is_bound("a", FLOW.source_port) and not is_bound("b", FLOW.target_port))


def test_flows_are_many_distinct_and_the_same_in_every_run(agent):
    prober = agent(["true"])
    flows = list(prober.flows("a", "b"))
    assert len(set(flows)) == len(flows) == 1024
    assert {port for flow in flows for port in flow} == set(range(24700, 24764))
    assert flows[0] == (24710, 24739)
    assert flows[:5] != list(prober.flows("b", "a"))[:5]


def test_two_runs_on_the_same_ports_lose_nothing(agent):
    runs = [agent(monitors="abc", ports="24700-24703", packet_rate=20_000) for _ in range(2)]
    pairs = itertools.permutations("abc", 2)
    probes = [probe(*pair, flow) for pair in pairs for flow in runs[0].flows(*pair)]

    def measure(run, one):
        return run.probe(one), run.count(one, 120), run.trace(one.path).reached

    with ThreadPoolExecutor(48) as pool:
        results = [pool.submit(measure, run, one) for one in probes for run in runs]
    assert [result.result() for result in results] == [("up", (120, 0), True)] * 48


def test_a_run_that_never_pauses_lets_another_have_the_ports(agent):
    busy, other, is_over = agent(), agent(timeout=10), threading.Event()
    batch = pnt.Batch("count", "a", "b", (FLOW, pnt.Flow(24701, 24762)), packets=5, gap=0.03, patient=True)

    def keep_counting(delay):
        results = set()
        while not is_over.wait(delay):
            results.add(busy.send(batch).lost)
            delay = 0
        return results

    assert busy.probe(probe()) == "up"
    with ThreadPoolExecutor() as pool:
        counts = [pool.submit(keep_counting, delay) for delay in (0, 0.1, 0.2)]
        try:
            time.sleep(0.5)
            assert [other.probe(probe()) for _ in range(3)] == ["up"] * 3
        finally:
            is_over.set()
    assert [count.result() for count in counts] == [{(0, 0)}] * 3


@pytest.mark.parametrize(
    ("monitor", "port", "message"), [("a", 24700, "a cannot send from"), ("b", 24763, "b cannot listen on")]
)
def test_a_taken_port_is_waited_for_and_never_down(agent, monitor, port, message):
    prober = agent()
    with occupy(monitor, port) as holder:
        prober.timeout = 0.3
        with pytest.raises(pnt.ProbeError, match=f"{message} UDP port {port}: Address already in use"):
            prober.probe(probe())
        prober.timeout = 30
        threading.Timer(0.1, holder.close).start()
        assert prober.probe(probe()) == "up"


def test_a_far_helper_that_stalls_loses_no_packet(agent):
    prober = agent(script(), packet_rate=50_000, wait=0.01)
    assert prober.probe(probe()) == "up"
    with ThreadPoolExecutor() as pool:
        counting = pool.submit(prober.count, probe(), 10_000)
        wait_for(lambda: is_bound("a", FLOW.source_port) or counting.done())
        os.kill(pid_of("b"), signal.SIGSTOP)
        time.sleep(0.3)
        os.kill(pid_of("b"), signal.SIGCONT)
    assert counting.result() == (10_000, 0)


def test_a_monitor_keeps_to_its_packet_rate_over_all_flows(agent):
    prober = agent(packet_rate=1000)
    assert prober.probe(probe()) == "up"
    start = time.monotonic()
    with ThreadPoolExecutor(4) as pool:
        flows = itertools.islice(prober.flows("a", "b"), 4)
        assert set(pool.map(lambda flow: prober.count(probe(flow=flow), 75), flows)) == {(75, 0)}
    assert time.monotonic() - start > 0.29


@pytest.mark.parametrize("flow", [None, pnt.Flow(24700, 53)])
def test_a_path_without_a_usable_flow_points_to_discover(agent, flow):
    prober = agent(["true"])
    with pytest.raises(pnt.ProbeError, match="pnt discover"):
        prober.probe(probe(flow=flow))
    with pytest.raises(pnt.ProbeError, match="pnt discover"):
        prober.trace(path(flow=flow))


def test_a_monitor_on_no_path_is_left_alone(agent):
    prober = agent(script(), addresses=ADDRESSES, sources={"c": "far"})
    assert prober.probe(probe()) == "up"
    assert sorted(map(str, Path().iterdir())) == ["a.pid", "b.pid"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"command": ["ssh {source} python3"]}, "the program alone"),
        ({"command": ["env python3"]}, "the program alone"),
        ({"command": ["true", "{target}"]}, "use {source}"),
        ({"command": ["true", "{source}"], "sources": {"b": "-oProxyCommand=x"}}, "cannot stand for"),
        ({"sources": {"x": "y"}}, "sources: unknown node 'x'"),
        ({"addresses": {"a": "127.0.0.1"}}, "'b' needs an IP address"),
        ({"addresses": {"a": "127.0.0.1", "b": "localhost"}}, "needs an IP address, not 'localhost'"),
        ({"addresses": {"a": "127.0.0.1", "b": "::ffff:127.0.0.1"}}, "both have 127.0.0.1"),
        ({"addresses": {"a": "127.0.0.1", "b": "::1"}}, "mixed"),
        ({"addresses": {"a": "127.0.0.1", "b": "0.0.0.0"}}, "not one host's"),
        *(({"ports": ports}, "range of ports") for ports in (24700, "53-54", "3000-2000", "65535-65536")),
        ({"ports": "2000-3000"}, "at most 512"),
    ],
)
def test_mistakes_show_before_any_helper_starts(agent, options, message):
    with pytest.raises(pnt.InputError, match=message):
        agent(**{"command": script(), **options})
    assert not any(Path().iterdir())
