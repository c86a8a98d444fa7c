"""What each program prints beyond the plain case, and which reader takes it."""

import json

import pytest

import pnt_core as pnt
from tests.plugins.readers.trace_formats import cisco, ending_of, mtr, scamper, traceroute

pytestmark = pytest.mark.filterwarnings("error")

MTR = "HOST: oslo   Loss%   Snt\n"
ROUTER_OS = "ADDRESS    LOSS SENT    LAST     AVG    BEST   WORST STD-DEV STATUS\n"
UNIX = "traceroute to 10.0.0.9 (10.0.0.9), 30 hops max\n"
WINDOWS = "Tracing route to 10.0.0.9 over a maximum of 30 hops\n\n"


def summary(trace):
    hops = ["|".join(sorted(hop)) or "*" for hop in trace.hops]
    ending = "assumed" if trace.target_assumed else ending_of(trace)
    asked = [f"for {trace.name}"] if trace.name else []
    return " ".join([*hops, ending, str(trace.target), *asked]).replace("10.0.0", "")


def mtr_json(asked, *hosts):
    hubs = [{"count": ttl, "host": host} for ttl, host in enumerate(hosts, 1)]
    return json.dumps({"report": {"mtr": {"src": "oslo", "dst": asked}, "hubs": hubs}}) + "\n"


def tracelb(**links):
    def entries(hop):
        return [{"addr": name if name == "*" else f"10.0.0.{name}"} for name in hop.split("|")]

    nodes = [
        {"addr": f"10.0.0.{key[1:]}", "links": list(map(entries, hops.split()))}
        for key, hops in links.items()
    ]
    return json.dumps({"type": "tracelb", "src": "10.0.0.200", "dst": "10.0.0.9", "nodes": nodes})


