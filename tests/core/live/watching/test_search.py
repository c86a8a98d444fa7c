import json
from pathlib import Path

import pytest

import pnt_core as pnt
from tests.support import EXAMPLE


def watch(steps, **lossy):
    options = {"failures": 0, "lossy": lossy}
    live = {"prober": "simulated", "options": options, "loss": 0.01, "loss_interval": 5}
    alerts = pnt.watch(paths=EXAMPLE, live=live, journal="j", steps=steps, parallel=6)
    return [(alert.event, *alert.elements) for alert in alerts]


@pytest.mark.slow
def test_a_lossy_element_is_announced_once_and_only_counts_end_it(cli):
    assert watch(25, rates={"v1": 0.05}) == [("lossy", "v1")]
    counts = [
        one for one in map(json.loads, Path("j").read_text().splitlines()) if one.get("type") == "count"
    ]
    assert sum(one["lost"] for one in counts) > 0
    assert cli("diagnose", "--results", "j").code == 1
    assert watch(10) == [("repaired", "v1")]


@pytest.mark.slow
def test_a_dead_element_is_not_lossy_as_well():
    assert watch(25, rates={"v9": 1}) == [("failed", "v9")]


def test_the_patrol_goes_on_during_a_gentle_count_and_sends_no_bursts(discovered):
    discovered.change({"at": "l0>s1", "allows": 30, "largest": 1000})
    assert discovered.watch(45, find="lossy") == []
    records = list(map(json.loads, Path("c.watch.jsonl").read_text().splitlines()))
    gentle = [place for place, one in enumerate(records) if one.get("batch", {}).get("purpose") == "recount"]
    meanwhile = [one for one in records[gentle[0] : gentle[6]] if one.get("type") == "result"]
    assert len(meanwhile) > 6 and not any("route" in one for one in meanwhile)
    assert any("route" in one for one in records[gentle[-1] :] if one.get("type") == "result")
