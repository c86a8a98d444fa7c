"""The test networks do what the other tests suppose of them."""

import json
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.support import ROOT, wait_for
from tests.system.lab import Fabric, Line, Wan
from tests.system.namespaces import require


def arrivals(network, source, target, flows):
    """Send one packet on each of `flows` UDP flows, and count those that arrive."""
    with ExitStack() as stack:
        with network.entered(target):
            receiver = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        receiver.bind((network.addresses[target], 9))
        with network.entered(source):
            for port in range(flows):
                with socket.socket(type=socket.SOCK_DGRAM) as sender:
                    sender.bind(("", 2000 + port))
                    sender.sendto(b"x", (network.addresses[target], 9))
        receiver.settimeout(0.02)
        return sum(1 for _ in iter(lambda: _received(receiver), None))


def _received(receiver):
    try:
        return receiver.recv(1)
    except TimeoutError:
        return None


@pytest.mark.parametrize("kind", [Wan, Fabric])
def test_traffic_takes_exactly_the_used_links(kind):
    with kind() as network:
        for node in network.graph:
            rules = "".join(f'iifname "to-{near}" udp dport 9 counter\n' for near in network.graph[node])
            chain = f"chain arrive {{ type filter hook prerouting priority 0;\n{rules} }}"
            network.inside(node, "nft", "-f", "-", feed=f"table inet tally {{\n{chain}\n}}\n")
        for pair in network.pairs():
            arrivals(network, *pair, flows=40)
        crossed = set()
        for node in network.graph:
            listed = json.loads(network.inside(node, "nft", "-j", "list", "ruleset"))["nftables"]
            for device, *_, tally in (entry["rule"]["expr"] for entry in listed if "rule" in entry):
                if tally["counter"]["packets"]:
                    crossed.add((device["match"]["right"].removeprefix("to-"), node))
        assert crossed == network.used_links()


def test_loss_goes_one_way_and_is_mended():
    with Line() as line:
        line.one_way_loss("r0", "r1", 0.5)
        assert 40 < arrivals(line, "h0", "h1", 160) < 120  # six standard deviations
        assert arrivals(line, "h1", "h0", 160) == 160
        line.mend()
        assert arrivals(line, "h0", "h1", 160) == 160


def test_a_killed_test_leaves_no_network(spawn):
    require()
    script = (
        "from tests.system.lab import Line\n"
        "with Line() as line:\n"
        "    print(line.prefix, line.start('h0', 'sleep', '120').pid, flush=True)\n"
        "    input()"
    )
    test = spawn([sys.executable, "-c", script], cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    prefix, sleeper = test.stdout.readline().split()
    wait_for(lambda: Path(f"/proc/{sleeper}/comm").read_text() == "sleep\n")
    assert len(list(Path("/run/netns").glob(f"{prefix}-*"))) == 4
    test.kill()
    wait_for(lambda: not list(Path("/run/netns").glob(f"{prefix}-*")))
    wait_for(lambda: not Path(f"/proc/{sleeper}/ns/net").exists())
