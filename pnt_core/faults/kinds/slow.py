"""Links that add delay, against the usual delays that discovery stored."""

from collections import defaultdict
from collections.abc import Generator, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import cast

from pnt_core.base.errors import warn
from pnt_core.faults.casebook import Casebook
from pnt_core.faults.controls import control_batches
from pnt_core.faults.phrases import paths_that
from pnt_core.faults.reach import CONTROL
from pnt_core.faults.requests import Rounds
from pnt_core.faults.round_trip_delays import with_slow_round_trips
from pnt_core.faults.timing import CONGESTION_SECONDS, delay_batch, one_way_row, usual_delays
from pnt_core.inference.delays import Row, fit
from pnt_core.network.batches import Batch, Traffic
from pnt_core.network.observation import Sent
from pnt_core.network.route_map import Place, Site
from pnt_core.plugins.fault_kinds import SUPPORT, Claim, FaultKind, Round, Status
from pnt_core.verdict.finding import Finding

_WITNESSES = 3


class Slow(FaultKind[Casebook]):
    """A link or router that adds delay. It times one flow on each route, and takes the monitors' clocks out."""

    def examine(self, book: Casebook) -> Rounds:
        """A busy monitor can make one round slow, so a second one must agree."""
        if not (flows := _usual(book)):
            if book.flows():
                warn(
                    "the paths have no usual delays, so slow links cannot be found; run `pnt discover` again"
                )
            return
        for series in range(2):
            yield [delay_batch(flow, series) for flow in flows]
            if not self._of_each_round(book)[-1:] or not self._of_each_round(book)[-1]:
                return
        yield self._controls(book)

    def explain(self, book: Casebook) -> Iterator[Claim]:
        if any(seen.added_ms >= book.scope.slow_ms for seen in book.reach.late):
            rows = {
                book.reach.traffic_of(seen.probe): Row(
                    _places_of_round_trip(book, seen.probe.elements), seen.added_ms
                )
                for seen in book.reach.late
            }
            yield from self._claims(book, rows)
        elif len(rounds := self._of_each_round(book)) > 1:
            before, last = rounds[-2:]
            yield from (claim for claim in last if any(_agree(claim, other) for other in before))

    def recheck(self, claim: Claim, book: Casebook) -> Generator[Round, None, Status]:
        """The other flows of the witnesses' monitors show how their clocks differ."""
        usual = _usual(book)
        witnesses = [flow for flow in claim.symptoms if flow in usual][:_WITNESSES]
        targets = book.model.targets
        monitors = {monitor for flow in witnesses if flow.target not in targets for monitor in flow.pair}
        others = (flow for flow in usual if flow.target not in targets and not monitors.isdisjoint(flow.pair))
        flows = dict.fromkeys([*others, *witnesses])
        for second in range(CONGESTION_SECONDS if book.means.takes_time else 1):
            yield [delay_batch(flow, second, seconds=1.0) for flow in flows]
            slow = [other for claims in self._of_each_round(book, book.scope.slow_ms / 2) for other in claims]
            if any(_agree(claim, other) for other in slow):
                return "present"
        timed = {seen.batch.ends[0].pair for seen in book.sent("delay") if seen.delivery.delay_ms is not None}
        recovered = (flow for flow in witnesses if not any(flow in other.symptoms for other in slow))
        has_way_back = (
            flow.pair in timed and (flow.target in targets or any(pair[0] == flow.target for pair in timed))
            for flow in recovered
        )
        return "gone" if any(has_way_back) else "unknown"

    def say(self, claim: Claim, book: Casebook) -> Finding:
        late = [seen for seen in book.reach.late if book.reach.traffic_of(seen.probe) in claim.symptoms]
        is_sure = (
            len(late) != 1 or late[0].lasting
        )  # one late round trip on one path may be any passing hiccup
        delay_ms = claim.measures["delay_ms"]
        evidence = paths_that(book.reach, claim.symptoms, "is slower than usual", "are slower than usual")
        if claim.places:
            does = f"{'adds' if is_sure else 'may add'} {delay_ms:,.0f} ms of delay"
            finding = book.finding(claim, does, evidence=evidence, look_at="the load and the queues of ")
        else:
            does = f"takes {delay_ms:,.0f} ms longer than usual, and no known link explains it"
            finding = book.finding(claim, does, evidence=evidence)
        return replace(finding, alarming=is_sure and self.name in book.scope.find, delay_ms=delay_ms)

    def notes(self, book: Casebook) -> Iterator[str]:
        if self.name in book.scope.find and not (book.sent("delay") or book.reach.late):
            yield "Delay was not tested, as no path has an earlier delay to compare with."

    def _of_each_round(self, book: Casebook, least_ms: float | None = None) -> list[list[Claim]]:
        rounds: dict[int, list[Sent]] = defaultdict(list)
        for seen in book.sent("delay"):
            if seen.delivery.delay_ms is not None:
                rounds[seen.batch.series].append(seen)
        return [self._of_round(book, results, least_ms) for results in rounds.values()]

    def _of_round(self, book: Casebook, results: Sequence[Sent], least_ms: float | None) -> list[Claim]:
        # A later trace may show that a flow had left its route.
        routes = {seen: route for seen in results if (route := book.reach.route_of(seen.batch.ends[0]))}

        def fitted() -> list[Claim]:
            usual = usual_delays(book.routes, {seen.batch.ends[0]: route for seen, route in routes.items()})
            rows = {
                flow: one_way_row(book.routes, route, seen, usual[flow])
                for seen, route in routes.items()
                if (flow := seen.batch.ends[0]) in usual
            }
            round_trips = {
                flow: rows.pop(flow).added_ms for flow in list(rows) if flow.target in book.model.targets
            }
            claims = list(self._claims(book, rows, least_ms)) if rows else []
            if not round_trips:
                return claims
            return list(
                with_slow_round_trips(
                    book, self.name, claims, rows, round_trips, least_ms or book.scope.slow_ms
                )
            )

        return book.kept((self.name, least_ms, len(book.sent(CONTROL)), *routes.items()), fitted)

    def _controls(self, book: Casebook) -> list[Batch]:
        """Where one target alone is slow, it may only be slow to answer."""
        alone = (
            claim.symptoms
            for claim in self.explain(book)
            if len({flow.target for flow in claim.symptoms}) == 1
        )
        services = {(*flow.pair, flow.flow.target_port): 0 for flows in alone for flow in flows}
        return [
            batch
            for service in services
            if service[1] in book.model.targets
            for batch in control_batches(book, service)
        ]

    def _claims(
        self, book: Casebook, rows: Mapping[Traffic, Row], least_ms: float | None = None
    ) -> Iterator[Claim]:
        least_ms = least_ms or book.scope.slow_ms
        sites = {site for row in rows.values() for site in cast(list[Site], row.crossed)}
        # To the clocks, half a delay both ways looks like all of it one way. So a switch is priced as a router is.
        routers = {site for site in sites if len(site[0]) == 1 or len(book.routes.sites(site)) < len(site)}
        fitted = fit(
            list(rows.values()),
            routers if book.model.kind != "nodes" or not book.reach.late else (),
            least_ms,
        )
        for group, delay_ms in _both_directions(book, fitted.delays, least_ms):
            flows = (flow for flow, row in rows.items() if any((place,) in row.crossed for place in group))
            yield Claim(
                self.name, group, dict.fromkeys(flows, SUPPORT), measures={"delay_ms": round(delay_ms, 1)}
            )
        if late := [flow for flow, left in zip(rows, fitted.left, strict=True) if left >= least_ms]:
            measures = {"delay_ms": round(float(fitted.left.max()), 1)}
            yield Claim(self.name, (), dict.fromkeys(late, SUPPORT), measures=measures)


