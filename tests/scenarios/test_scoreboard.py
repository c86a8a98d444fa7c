"""Random faults on the simulated network, and what holds for any of them."""

import json
import os
import subprocess
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest
import yaml

import pnt_core as pnt
from pnt_example.jitter import Jitter
from tests.scenarios.test_scenarios import HERE, paths_of, settings_of
from tests.support import PNT, free_port

pytestmark = pytest.mark.filterwarnings("ignore::pnt_core.PntWarning")

BOARD = HERE / "scoreboard.yaml"


def overall(scores):
    return next(row for row in scores.summary if row["faults"] == "all")


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 30])
def test_locate_is_right_on_random_faults(seed):
    row = overall(pnt.compare(BOARD, seed=seed, repetitions=5, workers=1))
    assert (row["cases"], row["verdict_false"] < 0.04, row["verdict_right"] >= 0.9) == (30, True, True)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 60, 120])
def test_a_plain_locate_is_right_on_dead_elements(seed):
    config = yaml.safe_load(BOARD.read_text())
    del config["live"]["find"]
    config["scoreboard"]["kinds"] = ["router", "link", "one-way", "rerouted"]
    for network in config["scoreboard"]["networks"]:
        if (file := HERE / network["topology"]).exists():
            network["topology"] = str(file)
    row = overall(pnt.compare(**config | {"seed": seed, "repetitions": 10}, workers=1))
    assert (row["cases"], row["verdict_false"] < 0.04, row["verdict_right"] >= 0.88) == (60, True, True)


@pytest.mark.slow
def test_a_case_is_replayed_by_its_name(cli):
    (trial,) = pnt.compare(BOARD, trial="default/7").trials
    assert (len(trial.rehearsal.faults), trial.rehearsal.verdict) == (2, "right")
    shown = cli("compare", BOARD, "--trial", "default/7").out
    assert all(said.summary[:30] in shown for said in trial.rehearsal.said)


@pytest.mark.slow
def test_a_seed_repeats_a_watch_in_another_process(write):
    faults = [{"at": "spine1", "end": 30}, {"at": "leaf2>spine2", "share": 0.25}]
    config = write(
        "c.json", settings_of({"faults": faults, "live": {"find": "partial"}}) | {"paths": "p.json"}
    )

    def events(hash_seed):
        def run(*words):
            environment = os.environ | {"PYTHONHASHSEED": hash_seed}
            return subprocess.run(
                [*PNT, *words], env=environment, capture_output=True, text=True, check=True
            ).stdout

        run("discover", str(config))
        lines = run("watch", str(config), "--duration", "40", "--json").splitlines()
        return [json.loads(line) | {"time": 0} for line in lines]

    first = events("1")
    assert len(first) >= 3 and first == events("2")


def test_a_plugins_kind_reaches_the_events_the_page_and_the_metrics():
    pnt.register("jitter")(Jitter)
    port, fault = free_port(), {"at": "leaf1>spine2", "does": "delay", "jitter_ms": 30, "end": 15}
    scenario = {"faults": [fault], "live": {"find": "jitter,slow", "listen": str(port)}}
    alerts = pnt.watch(paths=paths_of(scenario), duration=30, **settings_of(scenario))
    found = next(alert for alert in alerts if alert.event == "jitter")
    assert (found.elements, 8 < found.finding.measures["jitter_ms"] < 25) == (("leaf1>spine2",), True)

    def served(name):
        return (
            build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{port}/{name}", timeout=20).read().decode()
        )

    assert 'pnt_element_jitter{element="leaf1>spine2"} 1.0' in served("metrics")
    assert json.loads(served("state.json"))["summary"] == found.summary
    assert [(alert.event, alert.id) for alert in alerts] == [("repaired", found.id)]


@pytest.fixture
def watch_of(write):
    """Starts a watch with files of its own, which a test may then change."""

    def watch_of(faults, duration=60):
        config = settings_of({"faults": faults}) | {"paths": "p.json"}
        pnt.save_paths(paths_of({}), "p.json")
        return config, pnt.watch(write("c.json", config), duration=duration)

    return watch_of


def test_removing_a_monitor_during_its_outage_is_no_repair(watch_of):
    config, alerts = watch_of([{"at": "leaf5--h5"}])
    found = next(alerts)
    config["live"]["options"]["monitors"].remove("h5")
    Path("c.json").write_text(json.dumps(config))
    assert [(alert.event, alert.id) for alert in alerts] == [("unwatched", found.id)]


def test_a_longer_interval_is_no_stall(watch_of):
    config, alerts = watch_of([{"at": "spine1"}], duration=700)
    next(alerts)
    config["live"]["interval"] = 300
    Path("c.json").write_text(json.dumps(config))
    assert list(alerts) == []


def test_paths_without_flows_do_not_end_a_watch(watch_of):
    _, alerts = watch_of([{"at": "spine1", "end": 30}])
    next(alerts)
    Path("p.json").write_text(json.dumps({"p": ["h1", "leaf1", "spine1", "leaf2", "h2"]}))
    with pytest.warns(pnt.PntWarning, match="has no flow"):
        assert [alert.event for alert in alerts] == ["blind"]


def test_a_standing_finding_gets_fresh_evidence():
    scenario = {"faults": [{"at": "leaf5--h5", "start": 5, "end": 40}]}
    found, ended = pnt.watch(paths=paths_of(scenario), duration=50, **settings_of(scenario))
    assert len(ended.finding.affects) == 8 and ended.id == found.id


@pytest.mark.slow
@pytest.mark.parametrize(
    "trial",
    [15, 37, 70, 78, 109, 112, 202, 204, 308],
    ids=[
        "a monitor that forwards",
        "a loop through a monitor",
        "two clocks",
        "an unseen way back",
        "echoes that die alike",
        "answers that come back",
        "a router that seems further away for want of errors",
        "an echo that dies on its way back",
        "a dead link on an unseen way back",
    ],
)
def test_hard_cases_with_targets(trial):
    (played,) = pnt.compare(HERE / "scoreboard-targets.yaml", seed=trial, trial=f"default/{trial}").trials
    assert played.rehearsal.verdict == "right"


@pytest.mark.slow
@pytest.mark.parametrize(
    "trial",
    [20, 22, 60, 66, 79, 199, 214, 234, 330, 706],
    ids=[
        "a monitor that rejects answers too",
        "a new hash is no further reroute",
        "a loop that stops answers",
        "a router that rejects answers",
        "route checks leave traces for the challenge",
        "a router is no link in one direction",
        "some flows are not three destinations",
        "a way back that was never traced",
        "a link that carries only answers to one monitor",
        "loss is not spread over untraced ways back",
    ],
)
def test_hard_cases_with_targets_behind_equal_cost_routes(trial):
    board = HERE / "scoreboard-targets-ecmp.yaml"
    (played,) = pnt.compare(board, seed=trial // 120 * 120, trial=f"default/{trial}").trials
    assert played.rehearsal.verdict == "right"


@pytest.mark.slow
def test_traces_that_each_miss_another_router_of_a_loop_show_one_loop():
    board = HERE / "scoreboard-targets.yaml"
    (played,) = pnt.compare(board, seed=240, repetitions=40, trial="default/406").trials
    assert sorted(said.kind for said in played.rehearsal.said) == ["dead", "loop"]


@pytest.mark.slow
def test_an_unknown_turn_behind_a_router_that_is_not_heard_blames_no_healthy_link():
    (played,) = pnt.compare(BOARD, trial="default/98").trials
    assert sorted(said.kind for said in played.rehearsal.said if said.places) == ["dead", "loop", "monitor"]
