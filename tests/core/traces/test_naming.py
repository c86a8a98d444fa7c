import pytest

import pnt_core as pnt
from pnt_core.traces.aliases import read_aliases
from pnt_core.traces.naming import Naming, paths_from_traces
from pnt_core.traces.sources import load_traces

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
