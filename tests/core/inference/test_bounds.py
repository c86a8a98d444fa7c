import math

import pytest

import pnt_core as pnt
from pnt_plugins.strategies.pop import expected_utility
from tests.support import EXAMPLE, evidence_of, model_of, worlds


@pytest.mark.parametrize("failed_paths", [0, 1, 3])
def test_the_ratio_matches_the_papers_worst_case_by_enumeration(failed_paths):
    # Each node of the path lies on `failed_paths` failed paths of length 2.
    paths = {f"{node}{n}": [node, f"{node}{n}"] for node in "ab" for n in range(failed_paths)}
    priors = dict.fromkeys(["a", "b", *paths], 0.1)
    possible = worlds(paths, priors, [(name, "down") for name in paths])
    works = sum(chance for failed, chance in possible.items() if not failed & {"a", "b"})
    expected = (2 + failed_paths) * works / (9 * 0.9**9)
    assert pnt.submodularity_ratio(0.1, 2, failed_paths) == pytest.approx(expected)


def test_the_bound_for_the_papers_example():
    def utility_of_m5(outcomes):
        evidence = evidence_of(model_of(EXAMPLE), outcomes)
        utilities = expected_utility(
            evidence.residual_sizes, evidence.exclusions(), evidence.path_probabilities()
        )
        return utilities[evidence.open_paths.tolist().index(4)]

    before = [("m3", "up"), ("m4", "down")]
    assert utility_of_m5(before) == pytest.approx(1.076, abs=5e-4)
    assert pnt.approximation_bound(1.076 / 1.278, 4, 4) == pytest.approx(0.569, abs=5e-4)


@pytest.mark.parametrize("arguments", [(2, 1, 1), (-0.1, 1, 1), (0.5, -1, 1), (0.5, 1, 0)])
def test_a_bound_for_nonsense_is_refused(arguments):
    with pytest.raises(pnt.InputError, match=r"^alpha must lie in"):
        pnt.approximation_bound(*arguments)


@pytest.mark.parametrize("arguments", [(0.1, 0, 1), (0.1, 1, -1)])
def test_a_ratio_for_nonsense_is_refused(arguments):
    with pytest.raises(pnt.InputError, match=r"^longest_path must be"):
        pnt.submodularity_ratio(*arguments)


def test_the_bound_at_the_ends_of_its_range():
    assert pnt.approximation_bound(1, 1, 1) == pytest.approx(1 - 1 / math.e)
    assert pnt.approximation_bound(0, 5, 1) == pnt.approximation_bound(1, 0, 1) == 0


def test_where_most_elements_fail_the_best_path_has_one():
    assert pnt.submodularity_ratio(0.9, 1, 0) == pytest.approx(1)
    assert pnt.submodularity_ratio(0.9, 2, 0) == pytest.approx(2 * 0.1**2 / 0.1)


def test_the_ratio_never_passes_one():
    # The paper rounds the best length down to 1 here, though 2 is a little better.
    assert pnt.submodularity_ratio(0.49, 2, 0) == 1
