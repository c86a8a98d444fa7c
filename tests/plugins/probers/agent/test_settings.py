"""What the agent makes of its options, and what it tells its helpers. No helper starts."""

import sys

import pytest

import pnt_core as pnt
from pnt_core.network.discovered import DiscoveredPaths
from pnt_core.network.targets import Target
from pnt_plugins.probers import agent as agents
from pnt_plugins.probers._agent.bootstrap import PYTHON_FLAGS
from pnt_plugins.probers._agent.settings import PortRange, monitor_addresses
from tests.plugins.probers.agent.scripted import Scripted

TARGET = Target("t", "127.0.0.9", address="127.0.0.9")
BOTH = {"a": "127.0.0.1", "b": "127.0.0.2"}


def model(*pairs):
    paths = [pnt.Path(pair, tuple(pair.split(">"))) for pair in pairs]
    return pnt.Model(DiscoveredPaths(paths, {}, True, targets={"t": TARGET}))


def complaint(work, *arguments, **keywords):
    with pytest.raises((pnt.InputError, ValueError)) as caught:
        work(*arguments, **keywords)
    return str(caught.value)


@pytest.mark.parametrize("text", ["1024-1535", " 1024 : 1535 ", "1024\u20131535"])
def test_a_range_of_ports_holds_both_of_its_ends(text):
    ports = PortRange.parse(text)
    assert [ports.holds(port) for port in (1023, 1024, 1535, 1536)] == [False, True, True, False]


def test_the_limits_of_a_range():
    assert PortRange.parse("65534-65535") == (65534, 65535)
    for text in ("1023-1030", "2000-2000", "65535-65536", "2000-2001x"):
        wanted = f"write a range of ports from 1024 to 65535, such as 24700-24763, not {text!r}"
        assert complaint(PortRange.parse, text) == wanted
    assert complaint(PortRange.parse, "1024-1536") == "the range can hold at most 512 ports"


def test_flows_go_from_the_lower_half_to_the_upper_in_an_order_of_each_pair():
    assert sorted(PortRange(2000, 2002).flows("x")) == [(2000, 2001), (2000, 2002)]
    ports = PortRange(2000, 2007)
    there, back = (list(ports.flows(pair)) for pair in ("a>b", "b>a"))
    assert there != back
    assert sorted(there) == sorted(back) == [(2000 + n // 4, 2004 + n % 4) for n in range(16)]
    assert list(ports.flows_to_port(443)) == [(port, 443) for port in range(2000, 2008)]
    echoes = list(ports.flows_to_port(0))
    assert 1 < len(echoes) < 8 and echoes[0] == (2000, 0)


@pytest.mark.parametrize(
    ("pairs", "given", "found"),
    [
        (["a>b"], {"b": "::ffff:127.0.0.2"}, {"a": "", "b": "127.0.0.2"}),
        (["a>b"], BOTH, BOTH),
        (["a>127.0.0.2"], {}, {"a": "", "127.0.0.2": "127.0.0.2"}),
        (["a>b"], {"b": "169.254.0.2"}, {"a": "", "b": "169.254.0.2"}),
        (["a>t", "b>t"], {"a": "127.0.0.1", "b": "0::1"}, {"a": "127.0.0.1", "b": "::1"}),
    ],
)
def test_only_a_monitor_that_receives_needs_an_address(pairs, given, found):
    assert monitor_addresses(model(*pairs), given) == found


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "monitor 'b' needs an IP address"),
        ({"b": "host"}, "monitor 'b' needs an IP address, not 'host'"),
        ({"a": "::1", "b": "0::1"}, "'a' and 'b' both have ::1"),
        ({"a": "::1", "b": "127.0.0.1"}, "IPv4 and IPv6 are mixed; make a config for each"),
        *(
            ({"b": address}, f"{address} of 'b' is not one host's routable address")
            for address in ("224.0.0.1", "::", "fe80::1", "fd00::1%eth0", "255.255.255.255")
        ),
    ],
)
def test_a_bad_address_is_named(given, message):
    assert complaint(monitor_addresses, model("a>b"), given) == f"addresses: {message}"


