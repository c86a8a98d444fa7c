"""Elements that lose a share of their packets."""

import heapq
import math
from collections import Counter
from collections.abc import Collection, Generator, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from pnt_core.base.quantities import share
from pnt_core.faults.casebook import Casebook
from pnt_core.faults.counts import (
    CLEAR_LOSS,
    OWN_LOSS,
    Counts,
    Tally,
    counts_of,
    fast_tallies,
    gentle_tallies,
    overloaded,
    rate_of,
    tallies,
)
from pnt_core.faults.phrases import paths_that, places_in_words
from pnt_core.faults.requests import Rounds, path_probes, send, traces
from pnt_core.faults.settling import FAINT
from pnt_core.faults.timing import CONGESTION_SECONDS
from pnt_core.inference.loss.evidence import LossEvidence
from pnt_core.network.batches import Batch, Traffic
from pnt_core.network.observation import Counted, Outcome
from pnt_core.network.route_map import Place
from pnt_core.plugins.fault_kinds import SUPPORT, Claim, FaultKind, Round, Status
from pnt_core.verdict.finding import Finding
from pnt_core.verdict.lossy import LOOK_AT_COUNTERS, loss_in_words, lossy_findings, named_in
from pnt_core.verdict.wording import capital

_MOST_IN_A_PART = 200
_GENTLE_PACKETS, _GENTLE_BITS = 50, 250_000
"""What a gentle count sends in a second, at most."""
_MOST_GENTLE_SECONDS = 30
_LOSSES_TO_CONFIRM, _EXPECTED_TO_REFUTE = 3, 6


