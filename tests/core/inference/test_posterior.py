from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pnt_core as pnt
from pnt_core.inference import elimination, group
from pnt_core.network.observation import Measurement
from tests.support import evidence_of, model_of, networks, outcome_of, worlds


def assert_matches_enumeration(paths, priors, outcomes):
    model = model_of(paths, priors=priors)
    evidence = evidence_of(model, outcomes)
    possible = worlds(paths, priors, outcomes)
    marginals = [sum(p for failed, p in possible.items() if node in failed) for node in model.elements]
    assert evidence.probabilities() == pytest.approx(marginals, rel=1e-9, abs=0)

    working_worlds = [
        {one: p for one, p in possible.items() if not one & set(hops)} for hops in paths.values()
    ]
    undecided = [index for index, some in enumerate(working_worlds) if 0 < len(some) < len(possible)]
    assert evidence.open_paths.tolist() == undecided
    works = [sum(working_worlds[index].values()) for index in undecided]
    assert evidence.path_probabilities() == pytest.approx(works, rel=1e-9, abs=0)
    proven = frozenset.intersection(*possible)
    newly = [len(frozenset.intersection(*working_worlds[index]) - proven) for index in undecided]
    assert evidence.exclusions().tolist() == newly
    assert evidence.exact


@settings(max_examples=150)
@given(networks(most_paths=12), st.data())
def test_posteriors_equal_enumeration(network, data):
    paths, failed = network
    chances = st.sampled_from([1e-6, 1e-3, 0.1, 0.5, 0.9])
    priors = {node: data.draw(chances) for node in model_of(paths).elements}
    probed = data.draw(st.lists(st.sampled_from(list(paths)), max_size=10))
    assert_matches_enumeration(paths, priors, [(name, outcome_of(paths[name], failed)) for name in probed])


def tangle(seed, nodes=10, sets=25):
    rng = np.random.default_rng(seed)
    paths = {
        f"p{n}": [f"n{one}" for one in rng.choice(nodes, rng.integers(2, 5), False)] for n in range(sets + 12)
    }
    return paths, [(name, "down") for name in list(paths)[:sets]]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("large", [False, True])
def test_tangled_groups_equal_enumeration(seed, large, monkeypatch):
    if large:  # take the routes that only large groups take
        monkeypatch.setattr(group, "_DENSE_ENTRIES", 0)
        for name in ("_DENSE_PAIRS", "_FEW_ROWS", "_QUICK_PAIRS_PER_CLASS", "_ENTRIES_AT_ONCE"):
            monkeypatch.setattr(elimination, name, 0)
    paths, outcomes = tangle(seed)
    assert_matches_enumeration(
        paths, dict.fromkeys(model_of(paths).elements, [1e-6, 0.2][seed % 2]), outcomes
    )


@pytest.mark.parametrize("prior", [1e-12, 1e-6, 0.1, 0.9])
def test_a_chain_of_600_failed_paths_matches_exact_fractions(prior):
    count = 600
    paths = {f"p{n}": [f"n{n}", f"n{n + 1}"] for n in range(count)}
    evidence = evidence_of(model_of(paths, prior=prior), [(name, "down") for name in paths])
    fails, whole = Fraction(str(prior)).as_integer_ratio()

    def total(forced):
        ends_up, ends_down = 0, 1
        for node in range(count + 1):
            ends_up, ends_down = (node != forced) * ends_down * (whole - fails), (ends_up + ends_down) * fails
        return ends_up + ends_down

    everything = total(None)
    for node in (0, 1, 300, 301):
        assert evidence.probabilities()[node] == pytest.approx(total(node) / everything, rel=1e-9)
    assert evidence.exact


@pytest.mark.parametrize("prior", [1e-6, 0.9])
def test_a_hub_on_400_failed_paths(prior):
    paths = {f"p{n}": ["hub", f"leaf{n}"] for n in range(400)}
    evidence = evidence_of(model_of(paths, prior=prior), [(name, "down") for name in paths])
    assert evidence.probabilities()[:2] == pytest.approx([1, prior], rel=1e-9)
    assert evidence.probabilities()[0] < 1, "a suspect is never reported as certain"


def test_the_papers_counter_example_to_submodularity():
    model = model_of({"m1": "v1>v2>v3>v4", "m2": "v1>v2>v3>v5", "m3": "v4>v6"})
    assert evidence_of(model, [("m1", "down")]).path_probabilities()[-1] == pytest.approx(0.638, abs=5e-4)
    both = evidence_of(model, [("m1", "down"), ("m2", "down")])
    assert both.path_probabilities()[-1] == pytest.approx(0.789, abs=5e-4)


@pytest.mark.parametrize("prior", [1e-4, 0.1, 0.6])
def test_sampling_is_close_seeded_and_owned_up_to(prior, monkeypatch):
    paths, outcomes = tangle(1, nodes=24, sets=20)
    exact = evidence_of(model_of(paths, prior=prior), outcomes)
    marginals, works = exact.probabilities(), exact.path_probabilities()
    monkeypatch.setattr(group, "MAX_PAIRS", 1)
    first, second = (evidence_of(model_of(paths, prior=prior), outcomes) for _ in range(2))
    assert first.probabilities() == pytest.approx(marginals, abs=0.06)
    assert first.path_probabilities() == pytest.approx(works, abs=0.06)
    assert first.probabilities().tolist() == second.probabilities().tolist()
    assert not first.exact


