import numpy as np
import pytest

from pnt_core.inference.elimination import compile_circuit
from pnt_core.inference.sampling import anneal


def weights_of(chances):
    return np.stack([1 - np.array(chances), chances], axis=1)


# Two hubs, each on the same six failed paths as the other but for one: a sampler that sticks finds only one.
RIVALS = [(0, 1, 2, 3, 4, 5), (1, 2, 3, 4, 5, 6), *((number,) for number in range(7))]
# Either side of a complete bipartite graph explains it, and no single move leads from one to the other.
SIDES = [*(tuple(range(4 * n, 4 * n + 4)) for n in range(4)), *(tuple(range(n, 16, 4)) for n in range(4))]


@pytest.mark.parametrize(
    ("classes", "chances"),
    [
        (RIVALS, [1e-6, 3e-6, *[1e-6] * 7]),
        (RIVALS, [0.3, 0.01, *np.linspace(0.05, 0.95, 7)]),
        (RIVALS, [0.6] * 9),
        (SIDES, [1e-4] * 4 + [1.3e-4] * 4),
        (SIDES, [0.02] * 4 + [0.03] * 4),
    ],
)
def test_samples_follow_the_exact_posterior_even_between_distant_explanations(classes, chances):
    exact = compile_circuit(classes, 10**6).marginals(weights_of(chances))
    margin = 0.08 if classes is SIDES else 0.025  # one estimate for SIDES has a deviation of up to 0.064
    populations = [anneal(classes, np.array(chances), np.random.default_rng(seed)) for seed in range(4)]
    assert np.mean([one.marginals for one in populations], axis=0) == pytest.approx(exact, abs=margin)
    assert np.mean([one.failed for one in populations], axis=(0, 2)) == pytest.approx(exact, abs=margin)
    for number in range(1 + max(map(max, classes))):
        assert populations[0].failed[[number in sets for sets in classes]].any(axis=0).all()


@pytest.mark.filterwarnings("error")
def test_a_class_whose_chance_rounds_to_one_is_sampled_too():
    population = anneal([(0,), (0, 1), (1,)], np.array([1, 0.1, 0.1]), np.random.default_rng(0))
    assert population.marginals == pytest.approx([1, 1 / 1.9, 1 / 1.9], abs=0.03)


def test_many_certain_failures_do_not_collapse_the_population():
    certain = [(16 + number,) for number in range(80)]
    population = anneal([*SIDES, *certain], np.array([1e-3] * 8 + [1e-30] * 80), np.random.default_rng(0))
    assert population.marginals[:8] == pytest.approx([0.5] * 8, abs=0.3)
