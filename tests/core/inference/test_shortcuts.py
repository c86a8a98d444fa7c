"""Everything that is kept from one step to the next, against working it out anew in the plainest way."""

import networkx as nx
import numpy as np
import pytest

import pnt_core as pnt
from pnt_core.base.arrays import distinct, marks
from pnt_core.inference import evidence as evidence_module
from pnt_core.inference import open_paths, posterior
from pnt_core.inference.group import regrouped
from pnt_core.inference.overlaps import Overlaps
from pnt_core.inference.window import Window
from pnt_core.network import columns
from pnt_core.network.observation import Measurement
from tests.support import model_of, names, outcome_of, worlds


def random_paths(rng, nodes=8, count=24):
    return {
        f"p{n}": [f"n{one}" for one in rng.choice(nodes, rng.integers(1, 5), False)] for n in range(count)
    }


def told(model, name, outcome):
    return Measurement(pnt.Probe.along(model, model.path_index(name)), pnt.Outcome(outcome))


def assert_answers_equal_enumeration(evidence, paths):
    model = evidence.model
    outcomes = [(seen.probe.name, seen.outcome) for seen in evidence.observations]
    possible = worlds(paths, dict(zip(model.elements, model.priors.tolist(), strict=True)), outcomes)
    routes = list(paths.values())
    if_up = [
        {one: p for one, p in possible.items() if one.isdisjoint(routes[n])} for n in evidence.open_paths
    ]
    assert evidence.path_probabilities() == pytest.approx([sum(some.values()) for some in if_up], rel=1e-9)
    proven = frozenset.intersection(*possible)
    assert evidence.exclusions().tolist() == [len(frozenset.intersection(*some) - proven) for some in if_up]