CASES = {
    "a number for each router of a hop": (
        f"{UNIX} 1 10.0.0.1  3.1ms\n 1 10.0.0.2  3.5ms\n 2 10.0.0.9  6.2ms",
        ".1|.2 arrived .9",
    ),
    "a late answer among many probes": (
        f"{UNIX} 1  * * * 10.0.0.1  3 ms\n 2  10.0.0.9  6 ms",
        ".1 arrived .9",
    ),
    "a lone mark is no refusal": (" 1  10.0.0.1  1.0 ms\n 2  10.0.0.9  2.0 ms !", ".1 assumed .9"),
    "a refusal with no header": (" 1  10.0.0.1  1.0 ms\n 2  10.0.0.2  2.0 ms !X", ".1 .2 lost None"),
    "a firewall with no header": (" 1  10.0.0.1  1.0 ms\n 2  10.0.0.1  2.0 ms", ".1 .1 lost None"),
    "only names, and the target's": (
        "traceroute6 to far.example (2001:db8::9) from 2001:db8::1, 64 hops max\n"
        " 1  gw  1.0 ms\n 2  far.example  2.0 ms",
        "gw arrived 2001:db8::9",
    ),
    "only names, and another": (
        f"{UNIX} 1  gw  1.0 ms\n 2  lb.example  2.0 ms",
        "gw assumed lb.example for .9",
    ),
    "only names, at the hop limit": (UNIX.replace("30", "1") + " 1  gw  1.0 ms", "gw cut short .9"),
    "inetutils puts the name last": (f"{UNIX}  1   10.0.0.1 (gw.example)  0.3ms  0.1ms", ".1 cut short .9"),
    "BusyBox fails before its header": (
        f"{UNIX} 1  10.0.0.9  1.0 ms\ntraceroute: can't connect to remote host (10.0.0.8): Network is unreachable\n"
        f"traceroute: bad address 'far.example'\n{UNIX} 1traceroute: sendto: Operation not permitted",
        "arrived .9; lost .8; unsent far.example for far.example; * unsent .9",
    ),
    "a route that comes back": (
        f"{UNIX}traceroute: sendto: No route to host\n 1 traceroute: wrote 10.0.0.9 52 chars, ret=-1\n"
        " *  10.0.0.1 (10.0.0.1)  1.0 ms\n 2  10.0.0.9  2.0 ms",
        ".1 arrived .9",
    ),
    "a session with other commands": (
        f"My traceroute to the branch\n{UNIX} 1  10.0.0.1  1.0 ms\n 2  * * *\n$ ping 10.0.0.9\n"
        "64 bytes from 10.0.0.9: icmp_seq=1 ttl=60 time=1.0 ms\nssh: connect to host rome port 22: No route to host",
        ".1 * lost .9",
    ),
    "Huawei in a VPN": (
        " traceroute to  blue 10.0.0.9(10.0.0.9), max hops: 30\n 1 10.0.0.9 20 ms",
        "arrived .9",
    ),
    "Cisco from TTL 0, with no header": (
        "  0 10.0.0.1 1 msec\n  1 10.0.0.1 1 msec\n  2 10.0.0.2 !A",
        ".1 .2 lost None",
    ),
    "Cisco, stopped at once": (
        "Tracing the route to 10.0.0.9\n%LINK-3-UPDOWN: Gi0/1 is down\nedge#",
        "cut short .9",
    ),
    "tracert, refused by no one": (
        f"{WINDOWS}  1  1 ms  1 ms  1 ms  10.0.0.1\n  2  Hôte inconnu.",
        ".1 * lost .9",
    ),
    "tracert, refused after an answer": (
        "  1  1 ms  1 ms  1 ms  10.0.0.1\n  2  2 ms  10.0.0.2  reports: Destination net unreachable.",
        ".1 .2 lost None",
    ),
    "tracert, blocked on the host": (f"{WINDOWS}  1  *  *  *  General failure.", "* unsent .9"),
    "tracert, a name that is gone": (
        f"{WINDOWS}  1  1 ms  1 ms  1 ms  10.0.0.9\nUnable to resolve target system name far.example.",
        "arrived .9; unsent far.example for far.example",
    ),
    "tracepath through a tunnel": (
        " 1?: [LOCALHOST]  pmtu 1500\n 1:  gw (10.0.0.1)  0.5ms\n 2:  gw (10.0.0.1)  0.5ms pmtu 1400\n"
        " 2:  ??? (10.0.0.9)  1.5ms reached",
        ".1 assumed .9",
    ),
    "tracepath at its hop limit": (
        " 1:  10.0.0.1  0.5ms\n     Too many hops: pmtu 1500",
        ".1 cut short None",
    ),
    "tracepath under its command": (
        "ops@oslo:~$ tracepath -n 10.0.0.9\n 1:  10.0.0.1  0.5ms !N",
        ".1 lost .9",
    ),
    "WinMTR with names and addresses": (
        "| gw (10.0.0.1) - 0 | 9 | 9 | 1 | 1 | 1 | 1 |\n| Request timed out. - 100 | 9 | 0 | 0 | 0 | 0 | 0 |\n"
        "| far.example - 11 | 9 | 8 | 1 | 1 | 1 | 1 |",
        ".1 * assumed far.example",
    ),
    "RouterOS counts from 0": (
        f"Columns: ADDRESS, LOSS, SENT\n#  {ROUTER_OS}0  10.0.0.1  0%  3  1ms  1  1  1  0\n1  100%  3  timeout\n"
        "2  10.0.0.9  33.3%  3  timeout  1  1  1  0",
        ".1 * assumed .9",
    ),
    "RouterOS, redrawn and then run again": (
        f"{ROUTER_OS}10.0.0.1  0%  1  1ms\n          0%  1  0ms\n\n"
        f"{ROUTER_OS}10.0.0.1  0%  1  1ms\n  100%  1  timeout\n\n"
        f"{ROUTER_OS}10.0.0.1  0%  1  1ms\n10.0.0.9  0%  1  1ms",
        ".1 * lost None; .1 assumed .9",
    ),
    "RouterOS 5": (
        "[admin@gw] > tool traceroute 10.0.0.9\n # ADDRESS  RT1   RT2   RT3   STATUS\n 1 10.0.0.1  1ms  1ms  1ms\n"
        " 2 0.0.0.0  0ms  0ms  0ms\n 3 10.0.0.9  2ms  2ms  2ms",
        ".1 * arrived .9",
    ),
    "mtr with each kind of --ipinfo": (
        f"{MTR}  1. ???    gw  0.0%  1\n  2. 10.0.0.0/8  a.example (10.0.0.2)  0.0%  1\n     ripencc  10.0.0.3\n"
        "  3. ???    ???  100.0  1\n  4. 2001-05-09 far.example  0.0%  1",
        "gw .2|.3 * assumed far.example",
    ),
    "mtr with other columns": (
        "HOST: oslo  Snt  Loss%\n  1.|-- gw  10  0.0%\n  2.|-- far  10  0.0%",
        "gw assumed far",
    ),
    "mtr under its command": (
        f"$ sudo mtr -rwn -a 10.0.0.7 10.0.0.9 > out.txt\n{MTR}  1.|-- 10.0.0.1  0.0%  1",
        ".1 lost .9",
    ),
    "mtr to an address with a name": (mtr_json("10.0.0.9", "gw", "far"), "gw assumed far for .9"),
    "mtr to a name with an address": (mtr_json("Far", "gw", "10.0.0.9"), "gw assumed .9 for far"),
    "mtr to a name that answers": (mtr_json("far", "gw", "far"), "gw arrived far for far"),
    "mtr with an error for a host": (mtr_json("far", "gw", "(no route to host)"), "gw * lost far for far"),
    "mtr's CSV of old": (
        "MTR.0.86;17;OK;10.0.0.9;1;10.0.0.1;900\nMTR.0.86;17;OK;10.0.0.9;2;10.0.0.9;900",
        ".1 arrived .9",
    ),
    "mtr's CSV from a spreadsheet": ("Ip;Hop;Host;Mtr_Version\n10.0.0.9;1;10.0.0.9;MTR.0.95", "arrived .9"),
    "scamper, halted": (
        scamper("10.0.0.9", ["10.0.0.1"], "silent").replace("HOPLIMIT", "HALTED"),
        ".1 cut short .9",
    ),
    "tracelb with a dead branch": (
        tracelb(n1="2|3|4", n2="9", n3="* 9", n4="* *"),
        ".1 .2 arrived .9; .1 .3 * arrived .9; .1 .4 * * lost .9",
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_dialects(write, case):
    text, expected = CASES[case]
    assert "; ".join(map(summary, pnt.read_traces(write("t.out", text)))) == expected


def test_a_header_alone_is_taken_for_no_route_and_says_so(write):
    with pytest.warns(pnt.PntWarning, match="line 1 has no hops"):
        (trace,) = pnt.read_traces(write("t.out", UNIX))
    assert summary(trace) == "lost .9"


def test_a_run_that_failed_early_is_from_the_source_of_the_others(write):
    text = "\n".join(mtr("10.0.0.9", [], ending) for ending in ("no route", "arrived"))
    assert [trace.source for trace in pnt.read_traces(write("t.out", text))] == ["oslo", "oslo"]


def test_several_prompts_are_several_sources(write):
    one = cisco("10.0.0.9", [], "arrived")
    assert pnt.read_traces(write("t.out", one))[0].source is None
    with pytest.warns(pnt.PntWarning, match="prompts name 2 devices"):
        traces = pnt.read_traces(write("t.out", f"{one}\n{one.replace('edge#traceroute', 'core#trace')}"))
    assert [trace.source for trace in traces] == ["edge", "core"]


def test_other_measurements_among_traces_are_not_dropped_in_silence(write):
    text = scamper("10.0.0.9", [], "arrived") + '\n{"type": "ping", "dst": "10.0.0.8"}'
    with pytest.warns(pnt.PntWarning, match="left out 1 measurements .* line 2"):
        assert len(pnt.read_traces(write("t.out", text))) == 1


def test_two_scampers_with_one_host_name(write):
    records = [scamper("10.0.0.9", [], "arrived").replace("192.0.2.200", f"10.0.0.{n}") for n in (1, 2)]
    with pytest.warns(pnt.PntWarning, match="share the host name debian"):
        pnt.read_traces(
            write("t.out", "\n".join(['{"type": "cycle-start", "hostname": "debian"}', *records]))
        )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "tracelb from 10.0.0.1 to 10.0.0.9, 3 nodes\n10.0.0.2 -> 10.0.0.9",
            "line 1: tracelb is read only as JSON",
        ),
        (
            tracelb(**{f"n{n}": f"{n // 2 * 2 + 2}|{n // 2 * 2 + 3}" for n in range(11, 70)}),
            "limit of 1,000 routes",
        ),
        (f"{ROUTER_OS}2001:db8:1:2:3...  0%  1  1ms", "line 2: the address .* is cut off"),
        (f"{MTR}  1. 198.51.100.0/24    198.51.10  0.0%  1", "line 2: the address .* is cut off"),
        (
            f"{traceroute('10.0.0.9', [], 'arrived')}\n{cisco('10.0.0.9', [], 'arrived')}",
            "both cisco and traceroute",
        ),
    ],
)
def test_refusals_name_their_cause(write, text, message):
    with pytest.raises(pnt.InputError, match=message):
        pnt.read_traces(write("t.out", text))


