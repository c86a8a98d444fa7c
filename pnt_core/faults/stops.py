"""Where a dead flow may have died, from where its trace stops, and what the flows that arrive have crossed.

A router that drops packets may answer a trace first, or not. So a trace that stops points at its last router, the
link from there, and the next router. It points further only if the answers from there may be lost on their way back.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from pnt_core.faults.answers import Answers, sure_links
from pnt_core.faults.reach import Reach, Sighting
from pnt_core.faults.ways_back import SURE, Shares
from pnt_core.network.batches import Traffic
from pnt_core.network.devices import SILENT, UNSEEN
from pnt_core.network.halting import NO_ROUTE
from pnt_core.network.route_map import Hops, Place, fits

_LOST_ANSWER = 0.01
"""The chance that a router is not heard, though its answers have a way back."""
_DOUBTFUL = 0.4
"""The same where a fault may lie on that way. Also the weight of a route that routing may have left."""
_UNKNOWN_TURN = 0.05
"""That a flow goes on by a link which no known flow to its target takes."""
_NEGLIGIBLE = 1e-3
_ENOUGH_FOR_ONE_WAY = 5
"""With fewer known flows that all leave a router by one link, it may well have another."""
_MOST_STOOD_FOR = 2.0
# Programs give a trace up after a few silent hops, so a longer silence says nothing of what follows it.
_LONGEST_SILENCE = 2


class Spot(NamedTuple):
    """A place at which packets are dropped."""

    place: Place
    answers: bool = False
    """Whether the router there, or at the link's far end, answers a trace before it drops them."""


Suspects = dict[Spot, float]
"""For each spot, how likely a fault there is to give what was seen."""


