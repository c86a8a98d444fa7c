"""What a finding says besides, where its traffic goes to targets."""

from collections.abc import Iterator
from dataclasses import replace

from pnt_core.faults.casebook import Casebook
from pnt_core.faults.controls import control_results
from pnt_core.faults.drops import stops_of
from pnt_core.network.targets import service_in_words
from pnt_core.plugins.fault_kinds import Claim, Hits
from pnt_core.verdict.finding import Finding
from pnt_core.verdict.wording import joined, router_in_words

_MOST_PROBABLE = 0.9
"""The rest is for a fault on a way back that pnt has never seen."""
_WAY_BACK = "These probes are round trips, so the fault may also lie on their way back, which no trace shows."
_CLOSED = "connection refused"


def is_of_round_trips(book: Casebook, claim: Claim) -> bool:
    """Whether nothing but round trips speak for it, and no router has owned up to it."""
    targets = book.model.targets
    return (
        bool(claim.symptoms)
        and all(flow.target in targets for flow in claim.symptoms)
        and not claim.hits.manner
    )


def with_doubt(book: Casebook, claim: Claim) -> Claim:
    if claim.probability is None or not is_of_round_trips(book, claim):
        return claim
    rivals = (replace(rival, probability=_MOST_PROBABLE * (rival.probability or 0)) for rival in claim.rivals)
    return replace(claim, probability=_MOST_PROBABLE * claim.probability, rivals=tuple(rivals))


def for_targets(book: Casebook, claim: Claim, finding: Finding) -> Finding:
    targets = book.model.targets
    if not (affected := [name for name in {flow.target: 0 for flow in claim.symptoms} if name in targets]):
        return finding
    finding = replace(finding, targets={name: dict(targets[name].labels) for name in affected})
    if claim.hits.manner:
        return _refused(book, claim, finding)
    if not is_of_round_trips(book, claim) or claim.kind in ("rerouted", "monitor"):
        return finding
    if claim.kind in ("dead", "partial") and not claim.hits.some_flows:
        finding = _own_link(book, claim, finding) or _target_down(book, claim, finding) or finding
    probability = finding.probability and min(finding.probability, _MOST_PROBABLE)
    sentences = [finding.evidence, _WAY_BACK, *_may_be_down_too(book, claim)]
    return replace(finding, probability=probability, evidence=" ".join(filter(None, sentences)))


def _may_be_down_too(book: Casebook, claim: Claim) -> Iterator[str]:
    """No probe tells a dead target from one whose answers all die on their way back."""
    silent = filter(stops_of(book, False).is_silent_behind_its_last_router, claim.symptoms)
    for target in dict.fromkeys(flow.target for flow in silent):
        if not any(book.routes.router(target) in book.routes.ends(place) for place in claim.places):
            yield f"{target} may be down too: its last router answers, and it does not."


def _own_link(book: Casebook, claim: Claim, finding: Finding) -> Finding | None:
    sources, traces = {flow.source for flow in claim.symptoms}, stops_of(book, False).traces
    own = [trace for flow, trace in traces.items() if flow.source in sources]
    is_cut_off = not any(
        arrives and flow.source in sources for flow, arrives in book.reach.small.arrives.items()
    )
    if len(sources) > 1 or not (own and is_cut_off and all(len(trace.hops) == 1 for trace in own)):
        return None
    source = sources.pop()
    if any(
        path.reached and len(path.hops) == 2 for path in book.model.flows.values() if path.source == source
    ):
        return None  # a neighbour may be down by itself
    return replace(
        finding,
        summary=f"The own link of {source} is down: no target answers, and no router does.",
        advice=f"the cable, the address and the default route of {source}, and its first router.",
    )


def _target_down(book: Casebook, claim: Claim, finding: Finding) -> Finding | None:
    routes, traces = book.routes, stops_of(book, False).traces
    hosts = {(routes.router(flow.target),) for flow in claim.symptoms}
    lasts = {
        router_in_words(routes.router(traces[flow].hops[-1])): 0 for flow in claim.symptoms if flow in traces
    }
    is_answered = any(
        any(answered)
        for (source, target, _), results in control_results(book).items()
        if (source, target) in finding.affects
        for answered in results.values()
    )
    if len(hosts) > 1 or hosts.isdisjoint(claim.places) or not lasts or is_answered or claim.hits != Hits():
        return None
    names = joined(list(finding.targets))
    return replace(
        finding,
        elements=tuple(sorted(finding.elements, key=lambda name: name not in finding.targets)),
        summary=f"The target {names} is down, or cut off from {joined(list(lasts), 'or')}, its last router.",
        advice=f"{names} itself, and then its link.",
    )


def _refused(book: Casebook, claim: Claim, finding: Finding) -> Finding:
    flow = next(iter(claim.symptoms))
    if any((book.routes.router(other.target),) != claim.places[0] for other in claim.symptoms):
        return finding
    is_closed, service = claim.hits.manner == _CLOSED, service_in_words(flow.flow.target_port)
    state = "closed" if is_closed else f"filtered ({claim.hits.manner})"
    return replace(
        finding,
        kind="partial",
        summary=f"{service} of {flow.target} is {state}, while the host answers.",
        evidence=f"{flow.target} itself refuses the probes, so the network delivers them.",
        advice=f"the {'service and the ' * is_closed}firewall on {flow.target}.",
    )
