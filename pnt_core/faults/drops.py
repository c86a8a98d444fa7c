"""Every fault that could drop the dead flows: a spot, the traffic that it hits, and how well that fits.

Costs are in nats. A fault's cost is how unlikely it is to begin with, and how unlikely it makes the flows that pass it.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from pnt_core.faults.casebook import Casebook
from pnt_core.faults.reach import Sighting
from pnt_core.faults.settling import CONTRADICTION, FAINT, cost_at, support_of, without
from pnt_core.faults.stops import Spot, Stops
from pnt_core.faults.ways_back import doubt
from pnt_core.network.batches import Traffic
from pnt_core.network.halting import LOOP, NO_ROUTE
from pnt_core.network.observation import Outcome
from pnt_core.plugins.fault_kinds import SUPPORT, Claim, Hits

LOST, LOST_IF_LARGE = "lost", "lost if large"
"""The symptoms of a flow that loses every packet, and of one that loses every full-size packet."""

_ONE_WAY = 0.5
"""Links fail both ways more often than one way."""
SELECTIVE = 1.0
"""Faults that hit only some traffic are rarer than those that hit all. Which traffic it is costs more."""
_ON_A_LINK = 0.3
"""Routes and filters that tell monitors apart are mostly a router's, and not one link's."""
_BY_SOURCE = 2.5
"""Routers choose by destination, and only a few filters by source."""
_FILTER = 2.0
"""A router can drop all that it forwards over one link, and yet answer across it."""
_MOST_FRESH_WEIGHT = 8
_NEAR, _FAR = 0.1, 0.02
"""A trace stops near a spot, or far from it, if a fault there is so likely to give it."""

Evidence = Mapping[Traffic, float]
"""The dead flows that a spot may have dropped, each with how likely that makes its trace."""


def drops_of(book: Casebook, large: bool = False) -> "Drops | None":
    """None if no flow is dead, or if there are only paths and the paper's inference explains all that are."""

    def drops() -> Drops | None:
        reach = book.reach
        if not (dead := reach.dead(large)):
            return None
        if not (reach.has_flows or large):
            stopped = [reach.small.results[flow] for flow in dead if flow in reach.small.traces]
            if all(seen.outcome is Outcome.DOWN and book.proofs().blamed(seen) for seen in stopped):
                return None
        return Drops(book, large)

    return book.remembered(("drops", large), drops)


def stops_of(book: Casebook, large: bool) -> Stops:
    return book.remembered(("stops", large), lambda: Stops(book.reach, large))


