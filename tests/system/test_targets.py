"""Targets on Linux. pnt runs inside a namespace of the test's own, with no privilege."""

import json
import os
import re
import shlex
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import pnt_core as pnt
from tests.support import ROOT, wait_for
from tests.system.faults import Operator
from tests.system.lab import Fabric, Line
from tests.system.namespaces import Network
from tests.system.office import FAULTS, WITHOUT_PRIVILEGES, Office, Watch, serve
from tests.system.sshd import serve_ssh

PINGS = {"ipv4/ping_group_range": "0 2147483647"}

pytestmark = pytest.mark.filterwarnings("ignore::pnt_core.PntWarning")


def run(network, host, *arguments):
    command = [*WITHOUT_PRIVILEGES, sys.executable, "-m", "pnt_cli", *arguments]
    process = network.start(host, *command, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    out, err = process.communicate(timeout=100)
    return process.returncode, out, err


def unlimited(network):
    for node in network.graph:
        network.sysctl(node, {"ipv4/icmp_ratelimit": 0, "ipv6/icmp/ratelimit": 0})


def from_h0(network, **targets):
    """Settings whose only monitor is a helper without privileges on h0."""
    command = ["ip", "netns", "exec", network.spaces["h0"], *WITHOUT_PRIVILEGES, sys.executable]
    options = {"command": command, "outward": ["h0"], "trace_rate": 100}
    return {"directed": True, "live": {"prober": "agent", "options": options, "targets": targets}}


@pytest.mark.parametrize("ipv6", [False, True], ids=["IPv4", "IPv6"])
def test_tcp_and_icmp_find_the_routes_and_each_flow_keeps_its_own(ipv6):
    with Fabric(spines=2, leaves=2, ipv6=ipv6) as fabric:
        unlimited(fabric)
        fabric.sysctl("h0", PINGS)
        service, address = serve(fabric, "h1"), fabric.addresses["h1"]
        host = f"[{address}]" if ipv6 else address
        settings = from_h0(fabric, open=f"tcp://{host}:443", closed=f"tcp://{host}:81", any=address)
        paths = pnt.discover(**settings)
        routes = {name: set() for name in paths.targets}
        for path in (*paths, *paths.spares):
            routes[path.target].add(tuple(fabric.aliases[hop] for hop in path.hops[1:-1]))
        both = {("l0", "s0", "l1"), ("l0", "s1", "l1")}
        assert routes["open"] == routes["closed"] == both
        assert routes["any"] < both
        learnt = {name: (own.port, own.is_open, own.large_port) for name, own in paths.targets.items()}
        assert learnt == {"open": (443, True, 0), "closed": (81, False, 81), "any": (0, False, 0)}
        assert pnt.locate(paths=paths, find="partial,mtu", **settings).findings == []

        service.kill()
        assert service.stdout.read() == "", "a connection has reached the service"
        (finding,) = pnt.locate(paths=paths, **settings).findings
        assert finding.summary == "TCP port 443 of open is closed, while the host answers."


def test_without_pings_tcp_is_picked_and_finds_a_wrong_mtu():
    with Line() as line:
        unlimited(line)
        address = line.addresses["h1"]
        code, _, err = run(line, "h0", "locate", "--target", f"icmp://{address}")
        assert (code, err.count("ping_group_range")) == (2, 1)
        line.drop_large("r1", "r0", 1300)
        code, out, err = run(line, "h0", "locate", "--target", address, "--find", "mtu", "--json")
        assert f"probing {address} by TCP port 443" in err
        (finding,) = json.loads(out)["findings"]
        assert (code, finding["kind"], finding["largest"]) == (1, "mtu", 1300)


def test_a_monitor_behind_nat_probes_outward():
    with Network([("r0", "r1", 1)], {"h0": "r0", "h1": "r1", "h2": "r1"}) as network:
        unlimited(network)
        rules = 'chain out { type nat hook postrouting priority 100; oifname "to-r1" masquerade; }'
        network.inside("r0", "nft", "-f", "-", feed=f"table ip nat {{\n{rules}\n}}\n")
        network.ip("r1", f"route delete {network.addresses['h0']}")
        settings = network.config() | {"paths": None}
        settings["live"]["options"]["trace_rate"] = 100
        checkup = pnt.check(**settings)
        assert (checkup.obstacles, checkup.notes) == ((), ("Behind NAT, and so only probing outward: h0.",))
        settings["paths"] = paths = pnt.discover(**settings)
        assert {path.target for path in paths} == {"h1", "h2"} < {path.source for path in paths}
        assert pnt.locate(find="partial,mtu", **settings).findings == []


def test_targets_over_ssh_and_monitor_pairs_give_one_verdict():
    """pnt sits on h0, and logs in to h0 and h1 as an ordinary user. h2 and h3 are only targets."""
    with Fabric(spines=1, leaves=4) as fabric:
        unlimited(fabric)
        monitors = {host: fabric.addresses[host] for host in ("h0", "h1")}
        for host in monitors:
            fabric.sysctl(host, PINGS)
        service, command = serve(fabric, "h2"), [*serve_ssh(fabric), "{source}", "python3"]
        options = {"command": command, "addresses": monitors, "sources": monitors, "trace_rate": 100}
        targets = {
            "shop": f"tcp://{fabric.addresses['h2']}:443",
            "branch": f"icmp://{fabric.addresses['h3']}",
        }
        operator = Operator(fabric, fabric.config(options=options, targets=targets), seat="h0")

        def findings():
            done = operator.run("locate", "--json")
            found = json.loads(done.out)["findings"]
            assert done.code == bool(found), done.err
            return sorted(found, key=lambda finding: finding["kind"])

        operator.discover()
        assert {(route[0], route[-1]) for route in operator.routes()} == {
            (source, target) for source in monitors for target in (*monitors, *targets) if source != target
        }
        assert findings() == []

        fabric.drop("s0", 'iifname "to-l1" tcp sport 2222 accept; iifname "to-l1"')  # the login survives
        service.kill()
        dead, closed = findings()
        assert (dead["kind"], dead["elements"][0]) == ("dead", "l1>s0")
        assert sorted(dead["affects"]) == [["h1", "branch"], ["h1", "h0"], ["h1", "shop"]]
        assert closed["summary"] == "TCP port 443 of shop is closed, while the host answers."


def test_two_uplinks_are_two_monitors():
    with Network([("h0", "a", 1), ("h0", "b", 1), ("a", "r", 1), ("b", "r", 1)], {"t": "r"}) as network:
        unlimited(network)
        for uplink in "ab":
            network.ip(
                "r", f"route add {network.interfaces['h0', uplink]} via {network.interfaces[uplink, 'r']}"
            )
        settings = from_h0(network, t=f"tcp://{network.addresses['t']}:81")
        settings["live"]["options"] |= {"outward": [], "interfaces": {"fibre": "to-a", "mobile": "to-b"}}
        paths = pnt.discover(**settings)
        assert {(path.source, network.aliases[path.hops[1]]) for path in paths} == {
            ("fibre", "a"),
            ("mobile", "b"),
        }
        network.black_hole_link("h0", "b")
        (finding,) = pnt.locate(paths=paths, **settings).findings
        assert finding.summary.startswith("The own link of mobile is down")


@pytest.mark.slow
def test_the_first_command_of_the_manual():
    pages = [ROOT / "README.md", ROOT / "docs/start/operators.md"]
    (command,) = {re.search(r"(?m)^\$ pnt (watch --target .*)", page.read_text())[1] for page in pages}
    with Line() as line:
        line.sysctl("h0", PINGS)
        for address in re.findall(r"\d+(?:\.\d+){3}", command):
            line.ip("h1", f"address add {address} dev lo")
            for router, ahead in (("r0", "r1"), ("r1", "h1")):
                line.ip(router, f"route add {address} via {line.interfaces[ahead, router]}")
        code, out, err = run(line, "h0", *shlex.split(command), "--duration", "5")
        assert (code, out) == (0, "")
        assert "Watching" in err


def watch_each(names):
    with Office() as office:
        office.sysctl("me", PINGS)
        serve(office, "t0")
        with Watch(office, *office.flags()) as watch:
            for name in names:
                cause, kind, place, words = FAULTS[name]
                cause(office)
                wait_for(lambda: watch.events, 180)
                office.mend()
                wait_for(lambda: watch.events[-1]["event"] == "repaired", 120)
                finding = watch.events[0]["finding"]
                assert len({event["id"] for event in watch.events}) == 1, (name, watch.events)
                assert finding["kind"] == kind and words in finding["summary"], (name, finding)
                assert place in office.places(finding), (name, finding)
                watch.events.clear()


@pytest.mark.slow
def test_each_fault_gives_one_finding_in_a_watch_with_no_config():
    """The labs wait side by side."""
    with ThreadPoolExecutor() as pool:
        list(pool.map(watch_each, (list(FAULTS)[lab::3] for lab in range(3))))


@pytest.mark.slow
def test_limits_silence_and_nat_are_no_fault():
    """PNT_HEALTHY_SECONDS makes it longer."""
    with Office() as office:
        office.sysctl("me", PINGS)
        office.drop("c0", "icmp type time-exceeded", "output")
        office.drop("t5", "icmp type echo-request limit rate over 2/second", "input")
        rules = 'chain out { type nat hook postrouting priority 100; iifname "to-me" masquerade; }'
        office.inside("gw", "nft", "-f", "-", feed=f"table ip nat {{\n{rules}\n}}\n")
        with Watch(office, *office.flags(), f"--target=limited=icmp://{office.addresses['t5']}") as watch:
            time.sleep(float(os.environ.get("PNT_HEALTHY_SECONDS", "60")))
            assert watch.events == []