@pytest.mark.parametrize(
    "text",
    [
        "10.0.0.9 is unreachable\nICMP Host Unreachable from 10.0.0.1 for ICMP Echo sent to 10.0.0.9",
        "10.0.0.9 : [0], 64 bytes, 0.05 ms (0.05 avg, 0% loss)\n10.0.0.8 : xmt/rcv/%loss = 3/0/100%",
        "10.0.0.9 : 0.05 - 0.07\nfar.example: Name or service not known",
        '[{"prb_id": 7, "msm_id": 2, "dst_addr": "10.0.0.9", "sent": 1, "rcvd": 0, "result": [{"x": "*"}]}]',
        '{"data": {"result": [{"metric": {"job": "traceroute to 10.0.0.9 (10.0.0.9)"}, "value": [1, "0"]}]}}',
        "path,outcome,note\nm1,down,traceroute to the branch failed\nm2,down,mtr: no route to host",
        "path\toutcome\trtt\n1\tup\t12 ms\n2\tdown\t",
        "path,outcome,note\nm1,down,traceroute to 10.0.0.9 (10.0.0.9) stops at hop 3",
        "ADDRESS\tSTATUS\n10.0.0.9\tdown",
    ],
)
def test_results_are_not_traces(write, text):
    with pytest.raises(pnt.InputError, match="no reader finds traces"):
        pnt.read_traces(write("t.out", text))
