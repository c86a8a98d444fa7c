"""What the helper does and refuses, whatever pnt asks."""

import os
import signal
import socket
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

import pnt_core as pnt
from pnt_plugins.probers._agent import bootstrap
from pnt_plugins.probers._agent.process_connection import ProcessConnection
from pnt_plugins.probers._agent.remote import port as ports
from pnt_plugins.probers._agent.remote.ends import PACKET
from pnt_plugins.probers._agent.transfer import OverflowedError, Packets, Transfer
from pnt_plugins.probers._agent.turns import Turns
from tests.plugins.probers.agent.monitors import ADDRESSES, FLOW, needs_linux, pid_of, script
from tests.support import wait_for

pytestmark = needs_linux
TOKEN = bytes(range(16))


@contextmanager
def helper(monitor, edit=(b"", b"")):
    settings = {"token": TOKEN.hex(), "address": ADDRESSES[monitor], "ports": [24700, 24763], "rate": 2000}
    program = bootstrap.program(settings | {"monitors": [ADDRESSES["a"], ADDRESSES["b"]]})
    assert edit[0] in program
    command = [*script()[:-1], monitor, *bootstrap.PYTHON_FLAGS]
    connection = ProcessConnection(monitor, pnt.Clock(), 30, command, program.replace(*edit), Turns())
    try:
        connection.await_start()
        yield connection
    finally:
        connection.close()
        connection.join()


def udp(monitor, port=0):
    opened = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    opened.bind((ADDRESSES[monitor], port))
    opened.setblocking(False)
    return opened


@pytest.mark.parametrize(
    ("target", "flow"), [("c", FLOW), ("b", pnt.Flow(24700, 24764)), ("b", pnt.Flow(24699, 24763))]
)
def test_it_sends_only_to_the_monitors_and_ports_of_the_config(target, flow):
    with helper("a") as a, udp(target, flow.target_port) as listener:
        with Transfer(a, None, ADDRESSES[target], flow, 0) as transfer:  # noqa: SIM117
            with pytest.raises(pnt.ProbeError, match="is not in the config"):
                transfer.send([64])
        with pytest.raises(BlockingIOError):
            listener.recv(100)


def test_it_counts_only_its_own_packets_once_and_answers_none():
    with helper("b") as b, udp("a") as stranger, Transfer(b, b, ADDRESSES["b"], FLOW, 0) as transfer:
        (number,) = b.inboxes
        foreign = [PACKET.pack(bytes(16), number, 0), PACKET.pack(TOKEN, number + 1, 1), b"", b"x" * 9000]
        own = [PACKET.pack(TOKEN, number, place) for place in (2, 3, 3, 2**32 - 1)]
        for payload in foreign + own:
            stranger.sendto(payload, (ADDRESSES["b"], FLOW.target_port))
        assert transfer.tally() == 2
        with pytest.raises(BlockingIOError):
            stranger.recv(100)


@pytest.mark.parametrize("packets", [2, 3])
def test_it_keeps_arrivals_back_until_an_awaited_packet_or_a_tally(packets):
    with (
        helper("a") as a,
        helper("b") as b,
        Transfer(a, b, ADDRESSES["b"], FLOW, 3, packets=Packets(first_awaited=2)) as transfer,
    ):
        transfer.send([64] * 2)
        assert not transfer.arrives(0.2)
        if packets == 2:
            transfer.tally()
        else:
            transfer.send([64])
        assert transfer.arrives(10) and list(transfer.delays) == list(range(packets))


@pytest.mark.parametrize(
    "edit", [(b"", b""), (b"_SO_MEMINFO = 55", b"_SO_MEMINFO = 999")], ids=["new", "old"]
)
def test_a_full_buffer_is_never_taken_for_loss(edit):
    with helper("a") as a, helper("b", edit) as b, udp("c") as stranger:  # noqa: SIM117
        with Transfer(a, b, ADDRESSES["b"], FLOW, 0) as transfer:
            os.kill(pid_of("b"), signal.SIGSTOP)
            for size in [60_000] * 100 + [1] * 500:
                stranger.sendto(bytes(size), (ADDRESSES["b"], FLOW.target_port))
            transfer.send([64])
            os.kill(pid_of("b"), signal.SIGCONT)
            with pytest.raises(OverflowedError, match="monitor b dropped packets"):
                transfer.tally()


def test_it_ends_when_pnt_falls_silent():
    with helper("a", (b"signal.alarm(LEASE_SECONDS)", b"signal.setitimer(0, LEASE_SECONDS / 100)")) as a:
        wait_for(lambda: a.ended, 4)
        with pytest.raises(pnt.MonitorError, match=f"signal {signal.SIGALRM:d}"):
            a.check()


def test_it_ends_when_its_input_closes(spawn):
    settings = {"token": "00", "address": ADDRESSES["a"], "ports": [1, 2], "rate": 1, "monitors": []}
    process = spawn([sys.executable, *bootstrap.PYTHON_FLAGS], stdin=-1, stdout=-1)
    output, _ = process.communicate(bootstrap.program(settings).decode(), 20)
    assert "ready" in output and process.returncode == 0 and not any(Path().iterdir())


@pytest.mark.parametrize(
    "edit", [(b'sys.platform != "linux"', b"True"), (b"AF_INET, 0, 2, 12, 11,", b"AF_INET, 0, 2, 12, 999,")]
)
def test_a_system_without_icmp_errors_on_sockets_is_named(edit):
    with helper("a", edit) as a, pytest.raises(pnt.MonitorError, match="IP_RECVERR"):
        a.check()


@pytest.mark.parametrize("address", [ADDRESSES["a"], "::1"], ids=["ipv4", "ipv6"])
def test_a_port_reads_ttls_and_errors_and_loses_no_packet_to_an_error(address):
    try:
        one, closed = ports.Port(address, 0), ports.Port(address, 0)
    except OSError:
        pytest.skip(f"this machine lacks {address}")
    itself, nowhere = one.socket.getsockname()[:2], closed.socket.getsockname()[:2]
    closed.socket.close()
    errors = []
    with one.socket:
        assert one.send(b"lost", nowhere, 9, errors.append) and one.send(b"kept", itself, 7, errors.append)
        assert wait_for(lambda: [packet[:2] for packet in one.packets()]) == [(b"kept", 7)]
        assert [error[:4] for error in (*errors, *one.errors())] == [(address, False, nowhere, b"lost")]
