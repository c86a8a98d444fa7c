import itertools
from statistics import fmean

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pnt_core as pnt
from pnt_core.loop.gauges import Gauge
from pnt_core.plugins.run import Step

NAMES = ["failure_precision", "failure_recall", "naming_delay"]
TOPOLOGY = pnt.GraphTopology([(name, {}) for name in "abz"], [("a", "b", {})])
MODEL = pnt.Model(pnt.PathList([pnt.Path("p", ("a", "b"))], TOPOLOGY))


def measured(failed, named, window=None, step=False):
    """`failed` and `named` hold the elements of each step. `z` lies on no path, and nothing is proven."""
    flags = [[np.isin(MODEL.elements, list(one)) for one in pair] for pair in zip(failed, named, strict=True)]
    history = [Step(truth, np.zeros(3, bool), np.zeros(3, bool), said) for truth, said in flags]
    run = pnt.Run(pnt.Evidence(MODEL), [], 0, None, history, window, None)
    return [Gauge(name).read(run, step) for name in NAMES]


def test_a_history_worked_by_hand():
    failed = ["", "a", "az", "abz", "ab", "b", ""]
    named = ["", "b", "", "a", "a", "ab", "b"]
    assert measured(failed, named, window=1) == pytest.approx([3 / 5, 3 / 6, 2])


def test_they_are_undefined_with_nothing_named_or_nothing_failed():
    assert measured(["", "a"], ["", ""]) == [None, 0, None]
    assert measured(["", ""], ["", "a"]) == [0, None, None]
    assert measured([], []) == measured([], [], step=True) == [None, None, None]


@given(
    st.lists(st.tuples(*[st.sets(st.sampled_from("abz"))] * 2), min_size=1, max_size=9),
    st.sampled_from([None, 1, 3]),
)
def test_they_equal_their_definitions(steps, window):
    failed, named = zip(*steps, strict=True)

    def shares(numbers):
        true, said = ({(n, name) for n in numbers for name in sets[n]} for sets in (failed, named))
        on_a_path = {pair for pair in true if pair[1] != "z"}
        return [
            fmean(pair in true for pair in said) if said else None,
            fmean(pair in said for pair in on_a_path) if on_a_path else None,
        ]

    numbers, delays = range(len(steps)), []
    for name in "ab":
        for is_failed, (first, *later) in itertools.groupby(numbers, lambda n, name=name: name in failed[n]):
            if is_failed and first:
                delays += [n - first for n in (first, *later) if name in named[n] - named[n - 1]][:1]
    expected = [*shares(numbers[1 + (window or 0) :] or numbers[1:]), fmean(delays) if delays else None]
    assert measured(failed, named, window) == pytest.approx(expected)
    assert measured(failed, named, window, step=True)[:2] == pytest.approx(shares(numbers[-1:]))


def test_a_strategy_with_no_beliefs_of_its_own_names_what_it_has_proven():
    metrics = pnt.run(strategy="dpop", steps=300, metrics=NAMES).metrics
    assert metrics["naming_delay"] == metrics["failure_delay"] > 0
    assert metrics["failure_precision"] < metrics["precision"]
