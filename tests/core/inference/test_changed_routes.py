"""What the evidence makes of route checks, each written out in full."""

from dataclasses import replace

import numpy as np
import pytest

import pnt_core as pnt
from pnt_core.network.observation import Measurement, RouteCheck
from tests.support import model_of


class Network:
    """Each path is named by its hops, which are letters."""

    def __init__(self, paths, **settings):
        self.model = model_of({name: list(name) for name in paths.split()}, **settings)
        self.evidence = pnt.Evidence(self.model)

    def tell(self, name, outcome, crossed=None, round=1, reached=True, changed=None, **parts):
        """With `crossed`, the route was checked."""
        probe = replace(pnt.Probe.along(self.model, self.model.path_index(name)), round=round)
        if crossed is not None:
            changed = "abandoned" in parts if changed is None else changed
            check = RouteCheck(
                (), reached, changed, **{part: self.indices(names) for part, names in parts.items()}
            )
            probe = replace(probe, elements=np.array(self.indices(crossed), int), check=check)
        self.evidence.add(Measurement(probe, pnt.Outcome(outcome)))
        at_once = pnt.Evidence(self.model, self.evidence.observations)
        assert at_once.states() == self.evidence.states()

    def indices(self, names):
        return tuple(map(self.model.elements.index, names))

    def letters(self, elements):
        return "".join(sorted(self.model.names(elements)))

    def those(self, flag):
        return self.letters(np.flatnonzero(getattr(self.evidence, flag)))

    @property
    def routed_around(self):
        return list(map(self.letters, self.evidence.routed_around))

    @property
    def open_paths(self):
        return [self.model.paths[index].id for index in self.evidence.open_paths.tolist()]

    def priors(self, names):
        return self.evidence.priors[list(self.indices(names))].tolist()


def test_what_a_route_has_left_is_no_longer_proven():
    net = Network("sabt sac")
    net.tell("sac", "up", "sac", round=1)
    net.tell("sabt", "up", "st", round=2, abandoned="ab")
    assert (net.those("working"), net.those("abandoned"), net.routed_around) == ("cst", "ab", ["ab"])
    assert (net.those("failed"), net.those("suspect")) == ("", "")


@pytest.mark.parametrize(("crossed", "round", "left"), [(None, 3, "ab"), ("sac", 1, "ab"), ("sac", 2, "b")])
def test_only_a_checked_route_that_is_no_older_clears_an_abandoned_element(crossed, round, left):
    net = Network("sabt sac")
    net.tell("sabt", "up", "st", round=2, abandoned="ab")
    net.tell("sac", "up", crossed, round=round)
    assert (net.those("abandoned"), net.routed_around) == (left, [left])


def test_the_latest_change_sets_the_age_that_a_proof_needs():
    net = Network("sat sau sav")
    net.tell("sat", "up", "st", round=5, abandoned="a")
    net.tell("sau", "up", "su", round=1, abandoned="a")
    net.tell("sav", "up", "sav", round=3)
    assert net.those("abandoned") == "a"


def test_the_same_change_seen_again_casts_no_new_doubt():
    net = Network("sat sau")
    net.tell("sat", "up", "st", round=1, abandoned="a")
    net.tell("sau", "up", "sau", round=2)
    net.tell("sat", "up", "st", round=3, abandoned="a")
    assert (net.those("working"), net.routed_around) == ("astu", [])


@pytest.mark.parametrize(
    ("later", "left"),
    [
        ({"crossed": "sct"}, "ab"),
        ({"crossed": "sbt"}, "a"),
        ({"crossed": "st", "presumed": "b"}, "a"),
        ({"crossed": "s", "reached": False}, "a"),
    ],
)
def test_a_detour_that_is_left_in_turn_is_in_doubt_too(later, left):
    net = Network("sat bc")
    net.tell("sat", "up", "sbt", round=1, abandoned="a")
    net.tell("sat", "up", round=2, abandoned="a", **later)
    assert net.those("abandoned") == left


def test_a_second_detour_abandons_more_of_the_known_route_too():
    net = Network("sabt sbu")
    net.tell("sbu", "up", "sbu", round=1)
    net.tell("sabt", "up", "st", round=1, abandoned="a", presumed="b")
    net.tell("sabt", "up", "st", round=2, abandoned="ab")
    assert net.those("abandoned") == "ab"


def test_a_hop_that_goes_silent_on_an_unchanged_route_is_not_abandoned():
    net = Network("sat")
    net.tell("sat", "up", "sat", round=1)
    net.tell("sat", "up", "st", round=2)
    assert net.those("working") == "ast"


def test_a_route_that_came_back_explains_nothing():
    net = Network("sat")
    net.tell("sat", "up", "st", round=1, abandoned="a")
    net.tell("sat", "up", "st", round=2, presumed="a")
    assert (net.routed_around, net.those("abandoned")) == ([], "a")


def test_one_probe_is_repeated_for_each_proof_that_a_change_outdated():
    net = Network("sat sau sbv sw sabx")
    for name in ("sat", "sau", "sbv", "sw"):
        net.tell(name, "up", name, round=1)
    assert net.evidence.outdated() == []
    net.tell("sabx", "up", "sx", round=2, abandoned="ab")
    assert [(probe.name, probe.index) for probe in net.evidence.outdated()] == [("sbv", 2), ("sau", 1)]