def _usual(book: Casebook) -> dict[Traffic, float]:
    """The flows to time. Those that are no paths are needed only where some paths are down or have moved."""
    model, reach = book.model, book.reach
    flows = [flow for flow in reach.usable(model.flows) if model.has_path(model.flows[flow].id)]
    flows = [flow for flow in flows if reach.small.arrives.get(flow, True)]
    if reach.dead() or reach.moved:
        flows += book.flows()
    return usual_delays(book.routes, {flow: route for flow in flows if (route := reach.route_of(flow))})


def _places_of_round_trip(book: Casebook, elements: Iterable[int]) -> list[Site]:
    own = (int(element) for element in elements if element not in book.model.groups)
    return list(dict.fromkeys((book.routes.of_element(element),) for element in own))


def _both_directions(
    book: Casebook, delays: Iterable[tuple[list[Hashable], float]], least_ms: float
) -> Iterable[tuple[tuple[Place, ...], float]]:
    """The two directions of a link are one fault, and so are groups of places that differ only in that."""
    merged: list[tuple[list[Place], float]] = []
    for group, delay_ms in delays:
        places = list(dict.fromkeys(place for site in cast(list[Site], group) for place in site))
        sites = book.routes.sites(places)
        alike = (known for known, _ in merged if not sites.isdisjoint(map(book.routes.ends, known)))
        if delay_ms < least_ms:
            continue
        if known := next(alike, None):
            shared = sites.intersection(map(book.routes.ends, known))
            known[:] = [
                place for place in dict.fromkeys([*known, *places]) if book.routes.ends(place) in shared
            ]
        else:
            merged.append((list(places), delay_ms))
    return [(tuple(places), delay_ms) for places, delay_ms in merged]


def _agree(claim: Claim, other: Claim) -> bool:
    if claim.places and other.places:
        return not set(claim.places).isdisjoint(other.places)
    return not (claim.places or other.places or claim.symptoms.keys().isdisjoint(other.symptoms))
