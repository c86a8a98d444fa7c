"""Filters on one port or protocol of targets whose hosts answer other probes."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from pnt_core.faults.casebook import Casebook
from pnt_core.faults.controls import check_dead_services, control_results, dead_services, spares_others
from pnt_core.faults.drops import SELECTIVE, stops_of
from pnt_core.faults.kinds.dropping import Dropping, evidence_of
from pnt_core.faults.phrases import places_in_words
from pnt_core.faults.requests import Rounds
from pnt_core.faults.settling import CONTRADICTION, cost_at, support_of
from pnt_core.faults.stops import Spot
from pnt_core.network.batches import Traffic
from pnt_core.network.targets import service_in_words
from pnt_core.plugins.fault_kinds import Claim
from pnt_core.verdict.finding import Finding
from pnt_core.verdict.wording import capital, joined


class Filtered(Dropping):
    """Every flow of one service is dead, and other packets reach the host."""

    def examine(self, book: Casebook) -> Rounds:
        """Each challenge does this again, for the services that later probes find dead."""
        return check_dead_services(book)

    def explain(self, book: Casebook) -> Iterator[Claim]:
        checked = control_results(book)
        by_port: dict[int, list[Traffic]] = defaultdict(list)
        for service, flows in dead_services(book).items() if checked else ():
            if service not in checked or spares_others(book, service):
                by_port[service[2]] += flows
        for port, flows in by_port.items():
            yield from self._claims(book, port, flows)

    def say(self, claim: Claim, book: Casebook) -> Finding:
        routes, flows = book.routes, list(claim.symptoms)
        service, targets = (
            service_in_words(flows[0].flow.target_port),
            list({flow.target: 0 for flow in flows}),
        )
        answering = {
            flow.target: 0 for flow in flows if spares_others(book, (*flow.pair, flow.flow.target_port))
        }
        evidence = evidence_of(book, claim)
        if answering:
            evidence += f" Other probes of {joined(list(answering))} are answered."
        finding = book.finding(claim, "", evidence=evidence, look_at=f"the filters for {service} on ")
        where = places_in_words(routes, claim.places)
        if (routes.router(targets[0]),) in claim.places and not targets[1:]:
            summary = f"{service} of {targets[0]} is filtered at {where}, while the host answers."
        else:
            summary = f"{capital(where)} drops {service}, and passes other traffic."
        return replace(finding, kind="partial", summary=summary)

    def _claims(self, book: Casebook, port: int, dead: Sequence[Traffic]) -> Iterator[Claim]:
        """A filter is a router's or a host's. Only packets for the same port speak against one."""
        stops, checked = stops_of(book, False), control_results(book)
        at: dict[Spot, dict[Traffic, float]] = defaultdict(dict)
        for flow in dead:
            for spot, chance in stops.suspects.get(flow, {}).items():
                if len(spot.place) == 1 and stops.is_ahead(flow, spot):
                    at[spot][flow] = support_of(chance, stops.weights.get(flow, 1.0))
        for spot, symptoms in at.items():
            hit = {flow.pair for flow in symptoms}
            controls = [own for pair in hit for own in checked.get((*pair, port), {}).values()]
            # It may be a filter for some destinations only, so those of other targets weigh little.
            passing = {flow.pair for flow in stops.passed.get(spot, ()) if flow.flow.target_port == port}
            against = CONTRADICTION * len(passing & hit) + bool(passing - hit)
            # Where some flows of another port die too, there is a fault that is none of one port.
            against += CONTRADICTION * any(any(answered) and not all(answered) for answered in controls)
            if controls:
                cost = cost_at(book.routes, [spot.place]) + SELECTIVE + against
                yield Claim(self.name, (spot.place,), symptoms, cost)
