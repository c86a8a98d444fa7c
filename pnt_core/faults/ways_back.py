"""The ways that answers may take back to a monitor. No trace shows them.

Routes are mostly symmetric but for equal-cost choices, so an answer is taken to retrace any of the known routes.
That only weighs suspects. It proves nothing.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache, lru_cache
from typing import TypeVar

from pnt_core.network.batches import Traffic
from pnt_core.network.devices import UNSEEN
from pnt_core.network.route_map import Hops, Place, RouteMap
from pnt_core.network.targets import ICMP

SURE = 0.999
_UNTRACED, _UNEXPLORED = 0.25, 0.5
"""The share of answers that take a route which no trace has shown; the same where only echoes were traced."""
_LEAST_SHARE = 0.02
_MOST_DOUBT = 4.0
"""In nats, for one target."""

_Key = TypeVar("_Key")

Shares = Mapping[Place, float]
"""For each place, the share of the answers that cross it."""


class WaysBack:
    def __init__(self, routes: RouteMap) -> None:
        self._routes = routes
        self._entries: dict[tuple[str, str], set[Place]] = defaultdict(set)
        """For a source and a router, the links by which the source's packets enter it."""
        self._depths: dict[tuple[str, str], int] = {}
        for hops in {path.hops for path in routes.model.flows.values()}:
            if not any(hop.startswith(UNSEEN) for hop in hops):
                along = routes.along(hops)
                for depth, (link, (router,)) in enumerate(zip(along[1::2], along[2::2], strict=True), 1):
                    self._entries[hops[0], router].add(link)
                    self._depths[hops[0], router] = min(depth, self._depths.get((hops[0], router), depth))
        self._forks = _forks_of(routes)
        self._explored = {
            (flow.source, routes.router(path.hops[-2]))
            for flow, path in routes.model.flows.items()
            if flow.flow.target_port != ICMP
        }
        """Each source with the last routers to which it has tried many flows."""
        self._from_router, self._usual = cache(self._shares_from), cache(self._usual_shares)
        self.of = lru_cache(maxsize=2**12)(self._of)
        """For answers from the last of some hops to the first."""

    def at_risk(
        self, suffering: Mapping[_Key, Hops], unharmed: Mapping[_Key, Hops]
    ) -> dict[_Key, tuple[Place, ...]]:
        """What each round trip crosses there and back. If it suffers, also what it may cross on its way back.

        Such a place is left out where one that is crossed on the way there explains as much.
        Routes that were never traced are left out too, since loss and delay give no trace to rule them out.
        """
        routes = self._routes
        crossed = {key: self._sure(hops) for key, hops in (*suffering.items(), *unharmed.items())}
        cleared = {place for key in unharmed for place in crossed[key]}
        may_cross: dict[Place, set[_Key]] = defaultdict(set)
        for key, hops in suffering.items():
            for place in (*crossed[key], *self._by_known_routes(hops)):
                may_cross[place].add(key)
        explained_at: dict[frozenset[str], set[_Key]] = defaultdict(set)
        for place in {place for hops in suffering.values() for place in routes.along(hops)} - cleared:
            for way in (place, *(routes.opposites(place) if place[1:] else ())):
                explained_at[routes.ends(place)] |= may_cross.get(way, set())
        needed = {
            place
            for place, keys in may_cross.items()
            if routes.ends(place) in explained_at or not any(map(keys.issubset, explained_at.values()))
        }
        for key, hops in suffering.items():
            crossed[key] = tuple(
                dict.fromkeys([*crossed[key], *filter(needed.__contains__, self._by_known_routes(hops))])
            )
        return crossed

    def _sure(self, hops: Hops) -> tuple[Place, ...]:
        back = (place for place, share in self.of(hops).items() if share > SURE)
        return tuple(dict.fromkeys([*self._routes.along(hops), *back]))

    def _of(self, hops: Hops) -> Shares:
        """Past a fork, some routes may never have been traced. So answers may also return as those of others do."""
        routes, source = self._routes, hops[0]
        own, along = self._by_known_routes(hops), routes.along(hops)
        others = frozenset(end for link in along[1:-3:2] for end in self._forks.get((source, link), ()))
        if not others:
            return own
        is_target = hops[-1] in routes.model.targets
        if is_target and (source, routes.router(hops[-2])) not in self._explored:
            weight = _UNEXPLORED
        elif min(own.values()) <= SURE:
            weight = _UNTRACED
        else:
            return own
        usual = self._usual(source, others)
        mixed = {
            place: (1 - weight) * own.get(place, 0) + weight * usual.get(place, 0) for place in (*own, *usual)
        }
        last_step = (along[-3], *routes.opposites(along[-2])) if is_target else ()
        return mixed | {place: own[place] for place in last_step if place in own}

    def _usual_shares(self, source: str, routers: frozenset[str]) -> Shares:
        """The mean over `routers`, for the places that are not the way back of one alone."""
        shares = defaultdict(list)
        for router in sorted(routers):
            for place, share in self._from_router(source, router).items():
                shares[place].append(share / len(routers))
        common = {place: sum(own) for place, own in shares.items() if len(own) >= min(2, len(routers))}
        return {place: share for place, share in common.items() if share >= _LEAST_SHARE}

    def _by_known_routes(self, hops: Hops) -> Shares:
        routes = self._routes
        along = routes.along(hops)[:-1]
        retraced = {routes.opposites(place)[0] if place[1:] else place for place in along}
        known = self._from_router(hops[0], routes.router(hops[-1]))
        if not known or known.keys() >= retraced:
            return known or dict.fromkeys(sorted(retraced), 1.0)
        return {
            place: (known.get(place, 0) + (place in retraced)) / 2 for place in sorted({*known, *retraced})
        }

    def _shares_from(self, source: str, router: str) -> Shares:
        depth = self._depths.get((source, router), 0)
        # Only steps toward the source count, so that no way is a circle.
        links = sorted(
            link
            for link in self._entries.get((source, router), ())
            if self._depths.get((source, link[0]), 0) < depth
        )
        shares: dict[Place, float] = defaultdict(float)
        for link in links:
            backs = self._routes.opposites(link)
            step = dict.fromkeys(backs, 1 / len(backs)) | {link[:1]: 1.0}
            for place, share in (step | dict(self._from_router(source, link[0]))).items():
                shares[place] += share / len(links)
        return dict(shares)


