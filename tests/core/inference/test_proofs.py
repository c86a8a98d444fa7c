"""What the evidence proves, and what it hands to strategies, against enumeration."""

import numpy as np
import pytest

import pnt_core as pnt
from pnt_core.inference import open_paths
from pnt_core.network.observation import Measurement, Unreachable
from tests.support import EXAMPLE, evidence_of, model_of, outcome_of, worlds


def random_case(seed):
    rng = np.random.default_rng(seed)
    paths = {f"p{n}": [f"n{one}" for one in rng.choice(8, rng.integers(1, 5), False)] for n in range(9)}
    failed = {f"n{one}" for one in rng.choice(8, seed % 4, False)}
    return paths, [(name, outcome_of(paths[name], failed)) for name in rng.permutation(list(paths)).tolist()]


def result(model, name, outcome):
    return Measurement(pnt.Probe.along(model, model.path_index(name)), pnt.Outcome(outcome))


@pytest.mark.parametrize("seed", range(12))
def test_states_and_sums_after_every_result(seed, monkeypatch):
    if seed % 2:  # take the route that only large models take
        monkeypatch.setattr(open_paths, "_WORTH_SLICING", 0)
    paths, outcomes = random_case(seed)
    model = model_of(paths)
    evidence, weights = pnt.Evidence(model), {node: 2.0**n for n, node in enumerate(model.elements)}
    for count, (name, outcome) in enumerate(outcomes, 1):
        evidence.add(result(model, name, outcome))
        possible = worlds(paths, dict.fromkeys(model.elements, 0.1), outcomes[:count])
        may_fail, failed = frozenset().union(*possible), frozenset.intersection(*possible)
        needed = {node for world in possible for node in world if world - {node} not in possible}
        states = dict.fromkeys(model.elements, "working") | dict.fromkeys(may_fail, "unknown")
        states |= dict.fromkeys(needed, "suspect") | dict.fromkeys(failed, "failed")
        assert evidence.states() == list(states.values())
        for state in ("working", "failed", "suspect"):
            assert getattr(evidence, state).tolist() == [one == state for one in states.values()]
        assert evidence.probed.tolist() == [name in dict(outcomes[:count]) for name in paths]

        undecided = [
            hops for hops in paths.values() if len({outcome_of(hops, world) for world in possible}) == 2
        ]
        residuals = [may_fail.intersection(hops) for hops in undecided]
        assert evidence.converged == (not undecided)
        chances = [sum(p for world, p in possible.items() if node in world) for node in model.elements]
        assert evidence.probabilities().tolist() == pytest.approx(chances)
        works = [sum(p for world, p in possible.items() if world.isdisjoint(hops)) for hops in undecided]
        assert evidence.path_probabilities().tolist() == pytest.approx(works)
        assert evidence.residual_sizes.tolist() == list(map(len, residuals))
        assert evidence.residual_sizes.dtype.kind == "i"
        sums = evidence.residual_sums(np.array(list(weights.values())))
        assert sums.tolist() == [sum(map(weights.get, residual)) for residual in residuals]
        through = [sum(2.0**n for n, one in enumerate(residuals) if node in one) for node in model.elements]
        assert evidence.element_sums(2.0 ** np.arange(len(residuals))).tolist() == through


def test_an_element_on_no_path_is_unmonitored():
    topology = pnt.GraphTopology([("a", {}), ("off", {})], [("a", "off", {})])
    model = pnt.Model(pnt.PathList([pnt.Path("p", ("a",))], topology))
    assert pnt.Evidence(model).states() == ["unknown", "unmonitored"]


@pytest.mark.parametrize("name", ["working", "probed", "open_paths", "priors"])
def test_a_strategy_cannot_write_into_the_evidence(name):
    with pytest.raises(ValueError, match="read-only"):
        getattr(pnt.Evidence(model_of(EXAMPLE)), name)[0] = 1


def test_a_path_that_could_not_be_probed_is_closed_but_not_settled():
    model = model_of({"p": "a>b"})
    evidence = evidence_of(model, [("p", "unknown")])
    assert (evidence.open_paths.tolist(), evidence.converged) == ([], False)


@pytest.mark.parametrize(("outcomes", "converged"), [("up", True), ("unknown", False), ("up unknown", True)])
def test_a_result_for_any_of_several_routes_answers_for_them_all(outcomes, converged):
    model = model_of({"p": "s>a>t", "q": "s>b>t"})
    told = [
        Measurement(pnt.Probe.any_of(model, [0, 1], "s->t", one), one)
        for one in map(pnt.Outcome, outcomes.split())
    ]
    evidence = pnt.Evidence(model, told)
    assert (evidence.probed.tolist(), evidence.converged) == ([True, True], converged)


def test_the_best_path_comes_with_its_utility():
    evidence = evidence_of(model_of({"p": "a", "q": "b", "r": "c"}), [("p", "up")])
    assert evidence.best([False, True]) == pnt.Choice(2, 1.0)
    with pytest.raises(ValueError, match="expected 2 utilities, one per open path, not 3"):
        evidence.best([1, 2, 3])
    assert evidence_of(model_of({"p": "a"}), [("p", "up")]).best([]) is None


def odds(chances):
    return (chances / (1 - chances)).tolist()


def test_a_monitor_that_cannot_be_reached_is_likelier_to_have_failed_until_a_probe_of_its_arrives():
    model = model_of({"p": "s>a>t", "q": "t>b>u", "r": "s>c>u", "x": "s>d>t"}, prior=0.2)
    evidence = pnt.Evidence(model, [Unreachable(pnt.Probe.along(model, 0), one) for one in "tsu"])
    assert evidence.unreachable == ["s", "t", "u"]
    assert odds(evidence.priors) == pytest.approx([1 if one in "stu" else 1 / 4 for one in model.elements])
    assert set(evidence.states()) == {"unknown"}
    evidence.add(result(model, "r", "down"))
    evidence.add(Measurement(pnt.Probe("free", np.array([model.elements.index("b")])), pnt.Outcome.UP))
    assert evidence.unreachable == ["s", "t", "u"]
    assert evidence.priors[model.elements.index("d")] == 0.2
    evidence.add(result(model, "x", "up"))
    assert evidence.unreachable == ["u"]
    assert odds(evidence.priors) == pytest.approx([1 if one == "u" else 1 / 4 for one in model.elements])


def test_a_contradiction_opens_the_paths_that_its_failure_had_closed():
    model = model_of({"a": "a", "ab": "a>b", "bc": "b>c", "ac": "a>c"})
    evidence = pnt.Evidence(model, [result(model, "a", "down"), result(model, "bc", "down")])
    assert evidence.path_probabilities().size == 0
    evidence.add(result(model, "a", "up"))
    assert evidence.open_paths.tolist() == [1, 3]
    assert evidence.path_probabilities() == pytest.approx([0.9 / 1.9] * 2)


def test_exclusions_add_up_over_separate_groups():
    evidence = evidence_of(model_of({"p": "a>b", "q": "c>d", "r": "a>c"}), [("p", "down"), ("q", "down")])
    assert evidence.exclusions().tolist() == [2]
