"""Packets of another protocol or port to a target. They tell a fault of one service from one of the host or the way."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import islice

from pnt_core.faults.casebook import Casebook
from pnt_core.faults.drops import says_why
from pnt_core.faults.reach import CONTROL
from pnt_core.faults.requests import Rounds, fresh_flows, send
from pnt_core.network.batches import Batch, Traffic
from pnt_core.network.paths import Flow
from pnt_core.network.targets import ICMP

_USUAL_PORT, _UNUSED_PORT = 443, 33434
_FLOWS = 12
"""Enough for some to take any of a few equal-cost routes."""
_SERVICES_AT_ONCE, _MOST_SERVICES = 16, 32
"""How many are checked. A claim takes in the others that die at its place."""
_FRESH_FLOWS = 10

Service = tuple[str, str, int]
"""A source, a target, and a TCP port or ICMP."""


def check_dead_services(book: Casebook) -> Rounds:
    checked = control_results(book)
    if not book.means.batches or len(checked) >= _MOST_SERVICES:
        return
    services = [service for service in dead_services(book) if service not in checked][:_SERVICES_AT_ONCE]
    yield [batch for service in services for batch in control_batches(book, service)]
    # The few known flows may all have crossed one dead link.
    spared = (service for service in services if spares_others(book, service))
    pairs = ((source, target) for source, target, port in spared if port != ICMP)
    yield from send(book, "challenge", fresh_flows(book, pairs, _FRESH_FLOWS))


def control_batches(book: Casebook, service: Service) -> list[Batch]:
    source, target, port = service
    assert book.means.flows
    # Only the prober knows which source ports it has, and a flow to a monitor shows them.
    ports = list(
        dict.fromkeys(flow.source_port for flow in islice(book.means.flows(source, source), 8 * _FLOWS))
    )
    other_port = (
        book.model.targets[target].port or _USUAL_PORT
        if port == ICMP
        else _UNUSED_PORT + (port == _UNUSED_PORT)
    )
    kinds = [[Flow(own, other_port) for own in ports[:_FLOWS]], *([[Flow(min(ports), ICMP)]] if port else [])]
    return [
        Batch(CONTROL, source, target, tuple(flows), packets=2, series=port, timed=True) for flows in kinds
    ]


def control_results(book: Casebook) -> dict[Service, dict[int, Sequence[bool]]]:
    """For each service that was checked and each other port, which flows were answered."""

    def results() -> dict[Service, dict[int, Sequence[bool]]]:
        found: dict[Service, dict[int, Sequence[bool]]] = defaultdict(dict)
        for seen in book.sent(CONTROL):
            batch = seen.batch
            answered = [lost < batch.packets for lost in seen.delivery.lost]
            found[batch.source, batch.target, batch.series][batch.flows[0].target_port] = answered
        return dict(found)

    return book.remembered(CONTROL, results)


def dead_services(book: Casebook) -> Mapping[Service, Sequence[Traffic]]:
    """Those on which every flow that was tried is lost without a word, each with these flows."""
    small, targets = book.reach.small, book.model.targets
    flows: dict[Service, list[Traffic]] = defaultdict(list)
    for flow in small.arrives if targets and book.reach.dead() else ():
        if flow.target in targets:
            flows[*flow.pair, flow.flow.target_port].append(flow)

    def is_lost(flow: Traffic) -> bool:
        trace = small.traces.get(flow)
        return not (small.arrives[flow] or (trace and says_why(trace.manner)))

    return {service: own for service, own in flows.items() if all(map(is_lost, own))}


def spares_others(book: Casebook, service: Service) -> bool:
    return any(any(answered) for answered in control_results(book).get(service, {}).values())
