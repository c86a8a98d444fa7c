"""The `command` and `blackbox` probers with the real programs, across two routers, on their failing paths too."""

import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

import pnt_core as pnt
from pnt_plugins.probers.blackbox import Blackbox
from pnt_plugins.probers.command import Command
from tests.support import is_listening, model_of, wait_for
from tests.system.lab import Line
from tests.system.namespaces import AS_NOBODY, WITHOUT_RAW_SOCKETS, require

PINGS = [
    "ping -n -c 1 -W 1",
    "ping -q -c 1 -W 1",
    "busybox ping -c 1 -W 1",
    "fping -r 0 -t 1000",
    "fping -q -r 0 -t 1000",
    "fping -q -c 1 -t 1000",
    "fping -q -C 1 -t 1000",
]
COUNTS = [
    "ping -q -c {packets} -i 0.01 -W 1",
    "busybox ping -q -c {packets} -i 0.01 -W 1",
    "fping -q -c {packets} -p 20 -t 1000",
    "fping -q -C {packets} -p 20 -t 1000",
]
TRACES = [
    "traceroute -I -n -q 1 -w 1 -m 5",
    "busybox traceroute -I -n -q 1 -w 1 -m 4",
    "mtr --report-wide -n -c 1 -G 1 -m 5",
    "mtr --json -n -c 1 -G 1 -m 5",
]
BOTH_VERSIONS = pytest.mark.parametrize("line", [4, 6], indirect=True)


@pytest.fixture
def line(request):
    require("ping", "busybox", "fping", "traceroute", "mtr", "setpriv")
    with Line(ipv6=getattr(request, "param", 4) == 6) as line:
        for node in line.graph:  # several programs ask at once
            line.sysctl(node, {"ipv4/icmp_ratelimit": 0, "ipv6/icmp/ratelimit": 0})
        yield line


def answers(line, option, programs, before=(), **options):
    """What each program gives from h0 to h1, as the prober's `command`, `count` or `trace`."""
    model = model_of({"p": "h0>h1"})
    probe = pnt.Probe.along(model, 0)

    def answer(program):
        command = ["ip", "netns", "exec", "{source}", *before, *program.split(), "{target}"]
        given = {"command": ["true", "{target}"], "addresses": line.addresses, "sources": line.sources}
        prober = Command(model, given | {option: command} | options, timeout=60)
        try:
            if option == "trace":
                trace = prober.trace(probe.path)
                return [line.aliases[address] for hop in trace.hops for address in hop], trace.reached
            return prober.count(probe, 20) if option == "count" else prober.probe(probe)
        except pnt.ProbeError:
            return "unknown"
        finally:
            prober.teardown()

    with ThreadPoolExecutor(len(programs)) as pool:
        return dict(zip(programs, pool.map(answer, programs), strict=True))


def all_give(expected, line, option, programs, *more, **options):
    assert answers(line, option, programs, *more, **options) == dict.fromkeys(programs, expected)


@BOTH_VERSIONS
def test_a_target_that_answers_is_up(line):
    all_give("up", line, "command", PINGS)
    all_give((20, 0), line, "count", COUNTS)
    all_give((["r0", "r1"], True), line, "trace", TRACES)


def test_a_black_hole_is_down(line):
    line.black_hole_router("r1")
    all_give("down", line, "command", PINGS)
    all_give((20, 20), line, "count", COUNTS)
    all_give((["r0", "r1"], False), line, "trace", TRACES)


def test_a_router_that_has_no_route_is_down(line):
    line.ip("r1", f"route add unreachable {line.addresses['h1']}")
    all_give("down", line, "command", PINGS)
    # The kernel limits this ICMP error whatever the namespace says, so r1 may stay silent.
    for hops, reached in answers(line, "trace", TRACES).values():
        assert (hops, reached) in [(["r0"], False), (["r0", "r1"], False)]


