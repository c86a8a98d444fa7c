"""The samples that follow a tangled group, against exact counting, and the allowance that leads to them."""

import numpy as np
import pytest

import pnt_core as pnt
from pnt_core.inference import allowance, elimination, group, tangle
from pnt_core.inference.allowance import Allowance
from pnt_core.network.observation import Measurement
from tests.core.inference.test_elimination import classes_of, routes_through_a_grid
from tests.support import evidence_of, model_of, outcome_of


def down(model, name):
    return Measurement(pnt.Probe.along(model, model.path_index(name)), pnt.Outcome.DOWN)


def sampled(evidence, monkeypatch, priors=None):
    with monkeypatch.context() as patch:
        patch.setattr(group, "MAX_PAIRS", 0)
        return evidence.path_probabilities(priors)


def counted(evidence, priors=None):
    return pnt.Evidence(evidence.model, evidence.observations).path_probabilities(priors)


@pytest.mark.parametrize(("seed", "prior"), [(0, 0.1), (1, 0.03), (2, 0.4)])
def test_samples_follow_a_whole_run(seed, prior, monkeypatch):
    rng = np.random.default_rng(seed)
    paths = {f"p{n}": [f"n{one}" for one in rng.choice(24, rng.integers(3, 6), False)] for n in range(150)}
    model = model_of(paths, prior=prior, priors={"n7": 0.2})
    evidence, errors = pnt.Evidence(model), []
    for name in list(paths)[:25]:
        outcome = pnt.Outcome(outcome_of(paths[name], {f"n{n}" for n in range(6)}))
        evidence.add(Measurement(pnt.Probe.along(model, model.path_index(name)), outcome))
        errors += list(sampled(evidence, monkeypatch) - counted(evidence))
    assert not evidence.exact
    assert np.abs(errors).mean() < 0.015
    assert abs(np.mean(errors)) < 0.005


CHAIN = {f"p{n}": [f"n{n}", f"n{n + 1}"] for n in range(8)} | {f"q{n}": [f"n{n}", "far"] for n in range(9)}


def chain(length=8, **settings):
    return evidence_of(model_of(CHAIN, **settings), [(f"p{n}", "down") for n in range(length)])


def test_samples_follow_a_change_of_priors(monkeypatch):
    evidence = chain()
    for prior in (0.1, 0.2, 0.35, 0.2):
        priors = np.full(10, prior)
        assert sampled(evidence, monkeypatch, priors) == pytest.approx(counted(evidence, priors), abs=0.06)


def test_a_failed_set_that_no_sample_explains_is_still_explained(monkeypatch):
    paths = {"p": "a>b", "q": "c>d", "ac": "a>c", "bd": "b>d", "cx": "c>x", "dx": "d>x"}
    evidence = evidence_of(model_of(paths, prior=1e-9, priors={"d": 1e-7}), [("p", "down")])
    sampled(evidence, monkeypatch)
    evidence.add(down(evidence.model, "q"))
    assert sampled(evidence, monkeypatch) == pytest.approx(counted(evidence), abs=0.05)


def test_paths_that_work_in_no_sample_are_still_ranked(monkeypatch):
    paths = {"ab": "a>b", "cd": "c>d", "ac": "a>c", "ax": "a>x"}
    model = model_of(paths, prior=1e-9, priors={"a": 0.1, "c": 0.1})
    both, one = sampled(evidence_of(model, [("ab", "down"), ("cd", "down")]), monkeypatch)
    assert 0 < both < one < 1e-6


def test_a_path_with_no_elements_does_not_disturb_the_samples(monkeypatch):
    model = model_of({"p": "a>b>c", "q": "x>a>b", "r": "x>b>c", "loop": "a"}, elements="links")
    evidence = evidence_of(model, [("p", "down")])
    assert sampled(evidence, monkeypatch) == pytest.approx(counted(evidence), abs=0.03)


def test_samples_become_fewer_as_sets_become_more(monkeypatch):
    monkeypatch.setattr(tangle, "_SETS_BY_SAMPLES", 2048)
    evidence, sizes, redraw = chain(0), {}, tangle.redraw
    monkeypatch.setattr(tangle, "redraw", lambda *given: sizes.update({len(given[0]): n}) or redraw(*given))
    for n in range(8):
        evidence.add(down(evidence.model, f"p{n}"))
        assert sampled(evidence, monkeypatch) == pytest.approx(counted(evidence), abs=0.2)
    assert sizes == {512: 3, 256: 7}


def test_estimates_stand_until_enough_has_changed(monkeypatch):
    monkeypatch.setattr(tangle, "_NEGLIGIBLE", 0.2)
    evidence, estimates = chain(4), []
    for n in range(4, 7):
        estimates.append(sampled(evidence, monkeypatch)[-9:].tolist())
        evidence.add(down(evidence.model, f"p{n}"))
    assert estimates[0] == estimates[1] != estimates[2]


def test_a_run_that_uses_up_its_allowance_samples_and_proves_the_same(monkeypatch):
    case = {"paths": pnt.load_paths(topology="topozoo/TataNld", monitors=16), "failures": 25}
    exact = pnt.run(**case)
    monkeypatch.setattr(allowance, "SAVINGS", 10**6)
    first, second = pnt.run(**case), pnt.run(**case)
    assert (exact.exact, first.exact, first.stop) == (True, False, "converged")
    assert set(first.evidence.failed_sets) == set(exact.evidence.failed_sets)
    assert len(first.probes) <= 1.2 * len(exact.probes)
    assert [seen.probe.index for seen in first.probes] == [seen.probe.index for seen in second.probes]


def test_the_allowance_is_spent_and_earned_back():
    purse = Allowance(entries=100)
    assert purse.pairs(500) == 250_000 == Allowance(90_000).pairs(500) / 3
    purse.step()
    purse.spend(500_000, 500)
    assert purse.pairs(1500) == 62_500
    purse.give_up(sets=40)
    assert (purse.worth_trying(39), purse.worth_trying(40), purse.pairs(500)) == (True, False, 1000)
    assert purse.verdict_pairs(40) < group.MAX_PAIRS <= purse.verdict_pairs(39)
    for _ in range(999):
        purse.step()
    assert not purse.worth_trying(40)
    purse.step()
    assert (purse.worth_trying(40), purse.pairs(500)) == (True, 250_000)


def test_a_count_that_is_far_past_the_limit_is_given_up_long_before_it(monkeypatch):
    pairs, join = [], elimination._Compiler._join

    def counting(compiler, left, right, joins):
        pairs.append(len(left.rows) * len(right.rows))
        return join(compiler, left, right, joins)

    monkeypatch.setattr(elimination._Compiler, "_join", counting)
    assert elimination.compile_circuit(classes_of(routes_through_a_grid(14, 90, 0)), 200_000) is None
    assert sum(pairs) < 100_000
