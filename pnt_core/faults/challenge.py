"""The probes that could refute a claim. Each may clear a suspect, and so shift the blame to another."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from pnt_core.faults.casebook import Casebook
from pnt_core.faults.catalogue import CORE_KINDS
from pnt_core.faults.controls import check_dead_services
from pnt_core.faults.drops import LOST, LOST_IF_LARGE, stops_of
from pnt_core.faults.findings import claims_on, said_claims, settled_claims
from pnt_core.faults.requests import Rounds, batches, fresh_flows, path_probes, send, spread, traces
from pnt_core.faults.settling import support_of
from pnt_core.faults.stops import Spot
from pnt_core.network.batches import Traffic
from pnt_core.network.observation import Probe
from pnt_core.network.route_map import Place
from pnt_core.plugins.fault_kinds import SUPPORT, Claim, Hits

_MOST_PASSES = 12
_KNOWN_FLOWS = 24
"""How many go through each suspect. A fault that hits one flow in eight then hits some of them."""
_FEW_FLOWS = 5
"""With fewer known flows than this through a suspect, all of them may be dead by chance."""
_FRESH_FLOWS = 16
_WITNESSES, _WITNESSES_IN_DOUBT = 2, 8
"""How many dead flows are traced for a claim on one place and all traffic, and for any other."""
_MOST_TRACES_OF_A_SOURCE = 24
_OTHER_PATHS = 3
_LIKELY = 0.1
_PACKETS_TO_CONFIRM = 4


def challenge(book: Casebook) -> Rounds:
    """Other flows must fail to cross a suspect too, and traces must show where they die."""
    for passes in range(_MOST_PASSES):
        # Results that will not settle may be from before and after a change.
        if passes % 2 and any(
            claim.hits.some_flows or not claim.places for claim in _claims(book, large=False)
        ):
            yield from confirm(book, ())
            if not (book.unconfirmed or book.examined):  # a clear fault need not wait for a vague one
                book.stated = [
                    claim
                    for claim in said_claims(book)
                    if claim.kind == "dead" and _is_plain(book, claim) and not _is_thin(book, claim, False)
                ]
        elif passes % 2 and book.reach.moved:  # what died while routing converged may be back by now
            yield from confirm(book, ())
        if book.is_spoiled:
            return
        results = len(book.results)
        if not book.means.flows:
            yield list(_other_paths(book))
        for large in (False, True) if book.means.flows else ():
            unlucky = (flow for flow in book.reach.dead(large) if book.reach.may_be_unlucky(flow, large))
            yield from send(book, "challenge", unlucky, book.scope.size if large else None)
            if book.reach.dead(large):
                yield from _send_through_suspects(book, large)
                yield traces(book, _affordable(book, _worth_tracing(book, large), large), large)
        yield from check_dead_services(book)
        if len(book.results) == results:
            return


def confirm(book: Casebook, stage: Sequence[str]) -> Rounds:
    """Repeat the probes on which the claims rest, and note in `book.unconfirmed` where any has another result.

    The flows that pass and those that die go out together, or else a place may have died in between.
    `stage` has the kinds that were examined last.
    """
    if not (book.means.flows or book.means.confirms):
        return
    dropping = {large: _claims(book, large) for large in (False, True)}
    for large, claims in dropping.items():
        fates = book.reach.fates(large)
        witnesses = {claim: list(_witnesses(book, claim, large)) for claim in claims}
        before = {flow: fates.arrives[flow] for flows in witnesses.values() for flow in flows}
        if book.means.flows:
            size = book.scope.size if large else None
            yield batches("confirm", book.reach.usable(before), _PACKETS_TO_CONFIRM, size=size)
            lost = (flow for flow, arrived in before.items() if arrived and fates.arrives.get(flow) is False)
            yield from send(book, "confirm", lost, size)
            changed = {
                flow for flow, arrived in before.items() if fates.arrives.get(flow, arrived) != arrived
            }
        else:
            yield path_probes(book.model, before)
            # One after another, the probes take so long that a fault could come and go between them.
            yield path_probes(book.model, (flow for flow, arrived in before.items() if not arrived))
            changed = book.reach.fates(large).changed
        for claim, flows in witnesses.items():
            if not changed.isdisjoint([*flows, *claim.symptoms]):
                book.unconfirmed.update(claim.symptoms)
    if book.means.flows:  # moves, counts and delays rest on a route that may have changed meanwhile
        kinds = [kind for kind in stage if kind == "rerouted" or kind not in CORE_KINDS]
        claims = [claim for claim in settled_claims(book) if claim.kind in kinds]
        flows = [next(iter(claim.symptoms)) for claim in claims if claim.symptoms]
        yield traces(book, (flow for flow in flows if flow not in book.reach.dead() + book.reach.dead(True)))


def _claims(book: Casebook, large: bool) -> list[Claim]:
    return claims_on(book, LOST_IF_LARGE if large else LOST)


def _witnesses(book: Casebook, claim: Claim, large: bool) -> Iterator[Traffic]:
    """A few of its dead flows, and flows that have cleared the other places on their way."""
    arrives, stops = book.reach.fates(large).arrives, stops_of(book, large)
    dead = [flow for flow in spread(claim.symptoms) if arrives.get(flow) is False]
    # The flows that leave the fewest places to blame are those that make the claim.
    untouched = {flow: stops.suspects.get(flow, {}).keys() - stops.passed.keys() for flow in dead}
    dead.sort(key=lambda flow: (flow not in stops.traces, len(untouched[flow])))
    del dead[_WITNESSES_IN_DOUBT if book.means.flows else _WITNESSES :]
    yield from dead
    for place in dict.fromkeys(spot.place for flow in dead for spot in stops.suspects.get(flow, ())):
        passing = (flow for flow in stops.passed.get(Spot(place), ()) if arrives.get(flow))
        yield from islice(passing, _WITNESSES if book.means.flows else 1)


def _suspects(book: Casebook, large: bool) -> Iterable[Place]:
    stops = stops_of(book, large)
    claimed = (place for claim in _claims(book, large) for place in claim.places)
    near = (
        spot.place
        for flow in stops.traces
        for spot, chance in stops.suspects[flow].items()
        if chance > _LIKELY
    )
    return dict.fromkeys([*claimed, *near])


def _send_through_suspects(book: Casebook, large: bool) -> Rounds:
    reach, tried = book.reach, book.reach.fates(large).arrives
    flows: list[Traffic] = []
    for place in _suspects(book, large):
        known = spread(
            flow for flow in reach.usable(book.routes.flows_through(place)) if reach.route_of(flow)
        )
        if large:
            known = [flow for flow in known if reach.small.arrives.get(flow, True)]
        flows += (flow for flow in known[:_KNOWN_FLOWS] if flow not in tried)
    for pair in dict.fromkeys([*_thinly_known(book, large), *_lost_beside_a_share(book, large)]):
        fresh = sum(flow.pair == pair and not reach.route_of(flow) for flow in tried)
        flows += fresh_flows(book, [pair], 0 if fresh else _FRESH_FLOWS)
    yield from send(book, "challenge", flows, book.scope.size if large else None)
    if large:
        yield from send(book, "challenge", reach.lost_only_if_large_perhaps())


def _is_plain(book: Casebook, claim: Claim) -> bool:
    """Whether it blames one router or link for all traffic."""
    return claim.hits == Hits() and len(book.routes.sites(claim.places)) == 1


def _is_seen_from_one_side(claim: Claim) -> bool:
    """Whether all its readings drop everything, and its flows have one source. More traces would stop alike."""
    drops_all = all(rival.hits == Hits() for rival in claim.rivals)
    return bool(claim.rivals) and drops_all and len({flow.source for flow in claim.symptoms}) == 1


def _is_thin(book: Casebook, claim: Claim, large: bool) -> bool:
    """Whether few known flows cross its place. A fresh flow is traced because it is dead, and is no fair sample."""
    tried = book.reach.fates(large).arrives
    crossing = {
        flow for place in claim.places[:2] for flow in book.routes.flows_through(place) if flow in tried
    }
    return (
        sum(bool(book.reach.route_of(flow)) and claim.hits.may_include(flow) for flow in crossing)
        < _FEW_FLOWS
    )


def _thinly_known(book: Casebook, large: bool) -> Iterable[tuple[str, str]]:
    """Some pairs of each such claim."""
    claims = (claim for claim in _claims(book, large) if claim.places and not claim.hits.manner)
    thin = (claim for claim in claims if _is_thin(book, claim, large))
    return {flow.pair: 0 for claim in thin for flow in book.reach.usable(spread(claim.symptoms))[:_WITNESSES]}


def _lost_beside_a_share(book: Casebook, large: bool) -> Iterator[tuple[str, str]]:
    """The pairs that have lost all their flows to a claim on some flows. That is chance, or another fault."""
    stops = stops_of(book, large)
    for claim in _claims(book, large):
        if claim.hits.some_flows:
            yield from (flow.pair for flow in claim.symptoms if flow in stops.stands_for)


def _worth_tracing(book: Casebook, large: bool) -> Iterator[Traffic]:
    fates = book.reach.fates(large)
    traced_pairs = Counter(flow.pair for flow in fates.asked if fates.arrives.get(flow) is False)

    def further(flows: Iterable[Traffic], enough: int) -> list[Traffic]:
        listed = spread(flows)
        untraced = sorted(
            (flow for flow in listed if flow not in fates.asked), key=lambda f: traced_pairs[f.pair]
        )
        return untraced[: max(0, enough - (len(listed) - len(untraced)))]

    for claim in _claims(book, large):
        is_plain = _is_plain(book, claim)
        is_clear = is_plain or claim.hits.manner or _is_seen_from_one_side(claim)
        enough = _WITNESSES if is_clear else _WITNESSES_IN_DOUBT
        # A target's flows that all die do so at one place, and each further trace would take a second.
        if {
            flow.target for flow in claim.symptoms
        } <= book.model.targets.keys() and not claim.hits.some_flows:
            enough = min(enough, _WITNESSES * len({flow.pair for flow in claim.symptoms}))
        yield from further(claim.symptoms, enough if claim.places else len(claim.symptoms))
        # Where no flow of a pair is known to cross the place, they may die of another fault.
        enough_support = SUPPORT / 2 if claim.hits.some_flows else support_of(_LIKELY, 1)
        placed = {flow.pair for flow, support in claim.symptoms.items() if support > enough_support}
        if claim.hits.some_flows:  # nor does a share of the flows explain a pair that has lost all
            placed &= stops_of(book, large).answers.arriving | traced_pairs.keys()
        strays = (flow for flow in claim.symptoms if flow.pair not in placed and flow not in fates.asked)
        yield from {flow.pair: flow for flow in strays}.values()
        # Only a trace shows that a flow which passes really crosses the suspect.
        for place in claim.places:
            crossing = (
                flow
                for flow in book.routes.flows_through(place)
                if fates.arrives.get(flow) and flow not in book.reach.moved
            )
            yield from further(filter(claim.hits.may_include, crossing), _WITNESSES)
        if not large and len({flow.target for flow in claim.symptoms}) == 1 and not is_plain:
            yield from further(_ways_back(book, claim), 1)
    for pair in _thinly_known(book, large):
        passing = (flow for flow, arrives in fates.arrives.items() if arrives and flow.pair == pair)
        yield from further(passing, _WITNESSES_IN_DOUBT // _WITNESSES)


def _ways_back(book: Casebook, claim: Claim) -> Iterator[Traffic]:
    """Where a link leads to one target alone, the answers to a trace from there are its only other traffic."""
    target = next(iter(claim.symptoms)).target
    for near, *far in claim.places:
        if far:
            yield from (flow for flow in book.routes.flows_through((near,)) if flow.source == target)


def _affordable(book: Casebook, flows: Iterable[Traffic], large: bool) -> Iterator[Traffic]:
    """The route checks of paths that are up do not count, or they could leave a claim with no trace at all."""
    fates = book.reach.fates(large)
    asked = Counter(flow.source for flow in fates.asked if not fates.arrives.get(flow))
    return (flow for flow in flows if asked[flow.source] < _MOST_TRACES_OF_A_SOURCE)


def _other_paths(book: Casebook) -> Iterator[Probe]:
    """Without flows, a suspect is challenged by its paths to other targets."""
    model, probed = book.model, {seen.probe.index for seen in book.results}
    for claim in _claims(book, large=False):
        if len(book.routes.sites(claim.places)) == 1:
            through = [
                path
                for element in book.routes.elements(claim.places[0])
                for path in model.paths_through(element).tolist()
            ]
            tried = {model.paths[path].target for path in through if path in probed}
            others = {target: path for path in through if (target := model.paths[path].target) not in tried}
            for path in islice(others.values(), max(0, _OTHER_PATHS + 1 - len(tried))):
                yield Probe.along(model, path)
