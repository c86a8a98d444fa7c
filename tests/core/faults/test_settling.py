"""The fewest claims that explain the symptoms, their probabilities, and which claims are one fault."""

import math
from dataclasses import replace

import pytest

from pnt_core.faults.catalogue import kinds_of
from pnt_core.faults.settling import (
    CONTRADICTION,
    FAINT,
    MOST_PLACES,
    claims_along,
    cost_at,
    is_same_fault,
    is_sign_of,
    settle,
    support_of,
)
from pnt_core.plugins.fault_kinds import SUPPORT, Claim, Hits
from tests.core.faults.cases import Case, both_ways, claim, names, places

CASE = Case(*both_ways("a r s b", "c r s d"))
ROUTES = CASE.routes
X, Y, Z, W = CASE.model.flows
LAN = both_ways("a r s b", "a r u c", "b s u c")


def settled(*claims):
    return {names(own.places): own for own in settle(ROUTES, claims)}


def rival(at, cost, *flows):
    return claim(at, *(flows or [X]), cost=cost)


def test_a_cost_follows_the_odds_of_the_likeliest_place():
    routes = Case(*LAN, priors={"r": 0.5, "r>s": 0.2}).routes
    usual = cost_at(routes, places("s"))
    assert usual - cost_at(routes, places("r")) == pytest.approx(math.log(9))
    assert usual - cost_at(routes, places("s>r r>s")) == pytest.approx(math.log(9 / 4))
    assert math.log(9) < usual < cost_at(routes, places("u>r u>s")) < SUPPORT
    assert usual < cost_at(Case(*LAN, elements="nodes").routes, places("r>s")) < SUPPORT
    assert support_of(math.exp(-4), 0.5) == SUPPORT - 2


def test_each_place_on_a_suffering_route_is_a_claim_that_unharmed_flows_speak_against():
    suffering, unharmed = {X: places("r r>s s"), Y: places("s s>r")}, [places("r r>s"), places("r")]
    claims = {names(own.places): own for own in claims_along(ROUTES, "slow", suffering, unharmed)}
    usual = cost_at(ROUTES, places("s"))
    found = {
        at: (list(own.symptoms), own.cost and round((own.cost - usual) / CONTRADICTION, 6))
        for at, own in claims.items()
    }
    assert found == {
        "r": ([X], 2),
        "r>s": ([X], 1),
        "s": ([X, Y], 0),
        "s>r": ([Y], 0),
        "r>s s>r": ([X, Y], 1),
        "": ([X, Y], None),
    }
    assert {own.kind for own in claims.values()} == {"slow"} and claims[""].symptoms == {X: FAINT, Y: FAINT}
    assert claims_along(ROUTES, "slow", {}, unharmed) == []


def test_a_switch_is_a_claim_and_what_cannot_fail_is_none():
    claims = claims_along(Case(*LAN, elements="links").routes, "slow", {X: places("r r>s")}, [])
    assert {"r>s", "r>s r>u", "r>s u>s"} <= {names(own.places) for own in claims}
    assert all(list(own.symptoms) == [X] and own.places != places("r") for own in claims)


def test_rivals_are_as_likely_as_their_costs_say():
    costs = {"s": 5 + math.log(3), "r": 5, "a": 5 + math.log(1000)}
    (winner,) = settle(ROUTES, [rival(at, cost) for at, cost in costs.items()])
    total = 1 + 1 / 3 + 1 / 1000
    assert (names(winner.places), winner.cost, winner.probability) == ("r s", 5, 0.999)
    assert [own.probability for own in winner.rivals] == pytest.approx([1 / total, 1 / 3 / total])


def test_a_claim_that_is_barely_worth_its_cost_is_not_stated():
    assert settled(rival("r", SUPPORT - math.log(9)))["r"].probability == pytest.approx(0.9)
    assert settled(rival("r", SUPPORT - math.log(3))) == settled(rival("r", SUPPORT + 1)) == {}


@pytest.mark.parametrize(
    ("rivals", "probability"), [(MOST_PLACES + 1, MOST_PLACES / (MOST_PLACES + 1)), (20, None)]
)
def test_too_many_equal_places_leave_the_symptom_unplaced(rivals, probability):
    (found,) = settle(ROUTES, [*(rival(f"r{number}", 5) for number in range(rivals)), claim("", X)])
    assert (len(found.places), found.probability) == (
        MOST_PLACES * bool(probability),
        pytest.approx(probability),
    )


def test_a_link_is_named_in_its_likeliest_direction_with_the_weight_of_both():
    (winner,) = settle(ROUTES, [rival("r", 5), rival("r>s", 5.2), rival("s>r", 5.3), rival("r>s s>r", 15)])
    assert names(winner.places) == "r>s r"
    assert [names(own.places) for own in winner.rivals] == ["r>s", "s>r", "r"]


