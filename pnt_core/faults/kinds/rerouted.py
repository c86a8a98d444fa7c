"""Elements that routes avoid. A link that any flow still crosses is none: a new hash moves flows off healthy ones."""

import math
from collections import Counter
from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import takewhile

from pnt_core.faults.casebook import Casebook
from pnt_core.faults.phrases import paths_that, places_in_words
from pnt_core.faults.requests import Rounds, fresh_flows, path_probes, spread, traces
from pnt_core.faults.settling import MOST_PLACES, may_be_renamed
from pnt_core.network.batches import Traffic
from pnt_core.network.discovered import DETOUR
from pnt_core.network.observation import Observation, Probe
from pnt_core.network.route_map import Place
from pnt_core.plugins.fault_kinds import SUPPORT, Claim, FaultKind, Round, Status
from pnt_core.verdict.finding import Finding
from pnt_core.verdict.symptoms import answered

# For each link. A new hash or a new spine puts many links in doubt at once, and does so again in each investigation.
_MISSED = 0.0005
_MOST_ROUNDS = 12
# With changes in so many unrelated places, routers are balancing load, and not healing failures.
_RESTLESS = 5
_BY_CHANCE = 0.05


class Rerouted(FaultKind[Casebook]):
    def examine(self, book: Casebook) -> Rounds:
        """The other kinds need to know the present routes, too."""
        reach, model = book.reach, book.model
        if not (book.means.flows and reach.moved):
            return
        for _ in range(_MOST_ROUNDS // 2):
            paths = (flow for flow, path in model.flows.items() if model.has_path(path.id))
            unknown = [
                flow
                for flow in reach.usable(paths)
                if not (reach.route_of(flow) or flow in reach.small.asked)
            ]
            yield traces(book, unknown)
        for _ in range(_MOST_ROUNDS):
            places = (place for claim in _lasting_moves(book, self.name) for place in claim.places)
            if not (probes := _seeking_crossings(book, places)):
                break
            yield probes

    def explain(self, book: Casebook) -> Iterator[Claim]:
        return iter(_with_renamed_joined(_without_rehashed(book, _lasting_moves(book, self.name))))

    def recheck(self, claim: Claim, book: Casebook) -> Generator[Round, None, Status]:
        """Routing can take one direction back before the other. Then an investigation must narrow the claim."""
        there = list(claim.symptoms)[book.rng.integers(len(claim.symptoms))]
        back = next((flow for flow in claim.symptoms if flow.pair == there.pair[::-1]), None)
        status = yield from _status_by(book, claim, there)
        if status == "gone" and back and (yield from _status_by(book, claim, back)) == "present":
            return "unknown"
        return status

    def say(self, claim: Claim, book: Casebook) -> Finding:
        moved = paths_that(book.reach, claim.symptoms, "has moved", "have moved")
        finding = book.finding(claim, "", evidence=f"{moved} No trace has crossed it since.")
        return replace(
            finding,
            summary=f"Routes now avoid {places_in_words(book.routes, claim.places, 'and')}.",
            advice=f"{finding.advice} After a planned change, learn the routes again.",
            alarming=False,
        )


def _status_by(book: Casebook, claim: Claim, flow: Traffic) -> Generator[Round, None, Status]:
    yield traces(book, [flow]) if book.means.flows else path_probes(book.model, [flow])
    if not (trace := book.reach.small.traces.get(flow)):
        return "unknown"
    crossed = book.routes.with_groups(book.routes.along(trace.hops))
    return "gone" if book.routes.sites(claim.places) <= book.routes.sites(crossed) else "present"


def _lasting_moves(book: Casebook, kind: str) -> list[Claim]:
    """A claim for each group of places that flows have left, and that no trace has crossed since."""
    evidence = book.window.evidence
    groups = evidence.routed_around
    checked = {seen.probe.name: seen for seen in evidence.observations if seen.probe.check} if groups else {}
    claims: dict[frozenset[frozenset[str]], Claim] = {}
    for group in groups:
        moved = [seen for seen in checked.values() if _has_left(seen, group)]
        left = book.routes.sites(place for seen in moved for place in _left_for_good(book, seen))
        if not (places := [place for place in _avoided(book, group) if book.routes.ends(place) in left]):
            continue
        # A flow keeps its route, so its moves are never load balancing.
        if len(groups) < _RESTLESS or book.model.paths[0].flow or _beyond_chance(moved, [*checked.values()]):
            flows = dict.fromkeys((book.reach.traffic_of(seen.probe) for seen in moved), SUPPORT)
            sites = frozenset(book.routes.sites(places))
            # Each direction has a group of its own where its hops have other names.
            for other in [other for other in claims if not sites.isdisjoint(other)]:
                sites, twin = sites & other, claims.pop(other)
                places = [
                    own for own in dict.fromkeys([*twin.places, *places]) if book.routes.ends(own) in sites
                ]
                flows = {**twin.symptoms, **flows}
            claims[sites] = Claim(kind, tuple(places), flows)
    return list(claims.values())


def _avoided(book: Casebook, elements: Iterable[int]) -> list[Place]:
    """A router or link can be crossed under another of its names."""
    places = dict.fromkeys(map(book.routes.of_element, elements))
    return [place for place in places if place not in book.reach.crossed or not book.model.paths[0].flow]


def _without_rehashed(book: Casebook, claims: Sequence[Claim]) -> Iterator[Claim]:
    """A router that loses a link spreads its other flows anew. They then leave healthy links further on."""
    kept: list[Claim] = []
    for claim in sorted(claims, key=lambda claim: -len(claim.symptoms)):
        turns = {_turning_point(book, flow) for flow in claim.symptoms}
        own, others = (
            {end for place in places for end in book.routes.ends(place)}
            for places in (claim.places, [place for other in kept for place in other.places])
        )
        if not (turns <= others and turns.isdisjoint(own)):
            kept.append(claim)
    return (claim for claim in claims if claim in kept)


def _turning_point(book: Casebook, flow: Traffic) -> str | None:
    """The last router that its old and its new route have in common before they part."""
    old, trace = book.reach.moved.get(flow), book.reach.small.traces.get(flow)
    if not (old and trace and flow.flow.source_port):
        return None
    before, now = (map(book.routes.router, hops) for hops in (old, trace.hops))
    shared = list(takewhile(lambda hops: hops[0] == hops[1], zip(before, now, strict=False)))
    return shared[-1][0] if shared else None


def _with_renamed_joined(claims: Iterable[Claim]) -> list[Claim]:
    """Traces cannot tell which of such claims is the real change, so one names the places of all."""

    def renames(cause: Claim, other: Claim) -> bool:
        return may_be_renamed(other, {flow.target for flow in cause.symptoms})

    kept: list[Claim] = []
    for claim in sorted(claims, key=lambda claim: -len(claim.symptoms)):
        for other in [other for other in kept if renames(claim, other) or renames(other, claim)]:
            kept.remove(other)
            places, flows = (*other.places, *claim.places), {**other.symptoms, **claim.symptoms}
            claim = replace(claim, places=places[:MOST_PLACES], symptoms=flows)
        kept.append(claim)
    return kept


def _has_left(seen: Observation, elements: Sequence[int]) -> bool:
    return bool(seen.probe.check and not set(elements).isdisjoint(seen.probe.check.abandoned))


def _left_for_good(book: Casebook, seen: Observation) -> list[Place]:
    """A detour may end. And what lies past the last answer on a new route may well be crossed."""
    check = seen.probe.check
    assert check
    if DETOUR in seen.probe.name:
        return []
    if check.reached:
        return list(map(book.routes.of_element, check.abandoned))
    old = book.reach.moved.get(book.reach.traffic_of(seen.probe))
    if not (old and book.model.paths[0].flow and check.lost):
        return []
    links = book.reach.avoided.intersection(book.routes.along(old))
    return [place for link in links for place in (link, link[1:])]  # each link, and the router behind it


def _seeking_crossings(book: Casebook, avoided: Iterable[Place]) -> list[Probe]:
    """Traces of fresh flows of the pairs that used each place, until one would most likely have crossed it."""
    known = Counter(flow.pair for flow in book.model.flows)
    traced = book.reach.small.traces
    tried = Counter(flow.pair for flow in book.reach.small.asked)
    routes = Counter(pair for pair, _ in {(flow.pair, trace.hops) for flow, trace in traced.items()})
    wanted: dict[tuple[str, str], None] = {}
    for place in (place for place in avoided if not book.is_announced("rerouted", place)):
        flows = book.reach.usable(book.routes.flows_through(place))
        # Until a pair is traced, go by its known flows. A change of routes has made their shares stale.
        shares = {
            pair: 1 / (routes[pair] + 1) if tried[pair] else crossing / max(8, known[pair] + 1)
            for pair, crossing in Counter(flow.pair for flow in flows).items()
        }
        if math.prod((1 - share) ** tried[pair] for pair, share in shares.items()) > _MISSED:
            wanted |= dict.fromkeys(sorted(shares, key=lambda pair: tried[pair] - shares[pair]))
    return traces(book, spread(fresh_flows(book, wanted, 3)))


def _beyond_chance(moved: Sequence[Observation], checked: Sequence[Observation]) -> bool:
    """Whether so many routes would seldom leave any one place, if they changed as often as the others do."""
    own = set(moved)
    others = [seen for seen in checked if seen not in own and seen.probe.check and seen.probe.check.reached]
    routes = Counter(answered(seen)[0] for seen in others)
    changes = Counter(answered(seen)[0] for seen in others if seen.probe.check and seen.probe.check.changed)
    overall = changes.total() / max(1, routes.total())
    expected = float(len(checked))
    for source in (answered(seen)[0] for seen in moved):
        expected *= max(overall, changes[source] / max(1, routes[source]))
    return expected < _BY_CHANCE