def test_a_hopeless_tangle_ends_and_says_that_it_is_not_exact(monkeypatch):
    monkeypatch.setattr(group, "MAX_PAIRS", 2**12)  # giving up at the real limit takes seconds
    rng = np.random.default_rng(0)
    paths = {f"p{n}": [f"n{one}" for one in rng.choice(60, 5, False)] for n in range(70)}
    result = pnt.diagnose(paths=paths, results=dict.fromkeys(paths, "down"))
    assert result.to_dict()["exact"] is False
    assert all(0.05 < chance < 1 for chance in result.suspects.values())


def test_answers_follow_a_change_of_priors():
    paths = {"p": "a>b", "q": "b>c"}
    evidence = evidence_of(model_of(paths), [("p", "down")])
    for prior in (0.1, 0.5, 0.1):
        b_failed = prior / (1 - (1 - prior) ** 2)
        assert evidence.probabilities(np.full(3, prior))[1] == pytest.approx(b_failed)
        assert evidence.path_probabilities(np.full(3, prior))[0] == pytest.approx(
            (1 - b_failed) * (1 - prior)
        )


def chains(**lengths):
    """Evidence with a chain of failed paths for each name, and an open path into each chain."""
    down = {
        f"{name}{n}": [f"{name}{n}", f"{name}{n + 1}"] for name, size in lengths.items() for n in range(size)
    }
    probes = {f"{name}-{n}": [f"{name}{n}", "far"] for name, size in lengths.items() for n in range(size)}
    return evidence_of(model_of(down | probes), [(name, "down") for name in down])


@pytest.mark.parametrize("question", ["probabilities", "path_probabilities"])
@pytest.mark.parametrize("lengths", [{"a": 9, "b": 1}, {"a": 1, "b": 9}])
def test_one_sampled_group_makes_the_evidence_inexact_for_good(question, lengths, monkeypatch):
    monkeypatch.setattr(group, "MAX_PAIRS", 4)
    evidence = chains(**lengths)
    assert evidence.exact is True
    getattr(evidence, question)()
    assert evidence.exact is False
    for name, size in lengths.items():
        for n in range(0, size, 2):
            probe = pnt.Probe.along(evidence.model, evidence.model.path_index(f"{name}-{n}"))
            evidence.add(Measurement(probe, pnt.Outcome.UP))
    assert set(evidence.probabilities()) <= {0, 0.1, 1}
    assert evidence.exact is False


def test_a_small_group_stays_exact_beside_one_that_is_sampled(monkeypatch):
    alone = chains(b=2).path_probabilities()
    monkeypatch.setattr(group, "MAX_PAIRS", 16)
    both = chains(a=9, b=2)
    assert both.path_probabilities()[-2:] == pytest.approx(alone, rel=1e-12)
    assert not both.exact


def test_no_time_is_spent_on_groups_as_large_as_one_that_proved_too_tangled(monkeypatch):
    attempts = []
    monkeypatch.setattr(group, "compile_circuit", lambda classes, limit: attempts.append(len(classes)))
    chains(a=3, b=3, c=4, d=2).path_probabilities()
    assert attempts == [3]


@pytest.mark.parametrize(("spare", "exact"), [(0, True), (-1, False)])
def test_the_limit_on_work_counts_every_query(spare, exact, monkeypatch):
    pairs = elimination.compile_circuit([(0,), (0, 1), (1, 2), (2,)], 1000).pairs
    monkeypatch.setattr(group, "MAX_WORK", pairs)
    evidence = chains(a=3)
    evidence.probabilities()
    assert evidence.exact
    monkeypatch.setattr(group, "MAX_WORK", pairs * (1 + 3) + spare)  # the evidence itself, and each open path
    evidence.path_probabilities()
    assert evidence.exact == exact


def test_a_group_is_counted_again_only_when_its_sets_change(monkeypatch):
    counted = []
    tables = elimination.Circuit._tables

    def count(circuit, weights, keep):
        counted.append(len(weights))
        return tables(circuit, weights, keep)

    monkeypatch.setattr(elimination.Circuit, "_tables", count)
    evidence = chains(a=4, b=2)
    for _ in range(2):
        evidence.probabilities(), evidence.path_probabilities()
    evidence.add(
        Measurement(pnt.Probe.along(evidence.model, evidence.model.path_index("a-0")), pnt.Outcome.UP)
    )
    evidence.probabilities(), evidence.path_probabilities()
    assert sorted(counted) == [3, 3, 3, 3, 5, 5]


def test_the_seed_decides_the_sample(monkeypatch):
    monkeypatch.setattr(group, "MAX_PAIRS", 1)
    known = chains(a=3)
    samples = [
        pnt.Evidence(known.model, known.observations, seed).probabilities().tolist() for seed in (0, 1, 1)
    ]
    assert samples[0] != samples[1] == samples[2]
    assert pnt.Evidence(known.model, known.observations).probabilities().tolist() == samples[0]
