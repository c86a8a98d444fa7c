"""The one place that picks the fewest claims that explain the symptoms, and says which claims are one fault.

A set of claims is worth the best support that each symptom gets from any of them, less their costs. So a symptom
that one fault explains is no evidence for another.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pnt_core.base.arrays import Floats
from pnt_core.network.batches import Traffic
from pnt_core.network.devices import is_address
from pnt_core.network.halting import LOOP
from pnt_core.network.route_map import Place, RouteMap
from pnt_core.plugins.fault_kinds import SUPPORT, Claim, FaultKind, Hits

CONTRADICTION = 6.0
"""What a claim costs for each flow that it would have harmed, and that is unharmed."""
FAINT = 1e-6
"""The support of a symptom that a claim accounts for, but that is no reason to make it."""
MOST_PLACES = 6
"""How many routers and links a finding names at most."""

_FAULT = 4.0
"""What any fault costs beyond its prior, as the priors are for networks with far more failures than real ones."""
_HIGHEST_PRIOR = 0.95
"""Above this a claim would cost nothing, and be made with no symptom of its own."""
_RULED_OUT = 4.0
"""What it costs to blame a link where the config lets only routers fail. Flows can leave no other choice."""
_SEGMENT = 1.5
"""A triangle of routers is more often three links than a switch or a tunnel."""
_LEAST_SHARE = 0.015
"""A rival that is less likely than this, as a share of the likeliest, is not named."""
_LEAST_PROBABILITY = 0.8
"""With less than this in its named places, a claim is too vague to state."""
_SHORT_OF_PROOF = 0.999

Kinds = Mapping[str, FaultKind[Any]]


def cost_at(routes: RouteMap, places: Sequence[Place]) -> float:
    prior = min(_HIGHEST_PRIOR, max(map(routes.prior, places)))
    is_segment = len(routes.sites(places)) > 1
    return (
        _FAULT
        + _SEGMENT * is_segment
        + _RULED_OUT * (not any(map(routes.can_fail, places)))
        + math.log((1 - prior) / prior)
    )


def support_of(chance: float, weight: float) -> float:
    """For a symptom that a claim would give with this chance. Alike ones share one `weight`."""
    return SUPPORT + weight * math.log(chance)


def claims_along(
    routes: RouteMap,
    kind: str,
    suffering: Mapping[Traffic, Sequence[Place]],
    unharmed: Iterable[Sequence[Place]],
) -> list[Claim]:
    """For symptoms that say nothing of where on their route they arose."""
    crossing: dict[Place, list[Traffic]] = defaultdict(list)
    for flow, places in suffering.items():
        for place in filter(routes.can_fail, places):
            crossing[place].append(flow)
    spared = Counter(place for places in unharmed for place in places)
    sites: list[tuple[Place, ...]] = [(place,) for place in crossing]
    sites += [
        (link, back)
        for link in crossing
        if link[1:]
        for back in routes.opposites(link)
        if back in crossing and link < back
    ]
    sites += routes.segments(crossing)
    claims = [
        Claim(
            kind,
            site,
            {flow: SUPPORT for place in site for flow in crossing.get(place, ())},
            cost_at(routes, site) + CONTRADICTION * sum(spared[place] for place in site),
        )
        for site in sites
    ]
    return [*claims, Claim(kind, (), dict.fromkeys(suffering, FAINT))] if suffering else []


def settle(routes: RouteMap, claims: Sequence[Claim]) -> list[Claim]:
    """`claims` compete for the same symptoms. One with no place keeps the symptoms that are left."""
    given = [claim for claim in claims if claim.places and claim.cost is None]
    taken = {flow for claim in given for flow in claim.symptoms}
    rivals = [without(claim, taken) for claim in claims if claim.places and claim.cost is not None]
    rivals = [claim for claim in rivals if claim.symptoms]
    settled = [*given, *_Contest(routes, rivals).winners()] if rivals else given
    explained = {flow for claim in settled for flow in claim.symptoms}
    for unplaced in (claim for claim in claims if not claim.places):
        if (left := without(unplaced, explained)).symptoms:
            settled.append(left)
            explained.update(left.symptoms)
    return settled


def is_same_fault(routes: RouteMap, claim: Claim, other: Claim, kinds: Kinds) -> bool:
    """Two faults in one place differ in their kind or their traffic. Two looks at one fault may differ in detail."""
    if is_sign_of(routes, claim, other, kinds) or is_sign_of(routes, other, claim, kinds):
        return True
    if not _readings(claim).isdisjoint(_readings(other)):
        return True
    symptoms = {
        kinds[own.kind].symptom or own.kind if own.kind in kinds else own.kind for own in (claim, other)
    }
    if len(symptoms) > 1 or claim.symptoms.keys().isdisjoint(other.symptoms):
        return False
    return not (claim.places and other.places) or any(
        _lies_at(routes, place, rival) or _lies_at(routes, rival, place)
        for place in claim.places
        for rival in other.places
    )


def is_sign_of(routes: RouteMap, sign: Claim, cause: Claim, kinds: Kinds) -> bool:
    """Whether `cause` has the symptoms of `sign` as a side effect, as a full queue both loses and delays."""
    if cause.kind not in kinds or sign.kind not in kinds[cause.kind].also_causes:
        return False
    if cause.hits.manner == LOOP:  # a wrong route moves the flows that escape it, wherever they then go
        elsewhere = without(sign, set(filter(cause.hits.may_include, sign.symptoms)))
        return bool(cause.hits.target) and may_be_renamed(elsewhere, {cause.hits.target})
    origins = _likeliest(cause) if cause.hits == Hits() else ()
    return any(_lies_at(routes, place, origin) for place in sign.places for origin in origins)


def may_be_renamed(moved: Claim, redirected: Collection[str | None]) -> bool:
    """Whether its flows may only seem to have moved, since the routes to the `redirected` monitors have changed.

    Some routers answer a trace from the interface toward the asker, and so now give another address.
    """
    has_addresses = any(is_address(hop) for place in moved.places for hop in place)
    return all(has_addresses and flow.source in redirected for flow in moved.symptoms)


def without(claim: Claim, flows: set[Traffic]) -> Claim:
    if flows.isdisjoint(claim.symptoms):
        return claim
    return replace(
        claim, symptoms={flow: support for flow, support in claim.symptoms.items() if flow not in flows}
    )


def _likeliest(claim: Claim) -> Sequence[Place]:
    return claim.rivals[0].places if claim.rivals else claim.places


def _readings(claim: Claim) -> set[object]:
    return {(rival.kind, rival.hits, place) for rival in claim.rivals or [claim] for place in rival.places}


def _lies_at(routes: RouteMap, sign: Place, cause: Place) -> bool:
    """A router's trouble shows on its links."""
    return sign == cause or (len(cause) == 1 and cause[0] in routes.ends(sign))


