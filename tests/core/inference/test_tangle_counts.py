"""Whatever sets come and go, each sample explains them all, and the kept counts are right."""

import numpy as np
import pytest

from pnt_core.inference.tangle import Tangle


def assert_consistent(tangle, sets):
    for members in sets:
        failures = tangle._failed[list(members)].sum(axis=0)
        assert failures.all()
        assert np.array_equal(tangle._holds[tangle._slots[members]], failures)


def test_a_set_that_no_sample_explains_goes_to_its_likeliest_member():
    priors = np.array([0.1, 1e-12, 1e-12, 1e-9])
    sets = {frozenset({0, 1, 3})}
    tangle = Tangle(sets, priors, np.random.default_rng(0))
    tangle._require(added := frozenset({2, 3}))
    assert_consistent(tangle, {*sets, added})
    assert tangle._failed[2:].mean(axis=1).tolist() == [0, 1]


@pytest.mark.parametrize("prior", [1e-9, 0.2])
def test_as_many_sets_come_and_some_go(prior):
    rng, priors = np.random.default_rng(0), np.full(30, prior)
    sets = {frozenset({0, 1})}
    tangle = Tangle(sets, priors, rng)
    for _ in range(4):
        sets = {*list(sets)[2:], *(frozenset(rng.choice(30, 3, False).tolist()) for _ in range(25))}
        tangle._follow(sets, priors)
        assert_consistent(tangle, sets)
