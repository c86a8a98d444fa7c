import json
import shutil
import subprocess
import time
import warnings
from urllib.error import HTTPError, URLError
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

import pytest

import pnt_core as pnt
from pnt_core.base.document import assuming
from pnt_core.files.results import read_readings
from tests.support import free_port, wait_for

UP, DOWN, UNKNOWN = pnt.Outcome
END = int(time.time()) - 3600
HISTORY = {"fell": "1111111110", "rose": "0000000001", "lossy": "1101110111"}


@pytest.fixture
def read(write):
    def readings(text, **columns):
        with assuming(columns=columns):
            return read_readings(pnt.Document.read(write("answer.json", text)))

    with warnings.catch_warnings():
        warnings.simplefilter("error", pnt.PntWarning)
        yield readings


def brief(readings):
    return {one.target: (one.outcome, one.sent, one.lost) if one.sent else one.outcome for one in readings}


@pytest.fixture(scope="module")
def ask(tmp_path_factory):
    """Queries to a real Prometheus, which holds HISTORY as if each target had been scraped every 15 s."""
    if not (shutil.which("prometheus") and shutil.which("promtool")):
        pytest.skip("Prometheus is not installed")
    folder, address = tmp_path_factory.mktemp("prometheus"), f"127.0.0.1:{free_port()}"
    samples = [
        f'probe_success{{source="lab",instance="{target}"}} {value} {END - 140 + 15 * number + offset}\n'
        for offset, (target, values) in enumerate(HISTORY.items())
        for number, value in enumerate(values)
    ]
    (folder / "samples").write_text("".join(samples) + "# EOF\n")
    (folder / "prometheus.yml").write_text("")
    load = ["promtool", "tsdb", "create-blocks-from", "openmetrics", "samples"]
    subprocess.run(load, cwd=folder, check=True, capture_output=True)

    def answer(endpoint="query", **parameters):
        url = f"http://{address}/api/v1/{endpoint}?{urlencode({'time': END} | parameters)}"
        try:
            return build_opener(ProxyHandler({})).open(url, timeout=30).read()
        except HTTPError as error:
            return error.read()
        except URLError:
            return b""

    # A distribution's defaults would scrape other ports, and write to the system's storage.
    start = [
        "prometheus",
        "--config.file=prometheus.yml",
        "--storage.tsdb.path=data",
        f"--web.listen-address={address}",
    ]
    with subprocess.Popen(start, cwd=folder, stderr=subprocess.DEVNULL) as server:
        try:
            wait_for(lambda: b"lossy" in answer(query="probe_success"))
            yield answer
        finally:
            server.kill()


COUNTS = (
    'label_replace(count_over_time(probe_success[5m]), "__name__", "sent", "", "") or on(__name__) '
    'label_replace(sum_over_time(probe_success[5m]), "__name__", "received", "", "")'
)


def test_what_a_real_prometheus_answers(read, ask):
    latest = {"fell": DOWN, "rose": UP, "lossy": UP}
    counts = {"fell": (UP, 10, 1), "rose": (UP, 10, 9), "lossy": (UP, 10, 2)}
    instant = read(ask(query="probe_success"))
    assert (brief(instant), instant[0].source, instant[0].time) == (latest, "lab", END)
    assert brief(read(ask("query_range", query="probe_success", start=END - 130, end=END, step=5))) == latest
    assert brief(read(ask(query='probe_success{instance!="lossy"}[5m]'))) == {"fell": DOWN, "rose": UP}
    with pytest.warns(pnt.PntWarning, match="each sample of the range is counted"):
        assert brief(read(ask(query="probe_success[5m]"))) == counts
    assert brief(read(ask(query=COUNTS))) == counts
    with pytest.warns(pnt.PntWarning, match="no name, and are taken for probe_success"):
        assert brief(read(ask(query="max by (instance) (probe_success)"))) == latest
    assert brief(read(ask(query="probe_success == bool 0"), failed="value")) == latest
    for query, message in {
        "probe_success{": "the query failed: .*parse error",
        "no_such_metric": "found no series",
        "scalar(probe_success)": "gave a scalar",
        "avg_over_time(probe_success[5m])": "neither 0 nor 1",
        "min(probe_success)": "no label for its target",
    }.items():
        with warnings.catch_warnings(action="ignore"), pytest.raises(pnt.InputError, match=message):
            read(ask(query=query))


def series(values, name="probe_success", start=1000, **labels):
    samples = [[start + 15 * number, str(value)] for number, value in enumerate(values)]
    return {"metric": {"__name__": name, "instance": "a"} | labels, "values": samples}


def answer(*result):
    return json.dumps({"status": "success", "data": {"resultType": "matrix", "result": result}})


@pytest.mark.parametrize(
    ("instance", "target"),
    [
        ("192.0.2.1:22", "192.0.2.1"),
        ("[2001:db8::1]:22", "2001:db8::1"),
        ("2001:db8::1", "2001:db8::1"),
        ("https://web.example.net:8443/health", "web.example.net"),
        ("rack 1/a", "rack 1/a"),
    ],
)
def test_the_target_is_the_host(read, instance, target):
    assert read(json.dumps([series([1], instance=instance)]))[0].names == (target,)


def test_labels_can_be_named(read):
    text = answer(series([1], site="oslo", link="m1"), series([0], site="rome", link="m2"))
    with pytest.warns(pnt.PntWarning, match="differ in link, site.*columns={'source': 'LABEL'}"):
        assert read(text)[0].source is None
    assert [one.names for one in read(text, source="site")] == [("oslo", "a"), ("rome", "a")]
    assert [one.path for one in read(text, path="link")] == ["m1", "m2"]
    with pytest.warns(pnt.PntWarning, match="no series has the label 'sight'"):
        read(answer(series([1])), source="sight")


def test_samples_that_stopped_are_no_health(read):
    text = answer(series([1, 1]), series([1, 0], instance="b"), series([1] * 20, instance="c"))
    assert brief(read(text)) == {"a": UNKNOWN, "b": DOWN, "c": UP}


def test_a_probe_that_sent_nothing_is_unknown(read):
    def probe(instance, protocol, setup):
        yield series([0], instance=instance)
        yield series([protocol], "probe_ip_protocol", instance=instance)
        for phase, seconds in {"setup": setup, "rtt": 0}.items():
            yield series([seconds], "probe_icmp_duration_seconds", instance=instance, phase=phase)

    text = answer(*probe("silent", 4, 0.001), *probe("no socket", 4, 0), *probe("no name", 0, 0))
    assert brief(read(text)) == {"silent": DOWN, "no socket": UNKNOWN, "no name": UNKNOWN}


def test_counters_count_over_the_range(read):
    names = {"sent": "requests_total", "received": "replies_count"}
    text = answer(series([900, 910, 10], "requests_total"), series([900, 907, 10], "replies_count"))
    assert brief(read(text, **names)) == {"a": (UP, 20, 3)}
    with pytest.raises(pnt.InputError, match="counts since its exporter started"):
        read(answer(series([900], "requests_total"), series([900], "replies_count")), **names)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (answer(series([1], "up")), "the series are 'up', not probe_success"),
        (answer(series([5], "sent")), "counts need two of the series"),
        (answer(series([5], "sent"), series([6], "lost")), "6 packets were lost, but only 5"),
        (answer(series(["x"])), "series 1 is malformed"),
    ],
    ids=range(4),
)
def test_what_is_no_result_is_refused(read, text, message):
    with pytest.raises(pnt.InputError, match=message):
        read(text)