def test_after_two_changes_around_the_same_elements_only_paths_that_can_tell_more_stay_open():
    net = Network("sabt sabu tabu tau tabv")
    net.tell("sabt", "up", "st", abandoned="ab")
    assert net.open_paths == ["sabu", "tabu", "tau", "tabv"]
    net.tell("sabu", "up", "su", abandoned="ab")
    assert net.open_paths == ["tau", "tabv"]
    net.tell("tabv", "up", "tv", abandoned="ab")
    assert (net.open_paths, net.evidence.converged) == (["tau"], False)
    net.tell("tau", "up", "tau")
    assert (net.routed_around, net.evidence.converged) == (["b"], True)


def test_a_path_that_changes_had_closed_opens_again_when_the_routes_come_back():
    net = Network("sat sau tau ax xy")
    net.tell("sat", "up", "st", abandoned="a")
    net.tell("sau", "up", "su", abandoned="a")
    net.tell("ax", "down")
    assert net.open_paths == ["xy"]
    net.evidence.path_probabilities()
    net.tell("sau", "up", "su", round=2, presumed="a")
    assert net.open_paths == ["tau", "xy"]
    works = 1 - net.evidence.probabilities()[net.indices("a")]
    assert net.evidence.path_probabilities()[0] == pytest.approx(works)


def test_the_cause_that_explains_most_changes_comes_first_and_ties_go_to_the_first_element():
    net = Network("sdt set sabcu sabv sabfw")
    for name in ("set", "sdt", "sabcu", "sabv", "sabfw"):
        net.tell(name, "up", name[0] + name[-1], abandoned=name[1:-1])
    assert net.routed_around == ["ab", "d", "e"]


def test_a_later_cause_is_chosen_for_the_changes_that_are_still_unexplained():
    net = Network("sabt sabu sav sbcw scx say")
    for name in ("sabt", "sabu", "sav", "sbcw", "scx", "say"):
        net.tell(name, "up", name[0] + name[-1], abandoned=name[1:-1])
    assert net.routed_around == ["a", "c"]


def test_both_directions_of_a_link_are_one_cause():
    net = Network("abc cba", elements="links", directed=True)
    net.tell("abc", "up", ["b>c"], abandoned=["a>b"])
    assert net.routed_around == ["a>b"]
    net.tell("cba", "up", [], abandoned=["c>b", "b>a"])
    assert net.routed_around == ["a>bb>a"]


@pytest.mark.parametrize("changes", [1, 2, 3])
def test_each_change_halves_the_way_from_the_prior_to_that_of_a_failed_set(changes):
    net = Network("sabt sabu sabv ab", priors={"a": 0.1, "b": 0.3})
    for name in ("sabt", "sabu", "sabv")[:changes]:
        net.tell(name, "up", name[0] + name[-1], abandoned="ab")
    as_failed_set = np.array([0.1, 0.3]) / (1 - 0.9 * 0.7)
    expected = as_failed_set - (as_failed_set - [0.1, 0.3]) / 2**changes
    assert net.priors("ab") == pytest.approx(expected)
    assert net.evidence.probabilities()[list(net.indices("ab"))] == pytest.approx(expected)


def test_changes_never_make_a_failure_certain():
    names = [f"sa{target}" for target in "0123456789"]
    net = Network(" ".join(names))
    for name in names:
        net.tell(name, "up", name[::2], abandoned="a")
    assert net.priors("a") == [0.99]


def test_a_lone_element_does_not_outrank_a_large_group_that_explains_more_nor_fall_below_its_prior():
    net = Network("sabcdt sabcdu sxv syw", priors={"y": 0.8})
    for name in ("sabcdt", "sabcdu", "sxv", "syw"):
        net.tell(name, "up", name[0] + name[-1], abandoned=name[1:-1])
    first, second, third = net.priors("axy")
    assert (second, third) == pytest.approx((0.99 * first, 0.8))


def test_a_presumed_hop_is_less_likely_to_have_failed_but_not_proven():
    net = Network("sat sa", prior=0.2)
    net.tell("sat", "up", "st", presumed="a")
    assert (net.those("presumed"), net.those("working")) == ("a", "st")
    assert net.priors("as") == pytest.approx([1 / 17, 0.2])
    net.tell("sa", "up")
    assert net.those("presumed") == ""


def test_hops_that_forwarded_a_lost_probe_are_proven():
    net = Network("sabt")
    net.tell("sabt", "down", "sabt", reached=False, forwarded="s")
    assert (net.those("working"), net.those("suspect")) == ("s", "abt")


def test_other_routes_share_the_blame_for_a_lost_probe_only_while_routes_are_changing():
    net = Network("sa sb scu")
    net.tell("sa", "down", "sa", reached=False, forwarded="s", alternatives="b")
    assert net.those("failed") == "a"
    net.tell("scu", "up", "su", abandoned="c")
    assert (net.those("failed"), net.those("suspect")) == ("", "ab")