@BOTH_VERSIONS
@pytest.mark.parametrize("instead", [[], ["route add unreachable default"]], ids=["none", "unreachable"])
def test_a_withdrawn_route_is_down(line, instead):
    line.ip("h0", "route delete default", *instead)
    all_give("down", line, "command", PINGS)
    all_give("down", line, "command", PINGS[:3], down=[1, 2])
    all_give((20, 20), line, "count", COUNTS)
    # Under an unreachable route, mtr prints an empty report and no cause.
    all_give(([], False), line, "trace", TRACES[:2] if instead else TRACES)


def test_loss_is_counted(line):
    for program in COUNTS:
        line.drop("r1", 'iifname "to-r0" icmp type echo-request numgen inc mod 4 == 1')
        all_give((20, 5), line, "count", [program])
        line.mend()


def test_one_answer_is_up_though_ping_wanted_more(line):
    line.drop("r1", 'iifname "to-r0" icmp type echo-request numgen inc mod 1000 > 0')
    all_give("up", line, "command", ["ping -c 3 -i 0.2 -w 1"])


def test_a_program_without_permission_is_unknown(line):
    all_give("unknown", line, "command", PINGS, WITHOUT_RAW_SOCKETS)
    all_give("unknown", line, "count", COUNTS, WITHOUT_RAW_SOCKETS)
    all_give("unknown", line, "trace", TRACES, WITHOUT_RAW_SOCKETS)
    for options in ({}, {"down": [1, 2]}):
        all_give("unknown", line, "command", ["busybox ping -c 1 -W 1"], AS_NOBODY, **options)


def test_a_packet_that_the_monitor_s_firewall_stops_is_unknown(line):
    line.drop("h0", hook="output")
    all_give("unknown", line, "command", ["busybox ping -c 1 -W 1", "fping -r 0 -t 100"])
    all_give("unknown", line, "trace", TRACES[:2])


def test_a_name_that_does_not_resolve_is_unknown(line):
    line.ip("h0", "route delete default")  # so the look-up fails at once
    all_give("unknown", line, "command", PINGS, addresses={"h1": "nothing.invalid"})


def test_a_dead_monitor_is_unknown_whatever_codes_are_listed(line):
    line.dead_monitor("h0")
    all_give("unknown", line, "command", PINGS, down=[1, 2, 255])


@pytest.fixture
def ask_exporter(line, write):
    """Starts the exporter on h0 and moves the test there. Returns a function that probes h1."""
    require("prometheus-blackbox-exporter")
    modules = write("modules.yml", "modules: {icmp: {prober: icmp}, tcp: {prober: tcp}}")
    for port, before in [(9115, []), (9116, WITHOUT_RAW_SOCKETS)]:
        flags = [f"--config.file={modules}", f"--web.listen-address=:{port}"]
        line.start("h0", *before, "prometheus-blackbox-exporter", *flags, stderr=subprocess.DEVNULL)

    def ask(**options):
        model = model_of({"p": "h0>h1"})
        prober = Blackbox(model, {"addresses": line.addresses, "wait": 1} | options, timeout=60)
        return prober.probe(pnt.Probe.along(model, 0))

    with line.entered("h0"):
        wait_for(lambda: is_listening(9115) and is_listening(9116))
        yield ask


@BOTH_VERSIONS
def test_the_exporter_tells_up_from_down(line, ask_exporter):
    def outcomes():
        return [ask_exporter(), ask_exporter(module="tcp", target="{target}:22")]

    with line.entered("h1"):
        family = socket.AF_INET6 if line.ipv6 else socket.AF_INET
        service = socket.create_server((line.addresses["h1"], 22), family=family)
    with service:
        assert outcomes() == ["up", "up"]
        line.black_hole_router("r1")
        assert outcomes() == ["down", "down"]
        line.ip("h0", "route delete default")
        assert outcomes() == ["down", "down"]


def test_an_exporter_that_sent_nothing_is_unknown(line, ask_exporter):
    with pytest.raises(pnt.ProbeError, match=r"sent nothing: .*socket: operation not permitted"):
        ask_exporter(url="http://{source_address}:9116")
    line.drop("h0", f"ip daddr {line.addresses['h1']}", hook="output")
    with pytest.raises(pnt.ProbeError, match=r"sent nothing: .*sendto: operation not permitted"):
        ask_exporter()
