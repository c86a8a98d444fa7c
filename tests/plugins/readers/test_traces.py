import ipaddress
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pnt_core as pnt
from pnt_core.files.readers import read_traces
from pnt_core.network.trace import parse_address
from pnt_plugins.readers._draft import is_address
from tests.plugins.readers.trace_formats import atlas
from tests.support import shared


def seen(trace):
    return [" ".join(sorted(hop)) or None for hop in trace.hops]


@pytest.mark.parametrize(
    ("encoding", "header", "unit", "timeout"),
    [
        (
            "cp850",
            "Détermination de l'itinéraire vers 192.0.2.9 avec un maximum de 30 sauts.",
            " ms",
            "Délai dépassé.",
        ),
        ("cp866", "Трассировка маршрута к far.example [192.0.2.9]", " мс", "Превышен интервал ожидания."),
        ("utf-16", "Трассировка маршрута к far.example [192.0.2.9]", " мс", "Превышен интервал ожидания."),
        ("gbk", "通过最多 30 个跃点跟踪到 192.0.2.9 的路由", " 毫秒", "请求超时。"),
        (
            "cp932",
            "192.0.2.9 へのルートをトレースしています。経由するホップ数は最大 30 です",
            " ms",
            "要求がタイムアウトしました。",
        ),
        ("cp949", "최대 30홉 이상의 192.0.2.9(으)로 가는 경로 추적", "ms", "요청 시간이 만료되었습니다."),
    ],
)
def test_tracert_in_any_language(write, encoding, header, unit, timeout):
    times = f"   <1{unit}    2{unit}    3{unit}"
    text = f"\r\n{header}\r\n\r\n  1 {times}  192.0.2.1\r\n"
    text += f"  2     *     *     *     {timeout}\r\n  3 {times}  192.0.2.9\r\n"
    (trace,) = read_traces(write("t.txt", text.encode(encoding)))
    assert (seen(trace), trace.target, trace.reached) == (["192.0.2.1", None], "192.0.2.9", True)


@pytest.mark.parametrize(
    "text",
    [
        "traceroute to 192.0.2.9 (192.0.2.9)\n 1  192.0.2.1  0.1 ms\n 2  * * *\n 3  192.0.2.1  9.1 ms !H\n",
        "Tracing route to 192.0.2.9\n  1  1 ms  1 ms  1 ms  192.0.2.1\n  2  *  *  *  Request timed out.\n"
        "  3  192.0.2.1  reports: Destination host unreachable.\n",
    ],
)
def test_a_refusal_is_neither_a_further_hop_nor_an_arrival(write, text):
    (trace,) = read_traces(write("t.txt", text))
    assert (seen(trace), trace.reached) == (["192.0.2.1", None, None], False)


@pytest.mark.parametrize(
    "text",
    [
        " 1  a.example (192.0.2.1)  1.0 ms\n    b.example (192.0.2.2)  1.1 ms\n 2  192.0.2.9  2.0 ms\n",
        "HOST: x  Loss%\n  1. AS64500  a.example (192.0.2.1)  0.0%  1\n    |  `|-- 192.0.2.2\n"
        "  2. AS???  192.0.2.9  0.0%  1\n",
    ],
)
def test_alternatives_on_lines_of_their_own(write, text):
    assert seen(read_traces(write("t.txt", text))[0]) == ["192.0.2.1 192.0.2.2"]


def test_mtr_alternatives_with_padded_as_numbers(write):
    text = "HOST: x  Loss%\n  1. AS1   a.example (192.0.2.1)  0.0%  1\n"
    text += "     AS1   b.example (192.0.2.2)\n  2. AS1   192.0.2.9  0.0%  1"
    assert seen(read_traces(write("t.txt", text))[0]) == ["192.0.2.1 192.0.2.2"]


def test_hosts_that_mtr_cut_off_are_never_read_silently(write):
    def report(host):
        return write("t.txt", f"{'HOST: oslo':<34}Loss%\n  1.|-- {host:.25}  0.0%  1\n")

    with pytest.raises(pnt.InputError, match=r"line 2: the address .* is cut off"):
        read_traces(report("core.example (198.51.100.123)"))
    with pytest.warns(pnt.PntWarning, match=r"t\.txt: line 2: .* may be cut off"):
        read_traces(report("port-channel-2001.core.frankfurt.example"))


def test_atlas_hop_255_is_the_next_hop(write):
    record = json.loads(atlas("192.0.2.9", ["192.0.2.1", None], "arrived"))
    record["result"][-1]["hop"] = 255
    failed_to_start = {"type": "traceroute", "prb_id": 8, "result": [{"error": "name resolution failed"}]}
    trace, unsent = read_traces(write("t.json", [record, failed_to_start]))
    assert (unsent.source, unsent.error) == ("probe-8", "name resolution failed")
    assert (seen(trace), trace.source, trace.reached) == (["192.0.2.1", None], "probe-7", True)


# Each file's hops before the target, how many of them are silent, and whether it arrives.
SAMPLES = {
    "unix/centos-7.7__traceroute.out": (30, 24, False),
    "unix/freebsd12__traceroute.out": (9, 1, True),
    "unix/freebsd12__traceroute6.out": (31, 29, False),
    "unix/generic__traceroute-n-ipv4.out": (7, 0, True),
    "unix/generic__traceroute-n-ipv6.out": (11, 0, True),
    "unix/generic__traceroute-n-q1-ipv4.out": (7, 0, True),
    "unix/generic__traceroute1.out": (15, 0, False),
    "unix/generic__traceroute2.out": (11, 3, True),
    "unix/generic__traceroute3.out": (18, 5, True),
    "unix/generic__traceroute4.out": (5, 0, True),
    "unix/osx-10.14.6__traceroute-asn.out": (4, 1, False),
    "unix/osx-10.14.6__traceroute-mult-addresses.out": (3, 1, False),
    "windows/win_tracert_1.txt": (5, 0, True),
    "windows/win_tracert_2.txt": (8, 1, False),
    "mtr/mtr_1.txt": (9, 0, True),
    "mtr/mtr_json_1.json": (9, 0, True),
    "mtr/mtr_json_2.json": (7, 0, True),
    "scamper/mlab.jsonl": (13, 2, True),
    "scamper/traces.jsonl": (12, 10, False),
}


@pytest.mark.filterwarnings("ignore:.*may be cut off")
@pytest.mark.parametrize("name", SAMPLES)
def test_real_samples(name):
    trace = read_traces(shared(f"inputs/traces/{name}"))[0]
    assert (len(trace.hops), seen(trace).count(None), trace.reached) == SAMPLES[name]


def test_too_many_lines_are_refused(write, monkeypatch):
    monkeypatch.setattr("pnt_plugins.readers._hop_lines.MAX_LINES", 2)
    with pytest.raises(pnt.InputError, match="limit of 2 lines"):
        read_traces(write("t.txt", " 1  192.0.2.1  1.0 ms\n" * 3))


@given(st.lists(st.sampled_from(["0", "00", "07", "9", "99", "199", "255", "256", "", "٣"]), max_size=5))
def test_the_quick_test_for_an_address_agrees_with_the_library(parts):
    try:
        expected = str(ipaddress.ip_address(text := ".".join(parts)))
    except ValueError:
        expected = None
    assert (parse_address(text), is_address(text)) == (expected, expected is not None)
