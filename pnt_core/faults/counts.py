"""The evidence on loss: counts that were sent in parts, less the losses that pnt's own packets caused."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pnt_core.faults.casebook import Casebook
from pnt_core.inference.halts import halt_of
from pnt_core.inference.loss.evidence import LossEvidence
from pnt_core.network.batches import Batch, Traffic
from pnt_core.network.model import Model
from pnt_core.network.observation import Counted, Observation, Outcome, Probe
from pnt_core.network.paths import Path, PathList
from pnt_core.network.route_map import Place, Site

OWN_LOSS = 0.1
"""A gentle recount that loses under this share of what it should have speaks against the first counts."""
_LEAST_EXPECTED = 3
CLEAR_LOSS = 10
_CALM_PARTS = 3
"""On a busy monitor, a part or two can leave late, and then meet none of the other counts' load."""


class Tally(NamedTuple):
    flow: Traffic
    sent: int
    lost: int


@dataclass(frozen=True)
class Counts:
    evidence: LossEvidence
    sites: Sequence[Site]
    """What each element is, where the evidence has a model of its own."""
    flows: dict[Observation, Traffic]
    """The flow of each result that was sent in parts."""


def tallies(book: Casebook, purpose: str) -> dict[int, list[Tally]]:
    """For each series, the sums of its parts. A flow that has died since has a finding of its own."""
    sums: dict[int, dict[Traffic, Tally]] = defaultdict(dict)
    reach = book.reach
    for seen in book.sent(purpose):
        flow, series = seen.batch.ends[0], sums[seen.batch.series]
        if (
            reach.route_of(flow)
            and reach.small.arrives.get(flow, True)
            and reach.large.arrives.get(flow, True)
        ):
            _, sent, lost = series.get(flow, (flow, 0, 0))
            series[flow] = Tally(flow, sent + seen.sent, lost + seen.lost)
    return {number: list(series.values()) for number, series in sums.items() if series}


def fast_tallies(book: Casebook) -> list[Tally]:
    """Those of one series, since loss may have begun or ended between two. It is the last, unless that lost little."""
    series = list(tallies(book, "count").values())
    if len(series) > 1:
        losing = {tally.flow for tally in series[-2] if tally.lost}
        before, last = (rate_of(tally for tally in own if tally.flow in losing) for own in series[-2:])
        if last < OWN_LOSS * before and sum(tally.lost for tally in series[-2]) >= CLEAR_LOSS:
            return series[-2]
    if series or not isinstance(book.window.evidence, LossEvidence):
        return series[-1] if series else []
    counted = (seen for seen in book.window.evidence.observations if isinstance(seen, Counted))
    own = (Tally(book.reach.traffic_of(seen.probe), seen.sent, seen.lost) for seen in counted)
    return [tally for tally in own if tally.lost < tally.sent and book.reach.route_of(tally.flow)]


def is_gentle(probe: Probe) -> bool:
    return isinstance(probe.test, Batch) and probe.test.purpose == "recount"


def gentle_tallies(book: Casebook) -> list[Tally]:
    return [tally for series in tallies(book, "recount").values() for tally in series]


def rate_of(counts: Iterable[Tally]) -> float:
    listed = list(counts)
    return sum(tally.lost for tally in listed) / max(1, sum(tally.sent for tally in listed))


def overloaded(book: Casebook) -> list[list[Place]]:
    """Groups of places of which one lost packets only while pnt sent fast."""
    if not (recounts := gentle_tallies(book)):
        return []
    fast, groups = fast_tallies(book), []
    clean = {place for tally in fast if not tally.lost for place in book.places_of(tally.flow)}
    for flow, sent, lost in recounts:
        expected = sent * rate_of(tally for tally in fast if tally.flow == flow)
        if expected >= _LEAST_EXPECTED and lost <= OWN_LOSS * expected and not _came_and_went(book, flow):
            places = book.places_of(flow)
            groups.append([place for place in places if place not in clean] or list(places))
    return groups


