import gzip
import re

import pytest

import pnt_core as pnt
from pnt_core.traces.aliases import read_aliases
from pnt_core.traces.naming import Naming, paths_from_traces
from pnt_core.traces.sources import load_traces, sourced_files

T = "203.0.113.9"


def trace(source, *hops, target=T):
    replies = {ttl: [] if hop == "*" else hop.split() for ttl, hop in enumerate(hops, 1)}
    return pnt.Trace.from_replies(source, target, replies)


def hops(*traces, **naming):
    return [path.hops for path in paths_from_traces(traces, Naming(**naming))]


def test_silent_hops_merge_only_between_the_same_neighbours():
    one, same, other, longer = hops(
        trace("s", "192.0.2.1", "*", T),
        trace("t", "192.0.2.1", "*", T),
        trace("s", "192.0.2.2", "*", T),
        trace("s", "192.0.2.1", "*", "*", T),
    )
    assert one[2] == same[2]
    assert len({one[2], other[2], longer[2], longer[3]}) == 4


def test_private_addresses_belong_to_their_source():
    traces = [trace(source, "192.168.1.1", "fe80::1", "100.64.0.1", T) for source in "st"]
    first, second = hops(*traces)
    assert set(first) & set(second) == {T}
    first, second = hops(*traces, one_network=True)
    assert first[1:] == second[1:]


@pytest.mark.filterwarnings("ignore:the traces mix")
def test_a_working_balanced_hop_proves_neither_alternative():
    traces = [trace("s", "192.0.2.1 192.0.2.2", T), trace("t", "192.0.2.1", T)]
    result = pnt.diagnose(
        paths=paths_from_traces(traces, Naming()), results={f"s->{T}": "up", f"t->{T}": "down"}
    )
    assert set(result.suspects) == {"t", "192.0.2.1"}


def test_aliases_join_interfaces_and_alternatives():
    aliases = {"10.0.0.1": "r1", "10.0.1.1": "r1", "10.0.0.2@s": "r2", T: "far"}
    assert hops(trace("s", "10.0.0.1 10.0.1.1", "10.0.0.2", T), aliases=aliases) == [("s", "r1", "r2", "far")]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "Router;IP Address\nr1;10.0.0.1/30\nr1;2001:DB8:0::1\n"),
        ("a.yaml", "r1: [10.0.0.1, '2001:db8::1']"),
        ("a.json", '{"10.0.0.1": "r1", "2001:db8::1": "r1"}'),
    ],
)
def test_alias_files(write, name, text):
    assert read_aliases(write(name, text)) == {"10.0.0.1": "r1", "2001:db8::1": "r1"}


def test_one_address_cannot_be_two_routers(write):
    with pytest.raises(pnt.InputError, match=r"a\.csv: line 3: 10\.0\.0\.1 belongs to both"):
        read_aliases(write("a.csv", "address,router\n10.0.0.1,r1\n10.0.0.1,r2"))


def test_a_target_may_answer_from_another_of_its_addresses():
    aliases = {"192.0.2.7": "far", T: "far"}
    assert hops(trace("s", "192.0.2.1", "192.0.2.7"), aliases=aliases) == [("s", "192.0.2.1", "far")]


def test_trailing_silence_is_one_unseen_stretch():
    assert hops(trace("s", "192.0.2.1", *"*" * 29)) == [("s", "192.0.2.1", f"*?(192.0.2.1~{T})", T)]


def test_where_a_source_comes_from(write):
    text = f"traceroute to {T} ({T})\n 1  {T}  1.0 ms\n"
    files = [str(write(name, text)) for name in ("oslo.txt", "a/t.txt", "b/t.txt")]
    assert [one.source for one in load_traces(files)] == ["oslo", "a/t.txt", "b/t.txt"]
    assert [one.source for one in load_traces(["rome=oslo.txt", "a/t.txt"], "bonn")] == ["rome", "bonn"]


def test_a_packed_file_loses_both_suffixes(write):
    file = write("oslo.txt.gz", gzip.compress(f"traceroute to {T} ({T})\n 1  {T}  1.0 ms\n".encode()))
    assert load_traces([str(file)])[0].source == "oslo"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", 'router,address\nr1,"10.0.0.1, 2001:db8::1"\nr1,10.0.0.2@New York'),
        ("a.csv", "router,addresses\nr1,10.0.0.1/30 2001:db8::1/64 10.0.0.2@New York"),
        ("a.csv", 'router,address\nr1,"10.0.0.1 255.255.255.252\n10.0.0.2@New York; 2001:db8::1"'),
        ("a.yaml", "r1: 10.0.0.1/30, 2001:db8::1, 10.0.0.2@New York"),
    ],
)
def test_several_addresses_in_a_cell(write, name, text):
    assert read_aliases(write(name, text)) == dict.fromkeys(
        ["10.0.0.1", "2001:db8::1", "10.0.0.2@New York"], "r1"
    )


