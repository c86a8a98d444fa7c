"""What the kinds share whose symptom is a flow that loses every packet."""

from collections.abc import Generator
from dataclasses import replace
from typing import ClassVar

from pnt_core.base.quantities import chance, count
from pnt_core.faults.casebook import Casebook
from pnt_core.faults.drops import LOST, stops_of
from pnt_core.faults.phrases import paths_that, places_in_words, where_traces_stop
from pnt_core.faults.requests import path_probes, send, spread
from pnt_core.faults.target_findings import is_of_round_trips
from pnt_core.network.devices import UNSEEN
from pnt_core.network.route_map import Place
from pnt_core.plugins.fault_kinds import Claim, FaultKind, Hits, Round, Status
from pnt_core.verdict.finding import Finding
from pnt_core.verdict.wording import capital, joined, router_in_words

_WITNESSES, _MOST_READINGS = 4, 3
_ENOUGH_FOR_A_SHARE = 12
_FAILED = "has failed"


class Dropping(FaultKind[Casebook]):
    symptom = LOST
    also_causes: ClassVar[tuple[str, ...]] = ("rerouted",)
    large: ClassVar[bool] = False

    def recheck(self, claim: Claim, book: Casebook) -> Generator[Round, None, Status]:
        witnesses = spread(list(claim.symptoms)[: 2 * _WITNESSES])[:_WITNESSES]
        if book.means.flows:
            yield from send(book, "confirm", witnesses, book.scope.size if self.large else None)
        else:
            yield path_probes(book.model, witnesses)
        fates = {book.reach.fates(self.large).arrives.get(flow) for flow in witnesses}
        return "gone" if fates == {True} else "present" if fates == {False} else "unknown"

    def say(self, claim: Claim, book: Casebook) -> Finding:
        """Rivals of another kind share the sentence: "The link has failed, or R drops what is sent to T"."""
        readings: dict[str, list[Place]] = {}
        for place in claim.places:
            rival = next(rival for rival in claim.rivals if place in rival.places)
            does = _what_it_does(book, replace(rival, symptoms=claim.symptoms), place)
            readings.setdefault(does, []).append(place)
        finding = book.finding(claim, "", evidence=evidence_of(book, claim), look_at=_advice(claim.hits))
        if any(name.startswith(UNSEEN) for name in claim.places[0]):
            return _never_seen(book, claim, finding)
        summary = ", or ".join(
            f"{places_in_words(book.routes, places)} {does}"
            for does, places in list(readings.items())[:_MOST_READINGS]
        )
        if list(readings) != [_FAILED]:
            passes = ", and passes other traffic" * (len(readings) == 1)
            return replace(finding, summary=f"{capital(summary)}{passes}.")
        named = {element for place in claim.places for element in book.routes.elements(place)}
        if any(map(named.issuperset, book.proofs().failed_sets)) and not is_of_round_trips(book, claim):
            return replace(finding, summary=f"{capital(summary)}.", probability=1.0)
        likely = f"has probably failed ({chance(claim.probability or 0)})"
        return replace(finding, summary=f"{capital(summary.removesuffix(_FAILED))}{likely}.")


def evidence_of(book: Casebook, claim: Claim, large: bool = False) -> str:
    reach, traces = book.reach, stops_of(book, large).traces
    traced = [flow for flow in claim.symptoms if flow in traces]
    sentences = [
        "" if large else paths_that(reach, claim.symptoms, "is down", "are down"),
        where_traces_stop(traces[flow] for flow in traced),
    ]
    if claim.hits != Hits() and traced and traced[0].flow.source_port:
        source, target, (port, target_port) = traced[0]
        protocol = "TCP" if target in book.model.targets else "UDP"
        if target_port:
            sentences.append(
                f"One dead flow is {protocol} from {source} port {port} to {target} port {target_port}."
            )
    if silent := list(dict.fromkeys(flow.target for flow in traced if flow.target in reach.silent)):
        sentences.append(f"pnt cannot log in to {joined(silent)} either.")
    for group in book.routes.elements(claim.places[0])[:1] if claim.places else ():
        if members := [book.routes.of_element(member) for member in sorted(book.model.groups.get(group, ()))]:
            sentences.append(f"{claim.places[0][0]} carries {places_in_words(book.routes, members, 'and')}.")
    return " ".join(filter(None, sentences))


def _what_it_does(book: Casebook, claim: Claim, place: Place) -> str:
    source, target, some_flows, _ = claim.hits
    if some_flows:
        return f"drops some flows{_share_in_words(book, claim)}"
    if place == (target,):
        return f"drops the probes that it receives{f' from {source}' if source else ''}"
    if place == (source,):
        return f"drops its own probes{f' to {target}' if target else ''}"
    if source:
        return f"drops what {source} sends{f' to {target}' if target else ''}"
    return f"drops what is sent to {target}" if target else _FAILED


def _share_in_words(book: Casebook, claim: Claim) -> str:
    """Of the known flows that cross its place, without those that another fault explains."""
    crossing = {flow for place in claim.places for flow in book.routes.flows_through(place)}
    dead = len(crossing.intersection(claim.symptoms))
    passing = sum(book.reach.small.arrives.get(flow, False) for flow in crossing)
    if dead and passing and dead + passing >= _ENOUGH_FOR_A_SHARE:
        return f" ({dead} of {count(dead + passing, 'known flow')})"
    return ""


def _advice(hits: Hits) -> str:
    if hits.some_flows:
        return "each member of a bundle, and each line card, at "
    if hits.source:
        return "the filters on "
    return f"the route to {hits.target}, and the filters, on " if hits.target else ""


def _never_seen(book: Casebook, claim: Claim, finding: Finding) -> Finding:
    traces = stops_of(book, False).traces
    last = joined(
        list({router_in_words(traces[flow].hops[-1]): 0 for flow in claim.symptoms if flow in traces})
    )
    return replace(
        finding,
        summary=f"Traffic is lost {f'after {last}' if last else 'on the way'}, as it was when the routes were learnt.",
        evidence=f"{finding.evidence} pnt has never seen the rest of the route.",
        advice="the next hop from there.",
    )