def counts_of(book: Casebook) -> Counts | None:
    """None if nothing was counted."""
    parts = len(book.sent("count", "recount"))
    if isinstance(evidence := book.window.evidence, LossEvidence):
        return book.kept(("counts", len(book.results)), lambda: _with_the_window(book, evidence))
    return book.remembered("counts", lambda: _on_present_routes(book)) if parts else None


def _trusted(book: Casebook) -> list[Tally]:
    own_doing = {place for places in overloaded(book) for place in places}
    fast = fast_tallies(book) if book.sent("count") else []
    gentle = gentle_tallies(book)
    return [*(tally for tally in fast if not _is_due_to(book, tally.flow, tally.lost, own_doing)), *gentle]


def _is_due_to(book: Casebook, flow: Traffic, lost: int, places: Collection[Place]) -> bool:
    return bool(lost and places) and any(place in places for place in book.places_of(flow))


def _with_the_window(book: Casebook, evidence: LossEvidence) -> Counts:
    """A session on counts has evidence of its own, on the model's paths."""
    model, reach = book.model, book.reach
    flows: dict[Observation, Traffic] = {}
    selective = set(filter(halt_of, book.proofs().unexplained)) if reach.small.traces else set()
    if selective or book.sent("count", "recount"):
        for flow, sent, lost in _trusted(book):
            if (path := model.flows.get(flow)) and model.has_path(path.id) and flow not in reach.moved:
                flows[Counted(Probe.along(model, model.path_index(path.id)), sent, lost)] = flow
        own_doing = {place for places in overloaded(book) for place in places}
        kept = (
            seen
            for seen in evidence.observations
            if seen not in selective
            and not _is_due_to(book, reach.traffic_of(seen.probe), _lost_in_part(seen), own_doing)
        )
        evidence = LossEvidence(model, evidence.goal, [*kept, *flows], book.window.seed)
    evidence.settle()
    return Counts(evidence, (), flows)


def _on_present_routes(book: Casebook) -> Counts | None:
    """Flows may have moved off the model's paths, so these counts get a model of their own: a node for each place."""
    routes, counts = book.routes, _trusted(book)
    if not any(tally.lost for tally in counts):
        return None
    losing = {tally.flow: None for tally in counts if tally.lost}
    at_risk = book.places_at_risk(losing, [tally.flow for tally in counts if tally.flow not in losing])
    crossed = [tuple(routes.candidates(at_risk[tally.flow])) for tally in counts]

    def inferred() -> Counts:
        named = [{repr(site): site for site in sites if routes.can_fail(site[0])} for sites in crossed]
        sites = {name: site for own in named for name, site in own.items()}
        paths = PathList([Path(str(number), tuple(own)) for number, own in enumerate(named)])
        model = Model(paths, priors={name: routes.prior(site[0]) / len(site) for name, site in sites.items()})
        flows: dict[Observation, Traffic] = {
            Counted(Probe.along(model, number), sent, lost): flow
            for number, (flow, sent, lost) in enumerate(counts)
        }
        evidence = LossEvidence(model, book.scope.goal, flows, book.window.seed)
        evidence.settle()
        return Counts(evidence, [sites[name] for name in model.elements], flows)

    return book.kept(("counts", *counts, *crossed), inferred)


def _lost_in_part(seen: Observation) -> int:
    return seen.lost if isinstance(seen, Counted) and seen.outcome is Outcome.UP else 0


def _came_and_went(book: Casebook, flow: Traffic) -> bool:
    """Whether loss ended while pnt's load stayed the same, so that the load was not its cause."""
    lost = [seen.lost for seen in book.sent("count") if seen.batch.ends[0] == flow]
    calm = (not now and max(lost[:part], default=0) >= CLEAR_LOSS for part, now in enumerate(lost))
    return sum(calm) >= _CALM_PARTS
