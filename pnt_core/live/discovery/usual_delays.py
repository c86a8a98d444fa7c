"""Measuring the delays that `slow` is later judged against."""

from collections.abc import Iterable, Mapping
from contextlib import suppress

import numpy as np

from pnt_core.base.errors import ProbeError
from pnt_core.faults.requests import as_probe
from pnt_core.faults.timing import delay_batch, one_way_row
from pnt_core.inference.delays import clock_parts, fit
from pnt_core.live.dispatch import Dispatcher
from pnt_core.network.batches import Traffic
from pnt_core.network.model import Model
from pnt_core.network.observation import Sent
from pnt_core.network.paths import PathSet
from pnt_core.network.route_map import RouteMap
from pnt_core.plugins.interfaces import BatchProber

_CLOSE_ENOUGH = 8.0


def usual_delays_of(
    dispatcher: Dispatcher, paths: PathSet, known: Mapping[str, float] | None = None
) -> dict[str, float]:
    """In milliseconds, by path, with the difference between the monitors' clocks taken out.

    Those that are `known` stay. Some are measured again, to see how the clocks differ now.
    If those are lost, the new paths between monitors get no delay this time.
    """
    if not isinstance(dispatcher.prober, BatchProber):
        return {}

    def measure(ends: Traffic) -> Sent | None:
        with suppress(ProbeError):
            return dispatcher.send(as_probe(delay_batch(ends)))
        return None

    model, known = Model(paths), dict(known or {})
    flows = [ends for ends, path in model.flows.items() if path.reached and model.has_path(path.id)]
    new = [ends for ends in flows if model.flows[ends].id not in known]
    monitors = {end for ends in new if ends.target not in model.targets for end in ends.pair}
    old = (ends for ends in flows if model.flows[ends].id in known and ends.target not in model.targets)
    again = [ends for ends in old if not monitors.isdisjoint(ends.pair)]
    sent = dispatcher.each(measure, [*new, *again])
    results = []
    for seen in sent:
        if seen and seen.delivery.delay_ms is not None:
            if seen.batch.target in model.targets:  # a round trip has one clock
                known[model.flows[seen.batch.ends[0]].id] = seen.delivery.delay_ms
            else:
                results.append(seen)
    measured_again = {seen.batch.ends[0] for seen in results}.intersection(again)
    if not (
        results and _ties_clocks(measured_again, {end for ends in again for end in ends.pair} & monitors)
    ):
        return dict(sorted(known.items()))
    names = [model.flows[seen.batch.ends[0]].id for seen in results]
    routes = RouteMap(model)
    rows = [
        one_way_row(routes, model.flows[seen.batch.ends[0]].hops, seen, known.get(name, 0.0))
        for seen, name in zip(results, names, strict=True)
    ]
    is_known = np.array([name in known for name in names])
    clocks = clock_parts(rows, is_known) if is_known.any() else fit(rows, least=_CLOSE_ENOUGH).clocks
    measured = {
        name: round(row.added_ms - own, 3)
        for name, row, own in zip(names, rows, clocks.tolist(), strict=True)
    }
    return dict(sorted((measured | known).items()))


def _ties_clocks(flows: Iterable[Traffic], monitors: set[str]) -> bool:
    """Whether these flows join all the monitors. If not, a difference between two clocks would pass for delay."""
    import networkx as nx

    groups = nx.connected_components(nx.Graph([flow.pair for flow in flows]))
    return len(monitors) < 2 or any(map(monitors.issubset, groups))