def test_an_address_of_no_node_is_named():
    assert complaint(monitor_addresses, model("a>b"), {"x": "::1"}).startswith("addresses: unknown node 'x'")


@pytest.fixture
def started(monkeypatch):
    """Builds an agent, and gives the command and the settings of each monitor's helper."""
    starts = {}

    def connection(monitor, clock, timeout, command, settings, turns):
        starts[monitor] = command, settings
        return Scripted(monitor, clock, timeout)

    monkeypatch.setattr(agents, "program", dict)
    monkeypatch.setattr(agents, "ProcessConnection", connection)

    def started(*pairs, **options):
        agents.Agent(model(*pairs), options, 30)
        return starts

    return started


def test_each_helper_is_told_whom_it_may_probe_and_how(started):
    options = {"ports": "2000-2009", "packet_rate": 50, "bit_rate": 20_000, "dscp": 46}
    starts = started(
        *("a>b", "b>a", "c>t"),
        command=["login", "{source}"],
        addresses=BOTH | {"unused": "127.0.0.3"},
        sources={"a": "me@a", "unused": "x"},
        interfaces={"c": "wwan0", "unused": "eth0"},
        **options,
    )
    assert [starts[name][0] for name in "ab"] == [["login", name, *PYTHON_FLAGS] for name in ("me@a", "b")]
    own = {name: (told["address"], told["interface"]) for name, (_, told) in starts.items()}
    assert own == {"a": ("127.0.0.1", ""), "b": ("127.0.0.2", ""), "c": ("", "wwan0")}
    told = starts["c"][1]
    assert (told["monitors"], told["targets"], told["ports"]) == (
        [*BOTH.values()],
        ["127.0.0.9"],
        [2000, 2009],
    )
    assert (told["rate"], told["bit_rate"], told["dscp"]) == (50, 20_000, 46)
    assert len(told["token"]) == 32 and told["token"] == starts["a"][1]["token"]


@pytest.mark.parametrize("options", [{}, {"command": ["login"]}, {"addresses": {"a": "127.0.0.1"}}])
def test_targets_are_probed_from_this_machine_unless_a_monitor_and_a_command_are_given(started, options):
    assert started("a>t", **options)["a"][0] == [sys.executable, *PYTHON_FLAGS]


@pytest.mark.parametrize("command", [["/my programs/python"], ["my program", "x"]])
def test_a_program_may_have_a_space_in_its_name(started, command):
    assert started("a>b", command=command, addresses=BOTH)["a"][0] == [*command, *PYTHON_FLAGS]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (None, "it must say how to start Python on a monitor, as in [ssh, '{source}', python3]"),
        (["{source}", "x"], "the first item is the program alone; list each argument after it"),
        (["login", "{path}"], "it starts Python on one monitor, so use {source} or {source_address}"),
        (["login", "{target}"], "it starts Python on one monitor, so use {source} or {source_address}"),
    ],
)
def test_a_bad_command_is_named(started, command, message):
    assert complaint(started, "a>b", command=command, addresses=BOTH) == f"command: {message}"


def test_a_monitor_receives_only_if_it_has_an_address_and_a_login():
    given = {"addresses": BOTH, "outward": ["b", "c"], "interfaces": {"d": "eth0"}}
    remote, local = agents.Agent.Options(**given, command=["login"]), agents.Agent.Options(**given)
    assert agents.Agent.monitors_in(remote) == BOTH | {"c": "", "d": ""}
    assert [sorted(agents.Agent.outward_in(options)) for options in (remote, local)] == [[*"bcd"], [*"abcd"]]


def test_a_login_of_no_node_is_named(started):
    options = {"command": ["login"], "addresses": BOTH, "sources": {"x": "y"}}
    assert complaint(started, "a>b", **options).startswith("sources: unknown node 'x'")
