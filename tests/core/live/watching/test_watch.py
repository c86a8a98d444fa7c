import gc
import json
import signal
import subprocess
from http.client import HTTPConnection
from pathlib import Path

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

import pnt_core as pnt
from pnt_core.live.watching.watcher import Watcher
from pnt_core.network.observation import Measurement
from tests.support import EXAMPLE, PNT, free_port, model_of, wait_for


def alerts(model, failed_at, steps, strategy="dpop"):
    watcher = Watcher(model, strategy, {}, 0)
    found = []
    for step in range(steps):
        probe = watcher.ask()
        down = set(model.names(probe.elements)) & set(failed_at(step))
        told = watcher.tell(Measurement(probe, pnt.Outcome.DOWN if down else pnt.Outcome.UP))
        found += [(alert.event, *alert.elements) for alert in told]
    return found


@pytest.mark.parametrize("strategy", ["dpop", "dface"])
def test_each_failure_on_bics_gives_one_alert_and_one_repair(strategy):
    model = pnt.Model(pnt.load_paths())
    for number, node in enumerate(model.elements):
        start = 15 + number
        found = alerts(model, lambda step: [node] * (start <= step < start + 70), start + 130, strategy)  # noqa: B023
        proof = pnt.run(paths=model.paths, strategy="all", fail=[node]).evidence.failed_sets
        assert sorted(sorted(names) for event, *names in found if event != "repaired") == sorted(
            sorted(model.names(one)) for one in proof
        )
        assert [event for event, *_ in found[len(proof) :]] == ["repaired"] * len(proof)


def test_a_second_failure_during_an_inquiry_blames_no_healthy_node():
    model = pnt.Model(pnt.load_paths())
    rng = np.random.default_rng(0)
    for _ in range(40):
        first, second = model.names(rng.choice(33, 2, replace=False))
        delay = rng.integers(1, 20)
        found = alerts(model, lambda step: [first] * (step > 12) + [second] * int(step > 12 + delay), 80)  # noqa: B023
        assert found
        assert all(event != "repaired" and {first, second} & set(names) for event, *names in found)


def test_a_blip_is_not_announced():
    assert alerts(model_of(EXAMPLE), lambda step: ["v9", "v1"] * (step == 10), 60) == []


def test_a_failure_that_is_masked_later_is_not_repaired():
    model = model_of({"p": "a>b>c", "q": "a>b", "r": "d"})
    assert alerts(model, lambda step: ["c"] + ["a"] * (step > 30), 200) == [
        ("failed", "c"),
        ("suspect", "a", "b"),
    ]


def test_memory_does_not_grow():
    model = model_of(EXAMPLE)
    watcher = Watcher(model, "dpop", {}, 0)
    network = pnt.Simulator(model, np.random.default_rng(0), dynamics=pnt.Dynamics(fail_rate=0.01))
    for _ in range(2000):
        network.advance()
        watcher.tell(Measurement(probe := watcher.ask(), network.outcome(probe)))
    gc.collect()
    held = [one for one in gc.get_objects() if type(one) is pnt.Evidence and one.model is model]
    assert len(held) <= 2
    assert sum(len(evidence.observations) for evidence in held) < 30


@pytest.fixture
def config(write):
    def config(paths=EXAMPLE, **options):
        write("p.json", paths)
        return write("c.json", {"paths": "p.json", "live": {"prober": "simulated", "options": options}})

    return config


def events(done):
    return [(line["event"], *line["elements"]) for line in map(json.loads, done.out.splitlines())]


def test_a_restart_repeats_no_alert_and_misses_no_repair(cli, config):
    command = ["--steps", 40, "--json"]
    assert events(cli("watch", config(fail=["v9"]), *command)) == [("failed", "v9")]
    assert events(cli("watch", config(fail=["v9"]), *command)) == []
    assert cli("diagnose", "--results", "c.watch.jsonl").code == 1
    assert events(cli("watch", config(failures=0), *command)) == [("repaired", "v9")]
    assert cli("diagnose", "--results", "c.watch.jsonl").code == 0
    assert cli("report", "c.watch.jsonl").code == 0


def test_a_journal_shows_its_alerts_just_after_a_restart(cli, config):
    for steps in (20, 1):
        cli("watch", config(fail=["v9"]), "--steps", steps)
    assert pnt.diagnose(results="c.watch.jsonl").failed == ["v9"]


def test_a_static_strategy_is_refused(cli, config):
    assert "needs a dynamic one" in cli("watch", config(), "--strategy", "pop").err


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_metrics_are_served_and_a_signal_ends_it_cleanly(config, spawn, stop):
    port, name = free_port(), 'a"} 1\\'
    command = [*PNT, "watch", config({"p": ["x", name], "q": ["x"]}, fail=[name]), "--listen", port]
    watch = spawn(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    assert f"failed    {name}" in watch.stdout.readline()

    def failed():
        connection = HTTPConnection("127.0.0.1", port, timeout=20)
        connection.request("GET", "/metrics")
        families = text_string_to_metric_families(connection.getresponse().read().decode())
        samples = [
            sample for family in families if family.name == "pnt_element_failed" for sample in family.samples
        ]
        return [sample.labels["element"] for sample in samples if sample.value]

    assert wait_for(failed) == [name]
    watch.send_signal(stop)
    _, errors = watch.communicate(timeout=30)
    assert (watch.returncode, "Traceback" in errors) == (0, False)
    assert Path("c.watch.jsonl").read_text().endswith("}\n")
