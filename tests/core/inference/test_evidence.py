import pytest
from hypothesis import given
from hypothesis import strategies as st

import pnt_core as pnt
from pnt_core.inference.window import Window
from tests.support import EXAMPLE, evidence_of, model_of, networks, worlds

any_outcome = st.sampled_from(["up", "down", "unknown"])


def any_results(paths):
    return st.lists(st.tuples(st.sampled_from(list(paths)), any_outcome), max_size=25)


@given(networks(), st.data())
def test_one_by_one_equals_all_at_once_even_with_contradictions(network, data):
    model = model_of(network[0])
    session = pnt.Session(model)
    for name, outcome in data.draw(any_results(network[0])):
        session.tell(name, outcome)
        stepwise, whole = session.evidence, pnt.Evidence(model, session.evidence.observations)
        assert set(stepwise.failed_sets) == set(whole.failed_sets)
        assert stepwise.open_paths.tolist() == whole.open_paths.tolist()
        assert stepwise.path_probabilities() == pytest.approx(whole.path_probabilities())


def test_a_contradiction_revives_the_set_that_it_had_hidden():
    model = model_of({"short": "a", "long": "a>b", "other": "a>c"})
    evidence = evidence_of(model, [("short", "down"), ("long", "down"), ("other", "up")])
    assert [seen.probe.name for seen in evidence.unexplained] == ["short"]
    assert evidence.states() == ["working", "failed", "working"]


def test_unknown_is_no_evidence():
    evidence = evidence_of(model_of(EXAMPLE), [("m1", "unknown")])
    assert set(evidence.states()) == {"unknown"}
    assert evidence.open_paths.tolist() == [1, 2, 3, 4, 5]


def test_ties_within_a_billionth_go_to_the_lowest_index():
    evidence = pnt.Evidence(model_of(EXAMPLE))
    assert evidence.best([0, 1, 1 + 1e-10, 0, 0, 0]).path == 1
    assert evidence.best([0, 1, 1 + 1e-8, 0, 0, 0]).path == 2


@given(networks(most_nodes=6), st.integers(1, 8), st.data())
def test_the_window_is_consistent_after_every_step(network, size, data):
    paths = network[0]
    model = model_of(paths)
    session = pnt.Session(model, "dpop", {"window": max(size, len(model.greedy_cover()))})
    told = []
    for outcome in data.draw(st.lists(any_outcome, max_size=25)):
        # Any path may be told, not only the one that was asked for.
        told.append((data.draw(st.sampled_from([session.ask().name, *paths])), outcome))
        session.tell(*told[-1])
        kept = [(seen.probe.name, seen.outcome) for seen in session.evidence.observations]
        assert 1 <= len(kept) <= session.window
        assert kept == told[-len(kept) :]
        assert worlds(paths, dict.fromkeys(model.elements, 0.1), [one for one in kept if one[1] != "unknown"])


@pytest.mark.parametrize(
    ("told", "kept"),
    [
        ("x:up ab:up y:up bc:up z:up ac:down", "z ac"),
        ("x:up ab:down y:up abc:up", "y abc"),
        ("ab:down x:up bc:up y:up ac:up", "y ac"),
        ("ab:down x:up ac:up", "ab x ac"),
    ],
)
def test_a_contradiction_drops_its_latest_party_and_all_older(told, kept):
    model = model_of({name: list(name) for name in ["x", "y", "z", "ab", "bc", "ac", "abc"]})
    window = Window(model, 10)
    for seen in evidence_of(model, [word.split(":") for word in told.split()]).observations:
        window.add(seen)
    assert [seen.probe.name for seen in window.evidence.observations] == kept.split()