class Stops:
    """For the packets of one size."""

    def __init__(self, reach: Reach, large: bool) -> None:
        self._reach, self._routes, self._fates = reach, reach.routes, reach.fates(large)
        self.answers = Answers(reach, large)
        self.dead, self._targets = reach.dead(large), reach.model.targets
        # No trace crosses the links of a dead router either, and yet routing still uses them.
        self._avoided = {link for link in reach.avoided if link[:1] in reach.crossed}
        self.traces = {
            flow: trace for flow in self.dead if (trace := self._fates.traces.get(flow)) and not trace.reached
        }
        """Of the dead flows."""
        self._answers_count = not large
        """Routers' answers to traces are small, and so clear no link of a wrong MTU."""
        self._only_back: dict[Traffic, set[Spot]] = defaultdict(set)
        self._reached_the_last_router: set[Traffic] = set()

    @cached_property
    def suspects(self) -> dict[Traffic, Suspects]:
        """For the dead flows that were traced, or whose route is known."""
        suspects = {flow: self._of_trace(flow, trace) for flow, trace in self.traces.items()}
        for flow in self.dead:
            if flow not in suspects and (places := self._crossed(flow)):
                suspects[flow] = {Spot(place, answers): 1.0 for place in places for answers in (False, True)}
                back = _at_any(self.answers.way_back(flow))
                self._only_back[flow] = back.keys() - suspects[flow].keys()
                suspects[flow] = back | suspects[flow]
        for flow, own in suspects.items():
            if flow.pair in self.answers.forking:
                self._only_back[flow] |= self._back_near_stops - own.keys()
                own |= {spot: max(_DOUBTFUL, own.get(spot, 0)) for spot in sorted(self._back_near_stops)}
            for (place, _), chance in list(own.items()):
                for group in self._routes.groups(place):
                    own[Spot(group)] = max(chance, own.get(Spot(group), 0))
        return suspects

    @cached_property
    def _back_near_stops(self) -> set[Spot]:
        """Answers would cross the links near stops the other way."""
        backs = (back for link in self._near_stops if link[1:] for back in self._routes.opposites(link))
        return set(_at_any(dict.fromkeys([*self._routers_near_stops, *backs], 1.0)))

    @cached_property
    def weights(self) -> dict[Traffic, float]:
        """Traces of one pair that stop alike are one piece of evidence. So are its echoes, which routers hash alike."""
        looks: dict[Traffic, object] = {
            flow: (flow.pair, trace.hops, self._reach.route_of(flow)) for flow, trace in self.traces.items()
        }
        looks |= {flow: flow.pair for flow in self.dead if self.answers.is_echo(flow)}
        alike = Counter(looks.values())
        return {flow: 1 / alike[look] for flow, look in looks.items()}

    @cached_property
    def stands_for(self) -> dict[Traffic, float]:
        """Where all flows of a pair die in one place, each with suspects stands for some with no known route."""
        last_routers = defaultdict(set)
        for flow, trace in self.traces.items():
            last_routers[flow.pair].add(self._routes.router(trace.hops[-1]))
        pairs = {pair for pair, routers in last_routers.items() if len(routers) == 1} - self.answers.arriving
        lost = [flow for flow in self.dead if flow.pair in pairs and not self.answers.is_echo(flow)]
        placed = Counter(flow.pair for flow in lost if flow in self.suspects)
        unplaced = Counter(flow.pair for flow in lost if flow not in self.suspects)
        return {
            flow: min(_MOST_STOOD_FOR, unplaced[flow.pair] / placed[flow.pair])
            for flow in lost
            if flow in self.suspects
        }

    def passing_pairs(self, spot: Spot) -> Counter[tuple[str, str]]:
        """How many flows have `passed` it between each two ends. The answers of a round trip go the other way."""
        flows = self.passed.get(spot, ())
        answered = (flow for flow in flows if self._fates.arrives.get(flow)) if self._targets else ()
        returned = (flow for flow in answered if self.answers.way_back(flow).get(spot.place, 0) > SURE)
        return Counter([*(flow.pair for flow in flows), *((flow.target, flow.source) for flow in returned)])

    def may_cross(self, flows: Iterable[Traffic], places: Sequence[Place]) -> Iterator[Traffic]:
        """Those of `flows`, whose routes are not known, that may have reached any of `places`."""
        reach, wanted = self._reach, set(places)
        pairs = {flow.pair for place in places for flow in self._routes.flows_through(place)}
        pairs |= {
            flow.pair
            for flow, suspects in self.suspects.items()
            if any(
                suspects.get(Spot(place, answers), 0) >= _UNKNOWN_TURN
                for place in places
                for answers in (False, True)
            )
        }
        pairs |= {
            flow.pair
            for flow, trace in reach.small.traces.items()
            if not wanted.isdisjoint(self._routes.along(trace.hops))
        }
        # Where few of a pair's routes are known, a flow goes where other flows of its monitors go.
        sources, targets = ({pair[end] for pair in pairs} for end in (0, 1))
        is_sampled = bool(getattr(reach.model.paths, "unseen", None))
        for flow in flows:
            is_vague = is_sampled or flow.target in self._targets or not reach.has_kept_its_routes(flow.pair)
            if flow.pair in pairs or (is_vague and (flow.source in sources or flow.target in targets)):
                yield flow

    @cached_property
    def passed(self) -> dict[Spot, list[Traffic]]:
        """For each spot, the flows that a fault there would have stopped sooner than they were."""
        passed: dict[Spot, list[Traffic]] = defaultdict(list)
        for flow, arrives in self._fates.arrives.items():
            trace, entered = self.traces.get(flow), tuple[Place, ...]()
            if arrives:
                beyond = (*self._crossed(flow), *sure_links(self.answers.way_back(flow)))
            elif trace:
                along = self._routes.along(trace.hops)
                beyond, entered = along[:-2], along[-2:] if along[1:] else ()
            else:
                continue
            if flow.target in self._targets and self._answers_count and flow in self._fates.traces:
                answered = self.answers.links_of_trace(self._fates.traces[flow].hops)
                entered += tuple(link for link in answered if link not in beyond)
            for place in self._routes.with_groups(beyond):
                passed[Spot(place)].append(flow)
                passed[Spot(place, True)].append(flow)
            for place in entered:
                passed[Spot(place)].append(flow)
        for flow in self.answers.answered_controls if self._answers_count else ():
            for place in self.answers.on_every_route(flow.pair):
                passed[Spot(place)].append(flow)
                passed[Spot(place, True)].append(flow)
        return passed

    def perhaps_returned(self, spots: Iterable[Spot]) -> dict[Traffic, float]:
        """The round trips that have not `passed` these spots for sure, each with the chance that its answer did."""
        chances: dict[Traffic, float] = {}
        passed: set[Traffic] = set()
        for spot in spots if self._targets else ():
            chances |= self.answers.perhaps_returned.get(spot.place, {})
            passed.update(self.passed.get(spot, ()))
        return {flow: chance for flow, chance in chances.items() if flow not in passed}

    def is_ahead(self, flow: Traffic, spot: Spot) -> bool:
        """Whether a spot lies on the flow's way there, and not only on the way back of a round trip."""
        return spot not in self._only_back[flow]

    def may_spare_routers(self, flow: Traffic, spot: Spot) -> bool:
        """Whether a fault there that hits only some flows fits.

        On the way back it silences no router, and not every flow of a target. A target's echoes are one flow.
        """
        is_late_enough = flow not in self.traces or flow in self._reached_the_last_router
        may_be_one_of_few = flow.pair in self.answers.answering or self.answers.is_echo(flow)
        is_back_from_a_target = flow.target in self._targets and not self.is_ahead(flow, spot)
        return not is_back_from_a_target or (is_late_enough and may_be_one_of_few)

    def is_silent_behind_its_last_router(self, flow: Traffic) -> bool:
        """Whether its trace gets as far as a router can answer, and its target answers nothing at all."""
        return (
            flow in self.suspects
            and flow in self._reached_the_last_router
            and flow.pair not in self.answers.answering
        )

    @cached_property
    def carried_answers(self) -> set[Place]:
        """The links that are a router's only way to a monitor, whose traces it has answered."""
        carried = set()
        for router, monitor in self._heard if self._answers_count and self._reach.model.paths[0].flow else ():
            links = {self._routes.along(way)[1] for way in self._reach.routes_onward(router, monitor)}
            flows = sum(flow.target == monitor for link in links for flow in self._routes.flows_through(link))
            if len(links) == 1 and flows >= _ENOUGH_FOR_ONE_WAY and not self._reach.moved:
                carried |= links
        return carried

    def _lost_on_the_way_back(self, flow: Traffic, trace: Sighting, way: Hops) -> Shares:
        """Where the answers of the target, and of the routers on `way`, may have died."""
        router = self._routes.router
        if router(way[-1]) != router(flow.target) or not way[1:] or way[1].startswith(UNSEEN):
            return {}
        answering = next(place for place, hop in enumerate(way) if place and not hop.startswith(SILENT))
        of_target, heard = (
            self.answers.ways_back.of((*trace.hops, *way[1:])),
            self.answers.ways_back.of(trace.hops),
        )
        if answering == len(way) - 1:  # a fault that hits some flows may spare the routers' answers
            self._reached_the_last_router.add(flow)
            return {
                place: share * (_DOUBTFUL if heard.get(place, 0) > SURE else 1)
                for place, share in of_target.items()
            }
        was_heard = (router(way[answering]), flow.source) in self._heard
        of_router = self.answers.ways_back.of((*trace.hops, *way[1 : answering + 1]))
        return {
            place: min(share, of_target[place]) * (_UNKNOWN_TURN if was_heard else 1)
            for place, share in of_router.items()
            if place in of_target and heard.get(place, 0) <= SURE
        }

    def _crossed(self, flow: Traffic) -> tuple[Place, ...]:
        """If it arrives, all that it surely crossed. If not, all that it may have."""
        seen = self._fates.results.get(flow)
        if seen and not flow.flow.source_port and not (seen.probe.check and seen.probe.check.lost):
            elements = seen.probe.elements.tolist()
            places = [self._routes.of_element(element) for element in elements]
            if not self._reach.model.directed:
                places += [place[::-1] for place in places if place[1:]]
            return tuple(places)
        trace = self._fates.traces.get(flow)
        route = self._reach.route_of(flow) or (trace.hops if trace and trace.reached else None)
        return self._routes.along(route) if route else ()

    def _of_trace(self, flow: Traffic, trace: Sighting) -> Suspects:
        suspects: Suspects = {}
        for way, weight in (*self._ways(flow, trace), *self._unheard_turns(flow, trace)):
            is_given_up = not self._avoided.isdisjoint(self._routes.along(way)[3:])
            for spot, chance in self._ahead(flow, trace, way):
                suspects[spot] = max(
                    chance * (_UNKNOWN_TURN if is_given_up else weight), suspects.get(spot, 0)
                )
        if not self._reach.routes_onward(trace.hops[-1], flow.target):
            # No known route goes on from there, so its next hop may be any router at which other flows die.
            for router in self._routers_near_stops:
                suspects.setdefault(Spot(router), _UNKNOWN_TURN)
        ahead = dict(suspects)
        if flow.target in self._targets and not trace.manner:
            for way, weight in self._ways(flow, trace):
                for spot, share in _at_any(self._lost_on_the_way_back(flow, trace, way)).items():
                    suspects[spot] = max(share * weight, suspects.get(spot, 0))
        if trace.is_round_trip:
            for (place, answers), chance in ahead.items():
                for back in self._routes.opposites(place) if place[1:] and not answers else ():
                    suspects.setdefault(Spot(back), chance)
            forward = set(self._routes.along(trace.hops))
            for way in self._reach.routes_between((flow.target, flow.source)):
                for place in self._routes.along(way):
                    if place not in forward and place[::-1] not in forward:
                        suspects.setdefault(Spot(place), _LOST_ANSWER)
        self._only_back[flow] = suspects.keys() - ahead.keys()
        return suspects

    def _ways(self, flow: Traffic, trace: Sighting) -> Iterator[tuple[Hops, float]]:
        """How it may have gone on from its last answer, each way with a weight."""
        reach, last = self._reach, len(trace.hops) - 1
        known = reach.route_of(flow)
        if known and len(known) > last + 1 and fits(trace.hops, known, reached=False):
            yield known[last:], 1.0
            return
        own = [route for route in reach.routes_between(flow.pair) if fits(trace.hops, route, reached=False)]
        before = reach.model.flows.get(flow)
        is_likelier = (
            before and flow not in reach.moved
        )  # most flows stay where they were, when routes change
        for route in own:
            yield route[last:], _DOUBTFUL if before and is_likelier and route != before.hops else 1.0
        others = reach.routes_onward(trace.hops[-1], flow.target)
        behind = set(map(self._routes.router, trace.hops))
        if (
            flow.target in self._targets and not others
        ):  # few routes to each are known, but neighbours share theirs
            nexts = self._routes.next_hops(self._routes.router(trace.hops[-1]))
            rests = (
                reach.routes_onward(hop, flow.target)
                for hop in nexts
                if self._routes.router(hop) not in behind
            )
            others = [(trace.hops[-1], *rest) for own_rests in rests for rest in own_rests]
        yield from ((way, _DOUBTFUL if own else 1.0) for way in others)
        for ahead in self._routes.next_hops(self._routes.router(trace.hops[-1])):
            if self._routes.router(ahead) not in behind:
                yield (trace.hops[-1], ahead), _UNKNOWN_TURN if own or others else _DOUBTFUL
        yield trace.hops[-1:], 1.0

    def _unheard_turns(self, flow: Traffic, trace: Sighting) -> Iterator[tuple[Hops, float]]:
        """A next router that is not heard may take an unknown turn too, toward one at which other flows die."""
        if self._reach.route_of(flow):
            return
        routes, last = self._routes, trace.hops[-1]
        behind = set(map(routes.router, trace.hops))
        for unheard in routes.next_hops(routes.router(last)):
            if (router := routes.router(unheard)) in behind or (router, flow.source) in self._heard:
                continue
            for beyond in routes.next_hops(router):
                if routes.router(beyond) not in behind and (routes.router(beyond),) in self._near_stops:
                    yield (last, unheard, beyond), _UNKNOWN_TURN

    def _ahead(self, flow: Traffic, trace: Sighting, way: Hops) -> Iterator[tuple[Spot, float]]:
        """`way` starts at the last router that answered."""
        along, entered = self._routes.along(way), self._routes.along(trace.hops)[-2:]
        # A router that says why it stops a packet has received it.
        yield from ((Spot(place, True), 1.0) for place in (entered[-1:] if trace.manner else entered))
        if len(trace.hops) == 1:  # the source itself
            yield Spot(along[0]), 1.0
        # Routing withdraws what lies behind a dead element, however far that is.
        is_withdrawn = trace.manner in NO_ROUTE
        chance, silent_run = 1.0, 0
        for step, hop in enumerate(way[1:], 1):
            link, router = along[2 * step - 1 : 2 * step + 1]
            if hop.startswith(UNSEEN):
                yield Spot(router), chance
                return
            yield from ((Spot(link), chance), (Spot(router), chance))
            # A router that forwards nothing may drop what is sent to itself too.
            if hop == flow.target and any(heard == router[0] for heard, _ in self._heard):
                yield Spot(router, True), chance
            silent_run = silent_run + 1 if hop.startswith(SILENT) or silent_run > _LONGEST_SILENCE else 0
            is_withdrawn |= (router[0], flow.target) in self._without_a_route
            if is_withdrawn:
                chance = _DOUBTFUL
            elif not silent_run:
                chance *= _DOUBTFUL if self._may_be_unheard(hop, flow, way[:step]) else _LOST_ANSWER
            if chance < _NEGLIGIBLE or hop == flow.target:
                return
            yield from ((Spot(link, True), chance), (Spot(router, True), chance))

    def _may_be_unheard(self, hop: str, flow: Traffic, before: Hops) -> bool:
        """Whether a place that is suspected of another death lies on its way back, or it is short of answers."""
        router = self._routes.router(hop)
        if router in self._refusing:
            return True
        if (router, flow.source) in self._heard:
            return False
        ways = self._reach.routes_onward(hop, flow.source)
        if not ways or self._reach.moved:
            ways += [(hop, *way) for way in self._ways_from_neighbours(router, flow.source)]
            ways.append((hop, *reversed(before)))
        cleared = {(router,), *((self._routes.router(other),) for other in before)}
        back = {place for way in ways for place in self._routes.along(way)} - cleared
        return any(
            target == flow.source or place[1:] for place in back for target in self._near_stops.get(place, ())
        )

    def _ways_from_neighbours(self, router: str, target: str) -> Iterable[Hops]:
        return (
            way for hop in self._routes.next_hops(router) for way in self._reach.routes_onward(hop, target)
        )

    @cached_property
    def _heard(self) -> set[tuple[str, str]]:
        """Each router with each monitor whose traces it has answered."""
        traces = (*self._reach.small.traces.values(), *self._reach.large.traces.values())
        return {
            (self._routes.router(hop), trace.hops[0])
            for trace in traces
            for hop in trace.hops[1 : len(trace.hops) - trace.reached]
            if not hop.startswith(SILENT)
        }

    @cached_property
    def _refusing(self) -> set[str]:
        """The routers that send an error for each dead packet, and so use up what they may send."""
        return {self._routes.router(hop) for trace in self.traces.values() for hop in trace.routers}

    @cached_property
    def _without_a_route(self) -> set[tuple[str, str]]:
        """Each router with a target that it has no route to. That holds for flows that it refuses in silence too."""
        return {
            (self._routes.router(hop), flow.target)
            for flow, trace in self.traces.items()
            if trace.manner in NO_ROUTE
            for hop in trace.routers
        }

    @cached_property
    def _routers_near_stops(self) -> list[Place]:
        return [place for place in self._near_stops if not place[1:]]

    @cached_property
    def _near_stops(self) -> dict[Place, set[str]]:
        """The places right after the last answers to small packets, each with the targets of those traces."""
        near = defaultdict(set)
        small = self._reach.small
        for flow, trace in small.traces.items():
            if not (trace.reached or small.arrives[flow]):
                for way in (way for way, weight in self._ways(flow, trace) if weight > _UNKNOWN_TURN):
                    for place in self._routes.along(way)[:3]:
                        near[place].add(flow.target)
        return near


def _at_any(shares: Shares) -> Suspects:
    """A router on the way back may drop what it forwards, and still answer."""
    suspects = {Spot(place): share for place, share in shares.items()}
    return suspects | {Spot(place, True): share for place, share in shares.items() if len(place) == 1}