@pytest.mark.parametrize("seed", range(6))
def test_a_sliding_window_and_its_copies_answer_as_enumeration_does(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(posterior, "_FEW_ELEMENTS", 2)
    if seed % 3 == 0:
        monkeypatch.setattr(open_paths, "_WORTH_SLICING", 0)
    rng = np.random.default_rng(seed)
    paths = random_paths(rng, nodes=7)
    model = model_of(paths, priors={"n0": 0.3} if seed < 3 else {})
    window = Window(model, 5)
    for step, name in enumerate(rng.choice(list(paths), 30).tolist()):
        window.add(told(model, name, outcome_of(paths[name], {"n1", "n2", f"n{step // 5}"})))
        assert_answers_equal_enumeration(window.evidence, paths)
        if step % 4 == 0:
            supposed = window.copy()
            supposed.add(told(model, f"p{step % 24}", "up"))
            assert_answers_equal_enumeration(supposed.evidence, paths)


def test_a_window_counts_a_small_group_no_more_once_it_answers_for_every_path(monkeypatch):
    paths = {"ab": "a>b", "ax": "a>x", "bx": "b>x", "x": "x", "y": "y", "z": "z"}
    model, asked, overlaps_of = model_of(paths), [], Overlaps.of
    monkeypatch.setattr(Overlaps, "of", lambda *given: asked.append(given[2].all()) or overlaps_of(*given))
    window = Window(model, 4)
    for word in ["x:down", "y:up", "z:up", "ab:down", "y:up", "z:up", "x:down"]:
        window.add(told(model, *word.split(":")))
        window.evidence.path_probabilities()
    assert asked == [False, True]


@pytest.fixture
def merging(monkeypatch):
    monkeypatch.setattr(evidence_module, "_WORTH_MERGING", 0)
    monkeypatch.setattr(open_paths, "_WORTH_SLICING", 0)


@pytest.mark.usefixtures("merging")
@pytest.mark.parametrize("unknown_every", [3, 99])
def test_the_distinct_view_keeps_the_first_path_of_every_residual(unknown_every):
    left_out = 0
    for seed in range(8):
        paths = random_paths(np.random.default_rng(seed), nodes=10, count=80)
        model = model_of(paths)
        evidence = pnt.Evidence(model)
        while len(evidence.open_paths):
            residuals = {n: evidence.residual(model.elements_of(n)) for n in evidence.open_paths.tolist()}
            firsts = {residual: n for n, residual in reversed(residuals.items())}
            view = evidence.distinct()
            assert set(firsts.values()) <= set(view.open_paths.tolist()) <= set(residuals)
            shown = np.isin(evidence.open_paths, view.open_paths)
            assert view.path_probabilities() == pytest.approx(evidence.path_probabilities()[shown])
            assert view.exclusions().tolist() == evidence.exclusions()[shown].tolist()
            assert view.residual_sizes.tolist() == [len(residuals[n]) for n in view.open_paths]
            left_out += np.count_nonzero(~shown)
            name = f"p{view.open_paths[0]}"
            lost = (1 + len(evidence.observations)) % unknown_every == 0
            evidence.add(told(model, name, "unknown" if lost else outcome_of(paths[name], {"n0"})))
        assert evidence.distinct() is evidence
    assert left_out > 20


@pytest.mark.parametrize("strategy", ["pop", "face"])
def test_merging_paths_changes_no_order(strategy, request):
    case = {"paths": pnt.load_paths(topology="topozoo/TataNld", monitors=25), "failures": 6}
    plain = names(pnt.run(**case, strategy=strategy))
    request.getfixturevalue("merging")
    assert names(pnt.run(**case, strategy=strategy)) == plain


@pytest.mark.usefixtures("merging")
def test_a_subclass_that_decides_what_is_open_is_its_own_distinct_view():
    class OnlyTheLast(pnt.Evidence):
        open_paths = np.array([1])

    evidence = OnlyTheLast(model_of({"p": "a", "q": "a"}))
    assert evidence.distinct() is evidence


@pytest.mark.parametrize("seed", range(3))
def test_groups_are_the_connected_components_and_unchanged_ones_are_kept(seed):
    rng, groups, sets = np.random.default_rng(seed), [], set()
    pool = [frozenset(rng.choice(24, 2, False).tolist()) for _ in range(30)]
    for place in rng.integers(30, size=60):
        sets ^= {pool[place]}
        before, groups = {frozenset(one.sets): one for one in groups}, regrouped(groups, sets)
        parts = nx.connected_components(nx.Graph(map(tuple, sets)))
        expected = {frozenset(one for one in sets if one <= part) for part in parts}
        assert [len(one.sets) for one in groups] == sorted(map(len, expected))
        assert {frozenset(one.sets) for one in groups} == expected
        assert all(before.get(frozenset(one.sets), one) is one for one in groups)


def test_memory_stays_flat_in_a_window():
    rng = np.random.default_rng(0)
    model = model_of(random_paths(rng, nodes=30, count=100))
    window = Window(model, 4)
    for number in range(100):
        window.add(told(model, f"p{number}", "down"))
        window.evidence.path_probabilities(), window.evidence.exclusions()
    kept = vars(window.evidence)["_posterior"]
    assert max(len(one) for one in vars(kept).values() if isinstance(one, dict | list)) <= 4


@pytest.mark.parametrize("count", [7, 8, 9, 70])
def test_the_paths_through_all_of_some_elements(count, monkeypatch):
    monkeypatch.setattr(columns, "_MOST_BITS_KEPT", 2 * count)
    rng = np.random.default_rng(count)
    model = model_of(random_paths(rng, nodes=5, count=count))
    for size in (1, 2, 3) * 4:
        some = rng.choice(len(model.elements), size, False).tolist()
        expected = [set(some) <= set(model.elements_of(path)) for path in range(count)]
        assert model.columns.flags(model.columns.through_all(some)).tolist() == expected
        assert len(vars(model.columns)["_masks"]) <= 3


@pytest.mark.parametrize("count", [0, 1, 200])
def test_distinct_is_numpys_unique(count):
    keys = np.random.default_rng(0).integers(20, size=count)
    _, *expected = np.unique(keys, return_index=True, return_inverse=True)
    assert [part.tolist() for part in distinct(keys)] == [part.tolist() for part in expected]
    assert len(set(marks(count).tolist())) == count