def doubt(returned: Mapping[Traffic, float], dead: Iterable[Traffic], share: float = 1.0) -> float:
    """How unlikely it is that a place drops a `share`, if answers have `returned` by it with these chances.

    A target that loses nothing may answer by another way than it is thought to, so its part has a limit.
    """
    costs: dict[tuple[str, str], float] = defaultdict(float)
    for flow, chance in returned.items():
        costs[flow.pair] -= math.log1p(-share * chance)
    losing = {flow.pair for flow in dead} if costs else ()
    return sum(cost if pair in losing else min(cost, _MOST_DOUBT) for pair, cost in costs.items())


def _forks_of(routes: RouteMap) -> dict[tuple[str, Place], set[str]]:
    """For a source and a link that is one of several from its router to some targets, their last routers."""
    onward: dict[tuple[str, str, str], set[Place]] = defaultdict(set)
    for hops in {path.hops for path in routes.model.flows.values() if path.target in routes.model.targets}:
        for link in routes.along(hops)[1::2]:
            onward[hops[0], routes.router(hops[-2]), link[0]].add(link)
    forks = defaultdict(set)
    for (source, last_router, router), links in onward.items():
        for link in links if len(links) > 1 and router != last_router else ():
            forks[source, link].add(last_router)
    return forks


@lru_cache(maxsize=1)
def ways_back_of(routes: RouteMap) -> WaysBack:
    return WaysBack(routes)