class Lossy(FaultKind[Casebook]):
    """A link or router that loses a share of packets. It counts full-size packets, and recounts gently."""

    after = ("slow", "partial")
    requires = ("mtu",)  # a count would take a wrong MTU for loss
    also_causes = ("slow",)

    def examine(self, book: Casebook) -> Rounds:
        """Count on routes that cover all, then on those that tell the suspects apart, and then gently on the worst."""
        if not book.means.batches:
            return
        queued, cover = book.queued(), list[Traffic]()
        if not isinstance(book.window.evidence, LossEvidence):
            cover = list(_cover(book, _countable(book, besides=queued)))
            yield from self._count(book, cover, series=0)
        unfinished = cover if _has_met_loss(book) else []
        if told_apart := _telling_apart(book, _countable(book, besides=queued)):
            yield from self._count(book, [*told_apart, *unfinished], series=1)
            blamed = {flow for claim in self.explain(book) for flow in claim.symptoms}
            if not _is_placed(book, blamed.difference(told_apart)):
                yield from self._count(book, _telling_apart(book, _countable(book, besides=queued)), series=2)
        # A queue gets no load that would make it worse.
        counted = [tally.flow for tally in fast_tallies(book)]
        behind_queues = _cover(book, [flow for flow in _countable(book) if flow in queued], besides=counted)
        yield from self._count_gently(book, dict.fromkeys(behind_queues, 0.0))
        rates = {tally.flow: rate_of([tally]) for tally in (*fast_tallies(book), *gentle_tallies(book))}
        worst = {
            max(claim.symptoms, key=lambda flow: rates.get(flow, 0))
            for claim in self.explain(book)
            if any(map(rates.get, claim.symptoms))
        }
        yield from self._count_gently(book, {flow: rates[flow] for flow in sorted(worst)})
        # Loss that has gone may only have been left behind by a change of routes.
        yield traces(
            book, (tally.flow for tally in gentle_tallies(book) if tally.flow in worst and not tally.lost)
        )

    def explain(self, book: Casebook) -> Iterator[Claim]:
        if not (counts := counts_of(book)):
            return
        evidence = counts.evidence
        misfits = [
            seen for seen in evidence.misfits if isinstance(seen, Counted) and seen.outcome is Outcome.UP
        ]
        flows = {counts.flows.get(seen) or book.reach.traffic_of(seen.probe): seen for seen in misfits}
        for claim in self._named(book, counts):
            assert claim.finding
            # Loss that no healthy network has is an alarm, however unsure its place is.
            is_alarming = claim.finding.alarming or not flows.keys().isdisjoint(claim.symptoms)
            yield replace(claim, finding=replace(claim.finding, alarming=is_alarming))
        if flows:
            rate = rate_of(Tally(flow, seen.sent, seen.lost) for flow, seen in flows.items())
            yield Claim(self.name, (), dict.fromkeys(flows, FAINT), measures={"loss": rate})

    def recheck(self, claim: Claim, book: Casebook) -> Generator[Round, None, Status]:
        flows = list(claim.symptoms)
        flow, rate = (
            flows[book.rng.integers(len(flows))],
            max(claim.measures.get("loss", 0), book.scope.goal.smallest),
        )
        if book.means.batches:
            yield from self._count_gently(book, {flow: rate})
            counted = gentle_tallies(book)
        else:
            yield path_probes(book.model, [flow])
            counted = fast_tallies(book)
        sent, lost = sum(tally.sent for tally in counted), sum(tally.lost for tally in counted)
        if lost > OWN_LOSS * rate * sent:
            return "present"
        return (
            "gone" if rate * sent >= min(_EXPECTED_TO_REFUTE, rate * book.scope.goal.packets) else "unknown"
        )

    def say(self, claim: Claim, book: Casebook) -> Finding:
        """Only a claim with no place comes without its words."""
        finding = book.finding(
            claim,
            f"loses {share(claim.measures['loss'])} of packets, and no known element explains it",
            evidence=paths_that(book.reach, claim.symptoms, "loses", "lose")[:-1]
            + " more than a healthy network would.",
            look_at="loss that comes and goes, and the monitors at both ends.",
        )
        return replace(finding, loss=claim.measures["loss"])

    def notes(self, book: Casebook) -> Iterator[str]:
        for places in overloaded(book):
            place = capital(places_in_words(book.routes, places))
            yield f"{place} lost packets only while pnt sent fast, as a slow link or a policer does."

    def _named(self, book: Casebook, counts: Counts) -> Iterator[Claim]:
        evidence = counts.evidence
        if evidence.model is book.model:
            for finding in lossy_findings(book.model, named_in(evidence), evidence.observations):
                if finding.kind == self.name:
                    yield replace(book.claim_of(self.name, finding), measures={"loss": finding.loss or 0.0})
            return
        by_site: dict[frozenset[str], Claim] = {}
        for named, found in zip(named_in(evidence), evidence.assessment.belief.found, strict=True):
            places = tuple({place: 0 for element in found.elements for place in counts.sites[element]})
            flows = {
                flow: SUPPORT
                for seen, flow in counts.flows.items()
                if isinstance(seen, Counted)
                and seen.lost
                and set(found.elements) & {*seen.probe.elements.tolist()}
            }
            claim = Claim(
                self.name, places, flows, None, {"loss": named.loss.rate}, probability=named.probability
            )
            # The two directions of a link are one fault.
            if other := by_site.get(site := book.routes.ends(places[0])):
                claim = replace(
                    other,
                    places=other.places + counts.sites[found.elements[0]],
                    symptoms={**other.symptoms, **flows},
                )
            does, doubt = loss_in_words(named)
            losing = paths_that(book.reach, claim.symptoms, "loses packets", "lose packets")
            finding = book.finding(claim, does, evidence=f"{losing} {doubt}", look_at=LOOK_AT_COUNTERS)
            by_site[site] = replace(
                claim, finding=replace(finding, alarming=named.sure, loss=named.loss.rate)
            )
        yield from by_site.values()

    def _count(self, book: Casebook, flows: Iterable[Traffic], series: int) -> Rounds:
        packets, listed = book.scope.goal.packets, list(dict.fromkeys(flows))
        parts = max(CONGESTION_SECONDS if book.means.takes_time else 1, math.ceil(packets / _MOST_IN_A_PART))
        each = math.ceil(packets / parts)
        for _ in range(parts):
            yield [self._part("count", book, flow, each, series) for flow in listed]
            if not series and _has_met_loss(book):  # the next series goes on, with the flows that place it
                break
            if book.may_cut_short and self._has_placed_new_loss(book):
                book.was_cut_short = True
                break
        yield from self._look_again(book)

    def _has_placed_new_loss(self, book: Casebook) -> bool:
        if sum(tally.lost for tally in fast_tallies(book)) < CLEAR_LOSS:
            return False
        return any(
            claim.finding
            and claim.finding.alarming
            and not book.is_announced(self.name, claim.places[0])
            and _is_placed(book, claim.symptoms)
            for claim in self.explain(book)
        )

    def _count_gently(self, book: Casebook, rates: Mapping[Traffic, float]) -> Rounds:
        """A policer or a slow link loses what pnt itself sends too fast. `rates` are those of the fast counts, or 0."""
        series, left = len(book.sent("recount")), dict(rates)
        most = max(1, min(_GENTLE_PACKETS, _GENTLE_BITS // (8 * (self._size(book) or 1))))
        for second in range(1, _MOST_GENTLE_SECONDS + 1):
            sharing = Counter(place for flow in left for place in book.places_of(flow)[1::2])
            shares = {
                flow: max(map(sharing.__getitem__, book.places_of(flow)[1::2]), default=1) for flow in left
            }
            yield [self._part("recount", book, flow, math.ceil(most / shares[flow]), series) for flow in left]
            so_far = tallies(book, "recount").get(series, [])
            left = {
                tally.flow: rates[tally.flow]
                for tally in so_far
                if tally.flow in left and not _is_settled(tally, rates[tally.flow], second)
            }
            if not left:
                break
        yield from self._look_again(book)

    def _look_again(self, book: Casebook) -> Rounds:
        """Counts take long, and a flow may have died meanwhile."""
        last_parts = {seen.batch.ends[0]: seen for seen in book.sent("count", "recount")}
        silenced = [flow for flow, seen in last_parts.items() if seen.outcome is Outcome.DOWN]
        for size in dict.fromkeys([None, self._size(book)]):
            yield from send(book, "challenge", silenced, size)

    def _part(self, purpose: str, book: Casebook, flow: Traffic, packets: int, series: int) -> Batch:
        """One second of a count."""
        size = None if flow.target in book.model.targets else self._size(book)  # out of politeness
        return Batch(
            purpose, *flow.pair, (flow.flow,), packets, size, gap=1 / packets, patient=True, series=series
        )

    def _size(self, book: Casebook) -> int | None:
        return book.scope.size if self.name in book.scope.find else None


def _countable(book: Casebook, besides: Collection[Traffic] = ()) -> list[Traffic]:
    return [flow for flow in book.flows() if book.reach.large.arrives.get(flow, True) and flow not in besides]


def _has_met_loss(book: Casebook) -> bool:
    return sum(tally.lost for tally in fast_tallies(book)) >= _LOSSES_TO_CONFIRM


def _suspects(book: Casebook) -> set[Place]:
    """The places that only flows with losses have crossed."""
    counted = fast_tallies(book)
    clean = {place for tally in counted if not tally.lost for place in book.places_of(tally.flow)}
    return {place for tally in counted for place in book.places_of(tally.flow)} - clean


def _is_placed(book: Casebook, losing: Iterable[Traffic]) -> bool:
    """Whether each of these flows crosses suspects, and no other flow could tell them apart."""
    suspects = _suspects(book)
    crossed = {frozenset(suspects.intersection(book.places_of(flow))) for flow in _countable(book)}
    return all(
        own and all(own <= other or own.isdisjoint(other) for other in crossed)
        for own in (suspects.intersection(book.places_of(flow)) for flow in losing)
    )


def _cover(book: Casebook, flows: Sequence[Traffic], besides: Collection[Traffic] = ()) -> Iterator[Traffic]:
    """Few of `flows` that cross all their places, but for those that the flows `besides` cross."""
    covered = {place for flow in besides for place in book.places_of(flow)}
    places = [set(book.places_of(flow)) for flow in flows]
    # A flow's gain only falls, so the best is the first whose gain is still as the queue has it.
    queue = sorted((-len(own), number) for number, own in enumerate(places))
    while queue:
        old_gain, number = heapq.heappop(queue)
        if (gain := len(places[number] - covered)) == -old_gain > 0:
            yield flows[number]
            covered |= places[number]
        elif gain:
            heapq.heappush(queue, (-gain, number))


def _telling_apart(book: Casebook, flows: Sequence[Traffic]) -> list[Traffic]:
    """The flows that have lost packets. And for each two places on their routes, one that crosses only the first."""
    losing, suspects = [tally.flow for tally in fast_tallies(book) if tally.lost], _suspects(book)
    crossed = {flow: set(book.places_of(flow)) for flow in flows}
    ranked = sorted(flows, key=lambda flow: len(crossed[flow] & suspects))
    chosen: list[Traffic] = []
    for route in map(book.places_of, losing):
        for place in route:
            through = [flow for flow in ranked if place in crossed[flow]]
            for other in (other for other in route if other != place):
                separating = (
                    flow
                    for flow in (*chosen, *through)
                    if place in crossed[flow] and other not in crossed[flow]
                )
                if (flow := next(separating, None)) and flow not in chosen:
                    chosen.append(flow)
    return [*losing, *chosen]


def _is_settled(tally: Tally, rate: float, seconds: int) -> bool:
    """Whether a gentle count has confirmed or refuted the `rate` of a fast one."""
    if not rate:
        return seconds >= CONGESTION_SECONDS and (tally.lost == 0 or tally.lost >= _EXPECTED_TO_REFUTE)
    expected = tally.sent * rate
    if tally.lost > OWN_LOSS * expected:  # a stray loss or two confirm nothing, so the count goes on
        return tally.lost >= _LOSSES_TO_CONFIRM and seconds > 1
    return seconds >= CONGESTION_SECONDS and expected >= _EXPECTED_TO_REFUTE