class Drops:
    """The claims on the flows that lose all packets of one size."""

    def __init__(self, book: Casebook, large: bool) -> None:
        self._book, self._routes = book, book.routes
        self._stops = stops = stops_of(book, large)
        self._said_why = {flow: trace for flow, trace in stops.traces.items() if says_why(trace.manner)}
        self._at: dict[Spot, dict[Traffic, float]] = defaultdict(dict)
        for flow, suspects in stops.suspects.items():
            for spot, chance in suspects.items():
                if flow not in self._said_why:
                    self._at[spot][flow] = chance

    def with_unrouted(self, settled: Sequence[Claim]) -> list[Claim]:
        """A flow with no known route can justify no claim, but any claim on its way accounts for it.

        Where claims rest on other flows of its pair, it is theirs alone.
        """
        placed = [claim for claim in settled if claim.places]
        left = [flow for flow in self._stops.dead if flow not in self._stops.suspects]
        accounted: set[Traffic] = set()
        claimed_pairs = {flow.pair for claim in placed for flow in claim.symptoms}
        for position, claim in enumerate(placed):
            of_others = claimed_pairs - {flow.pair for flow in claim.symptoms}
            free = (flow for flow in left if flow.pair not in of_others and self._may_hit(claim.hits, flow))
            own = list(self._stops.may_cross(free, claim.places))
            placed[position] = replace(claim, symptoms={**claim.symptoms, **dict.fromkeys(own, FAINT)})
            accounted.update(own)
        unplaced = (without(claim, accounted) for claim in settled if not claim.places)
        return [*placed, *(claim for claim in unplaced if claim.symptoms)]

    def unplaced(self, kind: str) -> Iterator[Claim]:
        if dead := self._stops.dead:
            yield Claim(kind, (), dict.fromkeys(dead, FAINT))

    def of_all_traffic(self, kind: str) -> Iterator[Claim]:
        for spots, cost in self._sites():
            evidence = self._evidence(spots)
            against = len({flow for spot in spots for flow in self._stops.passed.get(spot, ())})
            if not any(spot.answers for spot in spots):
                against += any(spot.place in self._stops.carried_answers for spot in spots)
            if against * CONTRADICTION < len(evidence) * SUPPORT:
                unlikely = against * CONTRADICTION + doubt(self._stops.perhaps_returned(spots), evidence)
                yield self._claim(kind, spots, Hits(), evidence, cost + unlikely)

    def of_some_monitors(self, kind: str) -> Iterator[Claim]:
        """Those that drop one destination, one source or one pair."""
        choice = math.log(len(self._book.model.paths.ends))
        for spot, evidence in self._traced_spots():
            traced = (
                flow for flow, chance in evidence.items() if flow in self._stops.traces and chance > _FAR
            )
            classes: dict[Hits, dict[Traffic, float]] = {
                hits: {} for flow in traced if self._stops.is_ahead(flow, spot) for hits in _classes_of(flow)
            }
            for flow, chance in evidence.items() if classes else ():
                for hits, share in self._classes_at(flow, spot).items():
                    if share and hits in classes:
                        classes[hits][flow] = chance * share
            passed = self._stops.passing_pairs(spot) if classes else {}
            base = cost_at(self._routes, [spot.place]) + SELECTIVE + _ON_A_LINK * len(spot.place[1:])
            for hits, own in classes.items():
                against = sum(
                    flows
                    for (source, target), flows in passed.items()
                    if hits.source in (None, source) and hits.target in (None, target)
                )
                cost = 2 * choice if hits.source and hits.target else choice + _BY_SOURCE * bool(hits.source)
                if hits.target and not hits.source:
                    cost += doubt(self._stops.answers.perhaps_returned_to(hits.target, spot.place), own)
                if against * CONTRADICTION < len(own) * SUPPORT:
                    yield self._claim(kind, [spot], hits, own, base + cost + against * CONTRADICTION)

    def of_some_flows(self, kind: str) -> Iterator[Claim]:
        """Those that drop a share of the flows, as one dead member of a bundle does."""
        for spots, cost in self._sites():
            evidence = self._evidence(spots, spares_routers=True)
            is_traced = any(
                flow in self._stops.traces and chance > _NEAR for flow, chance in evidence.items()
            )
            if not is_traced or any(spot.place[1:] and spot.answers for spot in spots):
                continue
            passing = len({flow for spot in spots for flow in self._stops.passed.get(spot, ())})
            returned = self._stops.perhaps_returned(spots)
            # A fresh flow is traced because it is dead, so only the known ones show the share.
            known = [
                flow for flow, chance in evidence.items() if flow in self._book.model.flows and chance > _NEAR
            ]
            # Those that were not traced may have died here, or of another fault.
            for dead in {len(known), sum(flow in self._stops.traces for flow in known)}:
                share = (dead + 1) / (dead + passing + sum(returned.values()) + 2)
                spared = -passing * math.log1p(-share) + math.log(dead + passing + 1) / 2
                spared += doubt(returned, evidence, share)
                yield self._claim(
                    kind, spots, Hits(some_flows=True), evidence, cost + 2 * SELECTIVE + spared, share
                )

    def of_refusals(self, kind: str) -> Iterator[Claim]:
        """One for each loop, and for each router or monitor that says in an ICMP error that it drops them."""
        groups: list[tuple[bool, set[str], list[Traffic]]] = []
        # A trace that went all the way round comes first, as those that missed a router may have none in common.
        for flow, trace in sorted(self._said_why.items(), key=lambda item: self._vagueness(item[1])):
            is_loop, routers = trace.manner == LOOP, set(self._stopping(trace))
            for was_loop, known, flows in groups:
                if was_loop == is_loop and known & routers:
                    flows.append(flow)
                    break
            else:
                groups.append((is_loop, routers, [flow]))
        return (self._refusal(kind, flows) for _, _, flows in groups)

    def _refusal(self, kind: str, flows: Sequence[Traffic]) -> Claim:
        """Routers soon run out of ICMP errors, so most traces of such a fault only stop near it."""
        best = flows[0]  # they are sorted by how well their traces show it
        trace, targets = self._said_why[best], {flow.target for flow in flows}
        routers = self._stopping(trace)
        if trace.manner == LOOP:
            routers.sort(key=lambda router: self._keeps_to_its_route(router, trace.hops, best.target))
        spots = [Spot((router,), answers) for router in routers for answers in (False, True)]
        hits = Hits(target=None if len(targets) > 1 else best.target, manner=trace.manner)
        # A firewall may let in the answers to a monitor's own round trips.
        closed = [spot for spot in spots if not self._passes_answers(spot, hits.target)]
        near = {flow: chance for flow, chance in self._evidence(closed).items() if self._may_hit(hits, flow)}
        near |= {flow: chance for flow, chance in self._evidence(spots).items() if hits.may_include(flow)}
        return self._claim(kind, spots, hits, dict.fromkeys(flows, 1.0) | near, 0.0)

    def _passes_answers(self, spot: Spot, monitor: str | None) -> bool:
        pairs = self._stops.passing_pairs(spot)
        return any(source in self._book.model.targets and target == monitor for source, target in pairs)

    def _stopping(self, trace: Sighting) -> list[str]:
        """The router that refuses, or those of the loop. A source that is a router does not answer its own traces."""
        routers = list(dict.fromkeys(map(self._routes.router, trace.routers)))
        is_via_source = trace.manner == LOOP and routers == list(map(self._routes.router, trace.hops[1:2]))
        source = trace.hops[0]
        if is_via_source and any(source not in flow.pair for flow in self._routes.flows_through((source,))):
            return [source, *routers]
        return routers

    def _vagueness(self, trace: Sighting) -> tuple[int, float]:
        routers, hops = (set(map(self._routes.router, own)) for own in (trace.routers, trace.hops))
        return -len(routers), len(hops) / len(trace.hops)

    def _keeps_to_its_route(self, router: str, hops: tuple[str, ...], target: str) -> bool:
        taken = {place for place in self._routes.along(hops) if place[1:] and place[0] == router}
        return taken <= {self._routes.along(way)[1] for way in self._routes.onward(router, target)}

    def _sites(self) -> Iterator[tuple[list[Spot], float]]:
        """Each spot alone, each link in both directions, and each segment, with what a fault there costs."""
        for segment in self._routes.segments(spot.place for spot in self._at):
            yield list(map(Spot, segment)), cost_at(self._routes, segment)
        can_fail_one_way = self._book.model.directed or self._book.model.paths[0].flow
        for spot in self._at:
            if not (self._routes.can_fail(spot.place) or (spot.place[1:] and self._book.reach.has_flows)):
                continue
            cost = cost_at(self._routes, [spot.place])
            if len(spot.place) == 1:
                yield [spot], cost
                continue
            cost += _FILTER * spot.answers
            backs = [Spot(back) for back in self._routes.opposites(spot.place)]
            if can_fail_one_way:
                yield [spot], cost + _ONE_WAY + _FILTER * spot.answers
                backs = [back for back in backs if back in self._at]
            yield from (
                ([spot, back], cost) for back in backs if spot.answers or back > spot or back not in self._at
            )

    def _traced_spots(self) -> Iterator[tuple[Spot, Evidence]]:
        for spot, evidence in self._at.items():
            if self._routes.can_fail(spot.place) and not (spot.place[1:] and spot.answers):
                yield spot, evidence

    def _may_hit(self, hits: Hits, flow: Traffic) -> bool:
        """Its packets or, on a round trip, their answers."""
        is_answer = flow.target in self._book.model.targets and hits.target == flow.source and not hits.source
        return is_answer or hits.may_include(flow)

    def _classes_at(self, flow: Traffic, spot: Spot) -> dict[Hits, float]:
        """Each with the chance that it includes the flow there. What is sent to a monitor includes its answers."""
        if not self._stops.is_ahead(flow, spot):
            return {Hits(target=flow.source): 1.0}
        classes = dict.fromkeys(_classes_of(flow), 1.0)
        if flow.target in self._book.model.targets:
            classes[Hits(target=flow.source)] = self._stops.answers.share_through(flow.pair, spot.place)
        return classes

    def _evidence(self, spots: Iterable[Spot], spares_routers: bool = False) -> Evidence:
        evidence: dict[Traffic, float] = {}
        for spot in spots:
            for flow, chance in self._at.get(spot, {}).items():
                if not spares_routers or self._stops.may_spare_routers(flow, spot):
                    evidence[flow] = max(chance, evidence.get(flow, 0))
        return evidence

    def _claim(
        self,
        kind: str,
        spots: Sequence[Spot],
        hits: Hits,
        evidence: Evidence,
        cost: float,
        share: float = 1.0,
    ) -> Claim:
        places = tuple(dict.fromkeys(spot.place for spot in spots))
        # A trace has shown where a flow dies, so those are the best witnesses.
        flows = sorted(evidence, key=lambda flow: flow not in self._stops.traces)
        symptoms = {}
        # Where whole pairs die or pass, the fault may choose by addresses alone.
        splits_pairs = share < 1 and any(flow.pair in self._stops.answers.arriving for flow in flows)
        for flow, weight in self._weights(flows).items():
            is_own_draw = flow in self._book.model.flows and not self._stops.answers.is_echo(flow)
            draws = 1.0 if is_own_draw else weight
            if splits_pairs:
                draws += self._stops.stands_for.get(flow, 0.0)
            symptoms[flow] = support_of(evidence[flow], weight) + draws * math.log(share)
        return Claim(kind, places, symptoms, cost, hits=hits)

    def _weights(self, flows: Iterable[Traffic]) -> dict[Traffic, float]:
        """A fresh flow is traced because it is dead, and those that pass are not. So all of them count as a few."""
        known = self._book.model.flows
        weights = {flow: self._stops.weights.get(flow, 1.0) for flow in flows}
        fresh = sum(weight for flow, weight in weights.items() if flow not in known)
        if fresh <= _MOST_FRESH_WEIGHT:
            return weights
        scale = _MOST_FRESH_WEIGHT / fresh
        return {flow: weight if flow in known else scale * weight for flow, weight in weights.items()}


def _classes_of(flow: Traffic) -> tuple[Hits, ...]:
    return Hits(None, flow.target), Hits(flow.source), Hits(flow.source, flow.target)


def says_why(manner: str) -> bool:
    return bool(manner) and manner not in NO_ROUTE
