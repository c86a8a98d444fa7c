import pytest

import pnt_core as pnt
from tests.support import model_of, states

PATHS = {"there": "a > b > c", "back": "c > b > a", "short": "a > b"}


def crossed(model, path):
    return model.names(model.elements_of(model.path_index(path)))


def test_a_path_crosses_only_its_own_direction():
    model = model_of(PATHS, elements="links", directed=True)
    assert (crossed(model, "there"), crossed(model, "back")) == (["a>b", "b>c"], ["b>a", "c>b"])


def test_a_round_trip_with_no_known_way_back_returns_as_it_went():
    assert crossed(model_of(PATHS, elements="links", directed=True, round_trip=True), "short") == [
        "a>b",
        "b>a",
    ]


def test_a_one_way_fault_is_found_and_the_other_way_works():
    result = pnt.run(paths=PATHS, elements="links", directed=True, fail=["b > c"])
    assert (result.failed, states(result)["c>b"]) == (["b>c"], "working")


def test_a_whole_link_means_both_directions():
    assert pnt.run(paths=PATHS, directed=True, fail=["c--b"]).truth == ["b>c", "c>b"]
    with pytest.raises(pnt.InputError, match="two directions: c>b and b>c"):
        model_of(PATHS, elements="links", directed=True).element_index("c--b")


def test_generated_paths_go_both_ways_unless_told_not_to():
    network = {"topology": "topozoo/Bics", "monitors": 4, "directed": True}
    assert len(pnt.load_paths(**network)) == 12
    assert len(pnt.load_paths(**network, routing={"ordered": False})) == 6
