import pytest
from hypothesis import given
from hypothesis import strategies as st

import pnt_core as pnt
from pnt_core.inference import group
from pnt_core.inference.window import Window, window_size
from pnt_core.network.observation import Measurement
from tests.support import model_of

MODEL = model_of({name: list(name) for name in ["x", "y", "ab", "bc", "ac", "abc"]})


def results(told):
    pairs = (word.split(":") for word in told.split())
    return [
        Measurement(pnt.Probe.along(MODEL, MODEL.path_index(name)), pnt.Outcome(how)) for name, how in pairs
    ]


def window_of(size, told, **more):
    window = Window(MODEL, size, **more)
    window.extend(results(told))
    return window


def kept(window):
    return " ".join(seen.probe.name for seen in window.evidence.observations)


@pytest.mark.filterwarnings("error")
def test_the_size_is_half_again_the_cover_unless_one_is_asked_for():
    assert [window_size(MODEL, asked) for asked in (None, 3, 9)] == [5, 3, 9]
    assert window_size(model_of({"p": "a"}, elements="nodes"), None) == 2
    with pytest.warns(
        pnt.PntWarning, match=r"window of 2 .* takes 3\), so some elements will have no verdict$"
    ):
        assert window_size(MODEL, 2) == 2


def test_only_the_oldest_result_leaves_a_full_window():
    window = window_of(3, "x:up y:down ab:up bc:up")
    assert kept(window) == "y ab bc"
    window.make_room()
    window.make_room()
    assert kept(window) == "ab bc"


def test_a_window_of_no_size_keeps_even_contradictions():
    window = window_of(None, "x:up ab:down")
    assert kept(window) == "x ab"
    window.extend(results("y:up"))
    window.add(*results("abc:up"))
    assert kept(window) == "x ab y abc"


def test_an_unknown_result_takes_no_part_in_a_contradiction():
    assert kept(window_of(9, "ab:up x:up ab:unknown y:up ab:down")) == "x ab y ab"


def test_a_result_that_contradicts_itself_empties_the_window():
    window = window_of(9, "x:up y:up")
    window.add(Measurement(pnt.Probe("nothing", MODEL.elements_of(0)[:0]), pnt.Outcome.DOWN))
    assert kept(window) == ""


def test_a_copy_goes_its_own_way():
    window = window_of(2, "x:up y:up")
    twin = window.copy()
    twin.add(*results("ab:up"))
    assert (kept(window), kept(twin), kept(window.fresh())) == ("x y", "y ab", "")


def test_sampling_is_remembered_after_its_evidence_has_left(monkeypatch):
    monkeypatch.setattr(group, "MAX_PAIRS", 1)
    window = window_of(2, "x:up y:up ab:down bc:down")
    assert window.exact is True
    window.evidence.probabilities()
    assert window.exact is False
    window.extend(results("x:up y:up x:up"))
    assert (window.evidence.exact, window.exact) == (True, False)


def test_a_window_and_its_copies_sample_with_its_seed(monkeypatch):
    monkeypatch.setattr(group, "MAX_PAIRS", 1)
    told = "ab:down bc:down"
    for seed, window in [(0, window_of(2, told)), (7, window_of(2, told, seed=7).copy())]:
        expected = pnt.Evidence(MODEL, results(told), seed).probabilities()
        assert window.evidence.probabilities().tolist() == expected.tolist()


@given(
    st.integers(1, 4),
    st.lists(st.tuples(st.sampled_from(["x", "ab", "bc", "ac", "abc"]), st.sampled_from(["up", "down"]))),
)
def test_what_a_window_holds_does_not_depend_on_how_often_it_is_looked_at(size, told):
    watched, neglected = Window(MODEL, size), Window(MODEL, size)
    for seen in results(" ".join(map(":".join, told))):
        watched.add(seen)
        assert not watched.evidence.unexplained
        neglected.add(seen)
    assert neglected.evidence.observations == watched.evidence.observations


def test_a_window_that_nobody_looks_at_weighs_nothing(monkeypatch):
    monkeypatch.delattr("pnt_core.inference.window.evidence_on")
    window = window_of(2, "x:up y:up")
    window.add(*results("ab:down"))
    monkeypatch.undo()
    assert kept(window) == "y ab"