def test_one_fault_beats_two_unless_it_costs_more():
    small = rival("a", 5, X), rival("b", 5, Y)
    assert list(settled(*small, rival("r", 9, X, Y))) == ["r"]
    assert len(settled(*small, rival("r", 16, X, Y), rival("s", 16, X, Y))) == 2
    assert sorted(settled(*small, rival("r", 16, X, Y))) == ["a", "b"]


def test_a_greedy_first_choice_is_dropped_when_the_others_cover_it():
    found = settled(rival("r", 4, Y, Z), rival("a", 5, X, Y), rival("b", 5, Z, W))
    assert {at: list(own.symptoms) for at, own in found.items()} == {"a": [X, Y], "b": [Z, W]}


def test_a_symptom_goes_to_the_claims_that_explain_it_best_and_sole_ones_come_first():
    first = Claim("dead", places("a"), {Z: SUPPORT - 0.5, W: SUPPORT, X: SUPPORT}, 5)
    second = Claim("dead", places("b"), {Z: SUPPORT, W: SUPPORT, Y: SUPPORT}, 5)
    assert {at: list(own.symptoms) for at, own in settled(first, second).items()} == {
        "a": [X, W],
        "b": [Y, Z, W],
    }


def test_a_settled_claim_keeps_its_symptoms_and_unplaced_ones_share_the_rest():
    claims = (
        claim("", X, Y, Z),
        claim("", Z, W),
        claim("", W),
        claim("r", X),
        rival("s", 5, X),
        rival("a", 5, X, Y),
    )
    found = [(names(own.places), list(own.symptoms)) for own in settle(ROUTES, claims)]
    assert found == [("r", [X]), ("a", [Y]), ("", [Z]), ("", [W])]


LOOP = claim("r s", X, hits=Hits(target="b", manner="loop"))
EITHER = replace(claim("r s", X), rivals=(claim("r", X), claim("s", X, kind="partial")))


@pytest.mark.parametrize(
    ("sign", "cause", "is_sign"),
    [
        (claim("r>s", Y, kind="rerouted"), claim("r", X), True),
        (claim("r>s", Y, kind="slow"), claim("r>s", X, kind="lossy"), True),
        (claim("r", Y, kind="rerouted"), claim("r>s", X), False),
        (claim("s>r", Y, kind="rerouted"), claim("r>s", X), False),
        (claim("r", Y, kind="slow"), claim("r", X), False),
        (claim("r", Y, kind="rerouted"), claim("r", X, kind="unheard of"), False),
        (claim("r", Y, kind="rerouted"), claim("r", X, hits=Hits(some_flows=True)), False),
        (claim("r", Y, kind="rerouted"), EITHER, True),
        (claim("s", Y, kind="rerouted"), EITHER, False),
        (claim("c", X, kind="rerouted"), LOOP, True),
        (claim("c", X, kind="rerouted"), replace(LOOP, hits=Hits(manner="loop")), False),
        (claim("r", X, Y, kind="rerouted"), LOOP, False),
        (claim("10.0.0.1", X, Y, kind="rerouted"), LOOP, True),
        (claim("10.0.0.1", Y, Z, kind="rerouted"), LOOP, False),
    ],
)
def test_a_side_effect_lies_at_its_cause(sign, cause, is_sign):
    kinds = kinds_of(CASE.scope)
    assert is_sign_of(ROUTES, sign, cause, kinds) is is_sign
    assert not is_sign or (
        is_same_fault(ROUTES, sign, cause, kinds) and is_same_fault(ROUTES, cause, sign, kinds)
    )


@pytest.mark.parametrize(
    ("first", "second", "is_same"),
    [
        (claim("r", X), claim("s r", Y), True),
        (claim("r", X), claim("r", Y, hits=Hits("b")), False),
        (claim("r", X), claim("r>s", X, kind="partial"), True),
        (claim("r", X), claim("r>s", Y), False),
        (claim("r", X), claim("s", X), False),
        (claim("r", X), claim("", X), True),
        (claim("r", X), claim("r", X, kind="mtu"), False),
        (claim("r", X, kind="slow"), claim("r", X, kind="monitor"), False),
        (claim("r", X, kind="new"), claim("r", X, kind="other"), False),
        (claim("r", X, kind="new"), claim("", X, kind="new"), True),
        (EITHER, claim("s", Y, kind="partial"), True),
        (EITHER, claim("s", Y), False),
    ],
)
def test_two_looks_at_one_fault_share_a_reading_or_a_symptom_and_a_place(first, second, is_same):
    kinds = kinds_of(CASE.scope)
    assert (
        is_same_fault(ROUTES, first, second, kinds) is is_same_fault(ROUTES, second, first, kinds) is is_same
    )