@pytest.mark.parametrize(
    "cell",
    [
        "10.0.0.1-10.0.0.5",
        "10.0.0.1-5",
        "010.000.000.001",
        "10.0.0",
        "10.0.0.1 (uplink)",
        "gw (10.0.0.1)",
        "[2001:db8::1]",
    ],
)
def test_an_alias_that_could_never_match_is_refused(write, cell):
    with pytest.raises(pnt.InputError, match=r"a\.csv: line 2: .*address"):
        read_aliases(write("a.csv", f"router,address\nr1,{cell}"))


def report(write, name, host, *hosts):
    rows = [f"  {ttl}.|-- {hop}  0.0%  1" for ttl, hop in enumerate(hosts, 1)]
    return str(write(name, "\n".join([f"HOST: {host}  Loss%  Snt", *rows])))


def test_one_machine_under_two_spellings(write):
    there, back = (
        trace("2001:0DB8::1", "2001:db8::2", target="2001:db8::2"),
        trace("s", "2001:db8::1", target="2001:db8::1"),
    )
    assert hops(there, back) == [("2001:db8::1", "2001:db8::2"), ("s", "2001:db8::1")]
    files = [
        report(write, "a", "Oslo.Example", "rome.example"),
        report(write, "b", "rome.example", "oslo.example"),
    ]
    assert load_traces(files[:1])[0].source == "Oslo.Example"
    with pytest.warns(pnt.PntWarning, match=r"one machine: Oslo\.Example and oslo\.example"):
        assert load_traces(files)[0].source == "oslo.example"


def test_a_later_source_takes_the_spelling_of_the_paths():
    (given,) = sourced_files(["t.txt"], None)
    assert given.claim([trace("OSLO", T)], known={"Oslo", "rome"})[0].source == "Oslo"


def test_a_source_that_refuses_its_own_packets_is_no_router():
    assert hops(trace("10.0.0.1", "10.0.0.1", "*"))[0][:2] == ("10.0.0.1", f"*?(10.0.0.1~{T})")


@pytest.mark.filterwarnings("error")
def test_two_monitors_with_one_host_name(write):
    files = [report(write, f"{n}.txt", "debian", "192.168.1.1", f"192.0.2.{n % 2}", T) for n in range(3)]
    load_traces([files[0], files[2]])
    load_traces([f"oslo={files[0]}", files[1]])
    with pytest.warns(pnt.PntWarning, match=r"0\.txt, 1\.txt all name their source debian"):
        load_traces(files[:2])


def test_a_trace_that_was_never_sent_makes_no_path():
    unsent = pnt.Trace("s", "192.0.2.7", (), False, True, error="not permitted")
    with pytest.warns(pnt.PntWarning, match=r"s->192\.0\.2\.7 \(not permitted\)"):
        assert hops(unsent, trace("s", T)) == [("s", T)]
    with pytest.raises(pnt.InputError, match="no trace could be sent"):
        hops(unsent)


A, B, C = "192.0.2.1", "192.0.2.2", "192.0.2.3"


@pytest.mark.parametrize(
    ("traces", "doubt"),
    [
        ([trace("s", A, B, T), trace("t", A, "*", T)], f"rate-limited.*: t->{T}. "),
        ([trace("s", A, T), trace("t", A, "*", "*", T)], "rate-limited"),
        ([trace("s", A, B, target=B), trace("s", "*", "*", T)], "rate-limited"),
        ([trace("s", A, f"{B} {C}", T)], "mix equal-cost routes"),
        ([trace("s", A, B, target=None)], "last hop is taken for the target"),
        ([trace("s", A, B)], "stop short"),
        ([trace("s", A, "*", T), trace("t", A, "*", T), trace("s", A, B, C, target=C)], None),
        ([trace("s", A, B, C, T), trace("t", A, "*", T)], None),
        ([trace("s", A, B, T), trace("t", A, "*", "*")], None),
    ],
)
def test_doubtful_traces_are_warned_of(recwarn, traces, doubt):
    hops(*traces)
    assert [bool(re.search(doubt or "", str(one.message))) for one in recwarn] == [True] * bool(doubt)