class _Contest:
    """Greedy choice, and then each winner is put to the test of doing without it."""

    def __init__(self, routes: RouteMap, claims: Sequence[Claim]) -> None:
        self._routes, self._claims = routes, claims
        flows = dict.fromkeys(flow for claim in claims for flow in claim.symptoms)
        self._numbers = {flow: number for number, flow in enumerate(flows)}
        self._flows = np.array([self._numbers[flow] for claim in claims for flow in claim.symptoms])
        self._supports = np.array([support for claim in claims for support in claim.symptoms.values()])
        self._starts = np.cumsum([0, *(len(claim.symptoms) for claim in claims)])
        self._costs = np.array([claim.cost for claim in claims], float)

    def winners(self) -> Iterator[Claim]:
        chosen = self._completed([])
        untested = list(chosen)
        while untested:
            without = untested.pop()
            if without in chosen:
                rest = [number for number in chosen if number != without]
                # Two small faults can beat one wide claim, and would never be tried while it has a twin.
                tries = (self._completed(rest, banned) for banned in ([without], self._as_wide_as(without)))
                instead = max(tries, key=self._worth)
                if self._worth(instead) > self._worth(chosen) + FAINT:
                    chosen, untested = instead, list(instead)
        winners = {
            number: self._with_rivals(number, [other for other in chosen if other != number])
            for number in chosen
        }
        stated = [number for number, winner in winners.items() if winner]
        for number, winner in winners.items():
            if winner:
                yield replace(
                    winner,
                    symptoms=self._own_symptoms(number, [other for other in stated if other != number]),
                )

    def _as_wide_as(self, number: int) -> list[int]:
        """The claims that have all the symptoms of this one."""
        own = self._flows[self._starts[number] : self._starts[number + 1]]
        shared = np.add.reduceat(np.isin(self._flows, own).astype(int), self._starts[:-1])
        return [int(other) for other in np.flatnonzero(shared == len(own))]

    def _completed(self, chosen: list[int], banned: Sequence[int] = ()) -> list[int]:
        """`chosen`, with each claim added that is worth its cost, and each left out that no longer is."""
        chosen = list(chosen)
        while True:
            gains = self._gains(chosen)
            gains[[*chosen, *banned]] = -np.inf
            if gains[best := int(gains.argmax())] <= 0:
                break
            chosen.append(best)
        for number in list(chosen):
            others = [other for other in chosen if other != number]
            if self._worth(others) >= self._worth(chosen):
                chosen = others
        return chosen

    def _with_rivals(self, number: int, others: list[int]) -> Claim | None:
        """Its rivals are the claims that could take its place, each as likely as the whole would be with it."""
        gains = self._gains(others)
        gains[others] = -np.inf
        weights = np.exp(gains - gains[number])
        weights /= weights.sum() + math.exp(-gains[number])
        by_site: dict[frozenset[frozenset[str]], list[int]] = defaultdict(list)
        for rival in np.argsort(-weights, kind="stable")[: np.count_nonzero(weights > FAINT)].tolist():
            by_site[frozenset(map(self._routes.ends, self._claims[rival].places))].append(rival)
        sites = sorted(by_site.values(), key=lambda own: -round(weights[own].sum(), 9))
        named = [
            own for own in sites[:MOST_PLACES] if weights[own].sum() >= _LEAST_SHARE * weights[sites[0]].sum()
        ]
        probability = float(sum(weights[own].sum() for own in named))
        if probability < _LEAST_PROBABILITY:
            return None
        rivals = tuple(
            replace(self._claims[rival], probability=float(weights[rival]))
            for own in named
            for rival in own
            if weights[rival] >= _LEAST_SHARE * weights[own[0]]
        )
        # Each site is named as its likeliest claim has it, so that a link is not named in a direction that works.
        places = tuple(dict.fromkeys(place for own in named for place in self._claims[own[0]].places))
        return replace(
            rivals[0],
            places=places,
            probability=min(probability, _SHORT_OF_PROOF),
            rivals=rivals,
        )

    def _own_symptoms(self, number: int, others: list[int]) -> dict[Traffic, float]:
        """Those that no other claim explains better. The ones that only this claim explains come first."""
        elsewhere = self._best(others).tolist()
        symptoms = self._claims[number].symptoms
        margins = {flow: support - elsewhere[self._numbers[flow]] for flow, support in symptoms.items()}
        return {
            flow: symptoms[flow]
            for flow in sorted(margins, key=lambda flow: -margins[flow])
            if margins[flow] >= 0
        }

    def _best(self, chosen: Iterable[int]) -> Floats:
        """For each symptom, its best support."""
        best = np.zeros(len(self._numbers))
        for number in chosen:
            own = slice(self._starts[number], self._starts[number + 1])
            best[self._flows[own]] = np.maximum(best[self._flows[own]], self._supports[own])
        return best

    def _gains(self, chosen: Iterable[int]) -> Floats:
        """For each claim, what adding it would be worth."""
        further = np.maximum(self._supports - self._best(chosen)[self._flows], 0)
        gains: Floats = np.add.reduceat(further, self._starts[:-1]) - self._costs
        return gains

    def _worth(self, chosen: list[int]) -> float:
        return float(self._best(chosen).sum() - self._costs[chosen].sum())
