"""Batches between real helpers on loopback, and helpers that misbehave."""

import socket
import sys
import time

import pytest

import pnt_core as pnt
from pnt_plugins.probers import agent as agents
from tests.plugins.probers.agent.monitors import ADDRESSES, FLOW, needs_linux, path, probe

pytestmark = needs_linux
FLOWS = (FLOW, pnt.Flow(24701, 24763), pnt.Flow(24700, 24762))


@pytest.fixture
def edited(agent, monkeypatch):
    """An agent on a, b and c, with an edit to the program of b's helper."""
    original = agents.program

    def edited(old, new, **options):
        def program(settings):
            text = original(settings)
            assert old in text
            return text.replace(old, new) if settings["address"] == ADDRESSES["b"] else text

        monkeypatch.setattr(agents, "program", program)
        return agent(monitors="abc", **options)

    return edited


def test_losses_are_counted_for_each_flow(edited):
    prober = edited(b"and end.count(number)", b"and number % 3 != 1 and end.count(number)", wait=0.2)
    assert prober.send(pnt.Batch("sweep", "a", "b", FLOWS, packets=4)).lost == (0, 4, 0)


def test_a_delay_holds_the_difference_between_the_clocks(edited):
    prober = edited(b"ttl, when))", b"ttl, when + 3))")
    assert prober.send(pnt.Batch("delay", "a", "b", (FLOW,), packets=9)).delay_ms == pytest.approx(
        3000, abs=200
    )


@pytest.mark.parametrize("size", [None, 1500])
def test_packets_have_the_size_and_the_class_that_were_asked_for(edited, size):
    prober = edited(b"Receiver(id, self._bind_all(id, ports)", b"Receiver(id, []", dscp=46, wait=0.05)
    with socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.setsockopt(socket.IPPROTO_IP, socket.IP_RECVTOS, 1)
        listener.bind((ADDRESSES["b"], FLOW.target_port))
        listener.settimeout(20)
        prober.send(pnt.Batch("sweep", "a", "b", (FLOW,), size=size))
        payload, ((_, _, traffic_class),), *_ = listener.recvmsg(9000, 64)
    assert (28 + len(payload), traffic_class[0] >> 2) == (size or 56, 46)


def test_a_monitor_keeps_to_its_bits_a_second(agent):
    prober, started = agent(bit_rate=240_000), time.monotonic()
    assert prober.send(pnt.Batch("count", "a", "b", (FLOW,), packets=11, size=1500)).lost == (0,)
    assert time.monotonic() - started > 0.45, "it cannot be quicker, however idle the machine is"


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        (
            b"def _op_listen(self, id: int, ports: list[int], report: bool, first_awaited: int = 0) -> None:",
            b"def _op_listen(*_, **__): pass\\n    def unused(self):",
            "has not obeyed 'listen'",
        ),
        (b"arrived=receiver.arrived,", b"", "reply to 'tally' is incomplete"),
        (b"arrived=receiver.arrived,", b"arrived=None,", "reply to 'tally' is incomplete"),
        (b"(number, ttl, when)", b"(number, when)", "does not understand"),
    ],
)
def test_a_helper_that_misbehaves_spoils_only_its_own_paths(edited, old, new, complaint):
    prober = edited(old, new, command=[sys.executable], timeout=6)
    with pytest.raises(pnt.MonitorError, match=complaint) as caught:
        prober.probe(probe("a", "b"))
        prober.count(probe("a", "b"), 5)
    assert caught.value.monitor == "b"
    assert prober.probe(probe("a", "c")) == "up" and prober.trace(path("c", "a")).reached
