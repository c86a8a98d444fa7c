import itertools
from statistics import fmean

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pnt_core as pnt
from pnt_core.loop.gauges import Gauge
from pnt_core.plugins.run import Step, Truth
from tests.support import EXAMPLE, failing, model_of, reference_cases, shared


def test_accuracy_is_against_probing_every_path():
    metrics = pnt.run(paths=EXAMPLE, fail=["v9"], budget=2).metrics
    assert (metrics["a_w"], metrics["a_b"], metrics["probes"]) == (4 / 8, 0, 2)


def test_undefined_values_are_null():
    healthy = pnt.run(paths=EXAMPLE, failures=0).metrics
    assert [healthy[name] for name in ("a_w", "a_b", "r1", "r2")] == [1, None, None, None]
    assert pnt.run(paths=EXAMPLE, failures=10).metrics["a_w"] is None


def test_adaptive_finder_is_held_to_the_ground_truth():
    assert pnt.run(paths={"p": "a>b>c>d"}, strategy="af", fail=["b", "d"], budget=3).metrics["a_b"] == 0.5


@given(st.lists(st.tuples(st.sampled_from([0, 0.1, 0.5, 1]), st.booleans()), min_size=1, max_size=6))
def test_rank_metrics_average_over_every_order_of_a_tie(elements):
    scores, failed = map(np.array, zip(*elements, strict=True))
    model = model_of({"p": [f"n{number}" for number in range(len(elements))]})
    run = pnt.Run(pnt.Evidence(model), [], 0, Truth(model, failed), [], None, lambda _: scores)
    measured = Gauge("r1").read(run), Gauge("r2").read(run)
    if not (k := failed.sum()):
        assert measured == (None, None)
        return
    orders = [
        list(order)
        for order in itertools.permutations(range(len(scores)))
        if (np.diff(scores[list(order)]) <= 0).all()
    ]
    last_rank = fmean(np.flatnonzero(failed[order])[-1] + 1 for order in orders)
    assert measured == pytest.approx((fmean(failed[order[:k]].mean() for order in orders), k / last_rank))


def test_dynamic_metrics_on_a_history_worked_by_hand():
    truth = {"a": "wffffww", "b": "wwwfwww"}
    said = {"a": "?ww?ffw", "b": "?wwwww?"}

    def column(rows, step, letter):
        return np.array([row[step] == letter for row in rows.values()])

    history = [
        Step(column(truth, step, "f"), column(said, step, "w"), column(said, step, "f")) for step in range(7)
    ]
    run = pnt.Run(pnt.Evidence(model_of({"p": "a>b"})), [], 0, None, history, 2, None)
    expected = {
        "precision": fmean([0, 1, 1 / 2, 1]),
        "recall": fmean([0, 1, 1 / 2, 1 / 2]),
        "detected_failures": 1 / 2,
        "detected_repairs": 1 / 2,
        "failure_delay": 3,
        "repair_delay": 1,
    }
    assert {name: Gauge(name).read(run) for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize("network", ["bics", "minnesota"])
def test_the_floor_of_the_reference_cases(network):
    paths = pnt.load_paths(paths=shared(f"reference/{network}-paths.csv"))
    for case in reference_cases(network):
        result = pnt.run(paths=paths, strategy="face", metrics=["floor"], **failing(case["failed"]))
        assert result.metrics["floor"] == case["floor"]


def test_the_floor_is_computed_only_on_request():
    assert "floor" not in pnt.run(paths=EXAMPLE).metrics
    assert pnt.run(paths=EXAMPLE, fail=["v9"], metrics=["floor"]).metrics["floor"] == 4
