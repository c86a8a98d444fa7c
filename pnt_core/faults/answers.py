"""Which targets answer, and what their answers have crossed on the way back."""

from collections import defaultdict
from functools import cached_property

from pnt_core.faults.reach import CONTROL, Reach
from pnt_core.faults.ways_back import SURE, Shares, WaysBack, ways_back_of
from pnt_core.network.batches import Traffic
from pnt_core.network.devices import SILENT
from pnt_core.network.route_map import Hops, Place
from pnt_core.network.targets import ICMP


class Answers:
    """For the packets of one size."""

    def __init__(self, reach: Reach, large: bool) -> None:
        self._reach, self._routes, self._fates = reach, reach.routes, reach.fates(large)
        self._targets = reach.model.targets

    def is_echo(self, flow: Traffic) -> bool:
        return flow.target in self._targets and flow.flow.target_port == ICMP

    @cached_property
    def arriving(self) -> set[tuple[str, str]]:
        """The pairs of which any flow arrives."""
        return {flow.pair for flow, arrives in self._fates.arrives.items() if arrives}

    @cached_property
    def answering(self) -> set[tuple[str, str]]:
        """The pairs on which anything arrives, of whatever protocol."""
        return self.arriving | {flow.pair for flow in self.answered_controls}

    @cached_property
    def answered_controls(self) -> list[Traffic]:
        """The flows of another protocol or port that a target has answered, and that have no result of their own."""
        answered = (
            flow
            for seen in self._reach.batches
            if seen.batch.purpose == CONTROL
            for flow, lost in zip(seen.batch.ends, seen.delivery.lost, strict=True)
            if lost < seen.batch.packets
        )
        return [flow for flow in dict.fromkeys(answered) if flow not in self._fates.arrives]

    @cached_property
    def forking(self) -> set[tuple[str, str]]:
        """The pairs that lose only some flows of another protocol. Their answers take ways that may be unknown."""
        controls = (seen for seen in self._reach.batches if seen.batch.purpose == CONTROL)
        return {
            seen.batch.ends[0].pair
            for seen in controls
            if seen.batch.packets in seen.delivery.lost and seen.lost < seen.sent
        }

    def on_every_route(self, pair: tuple[str, str]) -> tuple[Place, ...]:
        """What a round trip that is not traced has crossed. Where routes may fork unseen, only their end is sure."""
        if not (route := self._whole_route(pair)):
            return ()
        along = self._routes.along(route)
        if pair in self.forking:
            # A target may have a second link. Its echoes would never show that, but its other flows would.
            has_tcp_flows = any(flow.pair == pair and not self.is_echo(flow) for flow in self._reach.dead())
            if has_tcp_flows and pair not in self.arriving:
                return (*along[-3:], *self._routes.opposites(along[-2]))
            return along[-1:]
        back = [place for place, share in self.ways_back.of(route).items() if share > SURE]
        there = [link for link in along[1::2] if self._routes.opposites(link)[0] in back]
        return (*there, *back, along[-1])

    def _whole_route(self, pair: tuple[str, str]) -> Hops | None:
        return next((route for route in self._reach.routes_between(pair) if route[-1] == pair[1]), None)

    def way_back(self, flow: Traffic) -> Shares:
        route = self._reach.route_of(flow) if flow.target in self._targets else None
        return self.ways_back.of(route) if route else {}

    def share_through(self, pair: tuple[str, str], place: Place) -> float:
        """How many of a target's answers cross a place on their way back."""
        routes = self._reach.routes_between(pair)
        return max((self.ways_back.of(route).get(place, 0.0) for route in routes), default=0.0)

    def links_of_trace(self, hops: Hops) -> tuple[Place, ...]:
        """Those that the answers to a trace have surely crossed."""
        heard = (hops[: place + 1] for place, hop in enumerate(hops) if not hop.startswith(SILENT))
        return tuple({link: 0 for way in heard for link in sure_links(self.ways_back.of(way))})

    @cached_property
    def perhaps_returned(self) -> dict[Place, dict[Traffic, float]]:
        """For each place, the round trips that may have come back by it, each with the chance of that."""
        arrived = (flow for flow, arrives in self._fates.arrives.items() if arrives)
        draws = {flow.pair if self.is_echo(flow) else flow: flow for flow in arrived}
        ways = {flow: self.way_back(flow) for flow in draws.values()}
        for flow in self.answered_controls:
            if flow.pair not in self.forking and (route := self._whole_route(flow.pair)):
                ways[flow] = self.ways_back.of(route)
        chances: dict[Place, dict[Traffic, float]] = defaultdict(dict)
        for flow, shares in ways.items():
            for place, share in shares.items():
                if share <= SURE:
                    chances[place][flow] = share
        return chances

    def perhaps_returned_to(self, monitor: str, place: Place) -> dict[Traffic, float]:
        """For a fault that hits only what is sent to `monitor`."""
        chances = self.perhaps_returned.get(place, {}) if self._targets else {}
        return {flow: chance for flow, chance in chances.items() if flow.source == monitor}

    @cached_property
    def ways_back(self) -> WaysBack:
        return ways_back_of(self._routes)


def sure_links(shares: Shares) -> tuple[Place, ...]:
    return tuple(place for place, share in shares.items() if place[1:] and share > SURE)
