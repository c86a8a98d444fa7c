"""One-way delays: how to measure them, and what is usual on a route."""

from collections.abc import Mapping

import numpy as np

from pnt_core.inference.delays import Row
from pnt_core.network.batches import Batch, Traffic
from pnt_core.network.discovered import DiscoveredPaths
from pnt_core.network.observation import Sent
from pnt_core.network.route_map import Hops, RouteMap, Site

CONGESTION_SECONDS = 7
"""Congestion comes and goes, so it is looked for over so long, in parts of a second."""
_PACKETS, _SECONDS = 9, 0.45
_MOST_ENTRIES = 4_000_000
"""Of the table of paths and links from which the delays of other routes are worked out."""


def delay_batch(flow: Traffic, series: int = 0, seconds: float = _SECONDS) -> Batch:
    return Batch(
        "delay", *flow.pair, (flow.flow,), _PACKETS, gap=seconds / _PACKETS, patient=True, series=series
    )


def one_way_row(routes: RouteMap, hops: Hops, seen: Sent, usual_ms: float = 0.0) -> Row:
    """The delay of a monitor itself cannot be told from that of its link."""
    added_ms = (seen.delivery.delay_ms or 0.0) - usual_ms
    places = routes.along(hops)[1:-1]
    # To the clocks, half a delay both ways looks like all of it one way, and would always be the cheaper guess.
    segments = [own for own in routes.segments(places) if not _is_two_way_link(routes, own)]
    return Row(
        [*((place,) for place in places), *segments], added_ms, (hops[0], hops[-1]), seen.delivery.time
    )


def _is_two_way_link(routes: RouteMap, segment: Site) -> bool:
    return len(routes.sites(segment)) < len(segment) and bool(frozenset.intersection(*routes.sites(segment)))


def usual_delays(routes: RouteMap, taken: Mapping[Traffic, Hops]) -> dict[Traffic, float]:
    """In milliseconds, for those flows whose route has a stored delay, or is a sum of routes that have one."""
    paths = routes.model.paths
    if not isinstance(paths, DiscoveredPaths):  # a simulated path has no flow, and no delay
        return {} if paths[0].flow else dict.fromkeys(taken, 0.0)
    # Each round trip has a way back of its own, so only the flow that was timed has a usual delay.
    known_paths = ((flow, routes.model.flows.get(flow)) for flow in taken if flow.target in paths.targets)
    round_trips = {
        flow: paths.delays[path.id]
        for flow, path in known_paths
        if path and path.id in paths.delays and routes.along(path.hops) == routes.along(taken[flow])
    }
    one_way = {flow: hops for flow, hops in taken.items() if flow.target not in paths.targets}
    return _usual_one_way(routes, paths, one_way) | round_trips


def _usual_one_way(
    routes: RouteMap, paths: DiscoveredPaths, taken: Mapping[Traffic, Hops]
) -> dict[Traffic, float]:
    timed = (path for path in paths if path.id in paths.delays and path.target not in paths.targets)
    stored = {routes.along(path.hops): paths.delays[path.id] for path in timed}
    usual = {flow: stored[places] for flow, hops in taken.items() if (places := routes.along(hops)) in stored}
    links = list(dict.fromkeys(link for places in stored for link in places[1::2]))
    others = {flow: routes.along(hops)[1::2] for flow, hops in taken.items() if flow not in usual}
    others = {flow: own for flow, own in others.items() if set(links).issuperset(own)}
    if not others or len(stored) * len(links) > _MOST_ENTRIES:
        return usual
    known = np.array([[link in places for link in links] for places in map(set, stored)], float)
    wanted = np.array([[link in places for link in links] for places in map(set, others.values())], float)
    mixes = wanted @ np.linalg.pinv(known)
    follows = np.isclose(mixes @ known, wanted, atol=1e-6).all(axis=1)
    delays = (mixes @ list(stored.values())).tolist()
    return usual | {flow: delay for flow, delay, holds in zip(others, delays, follows, strict=True) if holds}
