"""Which results of a patrol are worth an investigation, and which faults are too brief for one."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from pnt_core.faults.casebook import Casebook
from pnt_core.faults.drops import LOST
from pnt_core.faults.phrases import paths_that
from pnt_core.faults.reach import Reach
from pnt_core.faults.settling import claims_along, settle
from pnt_core.inference.halts import halt_of
from pnt_core.live.watching.incidents import Incident, Incidents
from pnt_core.network.batches import Traffic
from pnt_core.network.discovered import DETOUR
from pnt_core.network.observation import Observation, Outcome, Unreachable
from pnt_core.network.route_map import Place
from pnt_core.plugins.fault_kinds import Claim

_TO_FLAP = 3


def is_down(seen: Observation) -> bool:
    return seen.outcome is Outcome.DOWN or bool(seen.probe.check and seen.probe.check.lost)


class News:
    def __init__(self, incidents: Incidents) -> None:
        self._incidents, self._routes = incidents, incidents.routes
        self.traffic_of = Reach(self._routes).traffic_of
        self.down: dict[Traffic, None] = {}
        """The flows that were down when they were last tried."""
        self.has_recovery = False
        """Whether a path has come back, or returned to its route. Whoever acts on that clears it."""
        self._silent: set[str] = set()
        self._abandoned: dict[str, set[Place]] = defaultdict(set)
        self._blips: dict[Traffic, list[tuple[float, list[Place]]]] = defaultdict(list)

    def recall_moves(self, earlier: "News") -> None:
        """During a fault the watch learns detours and keeps the usual routes. The same moves are then no news."""
        if self._incidents.troubled:
            self._abandoned = earlier._abandoned

    def note(self, seen: Observation) -> bool:
        """Take in a result, and say whether it shows something that no incident accounts for."""
        flow, has_moved = self.traffic_of(seen.probe), self._has_moved(seen)
        if isinstance(seen, Unreachable):
            is_new = seen.monitor not in self._silent
            self._silent.add(seen.monitor)
            return is_new
        if seen.outcome is Outcome.UP:
            self._silent.difference_update(flow.pair)
        if not is_down(seen):
            self.has_recovery |= flow in self.down
            self.down.pop(flow, None)
            return has_moved
        causes = [
            incident for incident in self._incidents.standing if self._accounts_for(incident, seen, flow)
        ]
        if seen.probe.index is not None or not causes:
            self.down[flow] = None
        for incident in causes:
            self._incidents.note(incident, "present")
        return has_moved or not causes

    def brief_faults(self, results: Iterable[Observation], book: Casebook) -> Iterator[Claim]:
        """Take in the `results` that led to an investigation. A fault that it missed is news once it keeps coming."""
        now, arrives = self._incidents.now(), book.reach.small.arrives
        self.down = {flow: None for flow in self.down if not arrives.get(flow)}
        for seen in filter(is_down, results):
            if arrives.get(flow := self.traffic_of(seen.probe)) or flow in book.unconfirmed:
                self._blips[flow].append((now, self._suspects(seen)))
        for flow, blips in list(self._blips.items()):
            blips[:] = [blip for blip in blips if now - blip[0] <= 2 * self._incidents.flap_window]
            if not blips:
                del self._blips[flow]
        if all(len(blips) < _TO_FLAP for blips in self._blips.values()):
            return
        suspects = {
            flow: [*{place: 0 for _, own in blips for place in own}]
            for flow, blips in self._blips.items()
            if len(blips) > 1  # a flow that was down once may have met another fault
        }
        for claim in settle(self._routes, claims_along(self._routes, "dead", suspects, ())):
            if any(len(self._blips[flow]) >= _TO_FLAP for flow in claim.symptoms):
                evidence = paths_that(
                    book.reach, claim.symptoms, "was down for a moment", "were down for moments"
                )
                does = "has probably failed" if claim.places else "is lost"
                yield replace(claim, finding=book.finding(claim, does, evidence=evidence))

    def _accounts_for(self, incident: Incident, seen: Observation, flow: Traffic) -> bool:
        """A further path that is down may narrow a vague claim, or show that a fault now hits all flows."""
        claim, kind = incident.claim, self._incidents.kinds.get(incident.claim.kind)
        if not (kind and kind.symptom == LOST):
            return False
        if flow in claim.symptoms:
            return True
        if not claim.hits.may_include(flow):
            return False
        sites = self._routes.sites(claim.places)
        crossed = self._routes.sites(set(claim.places).intersection(self._suspects(seen)))
        if seen.probe.index is None or incident.is_flapping:
            return not sites.isdisjoint(self._routes.sites(self._suspects(seen)))
        return bool(sites) and crossed == sites and not claim.hits.some_flows

    def _suspects(self, seen: Observation) -> list[Place]:
        halt = halt_of(seen)
        places = list(map(self._routes.of_element, halt.near if halt else seen.probe.elements.tolist()))
        return places if self._routes.model.directed else [*places, *(place[::-1] for place in places)]

    def _has_moved(self, seen: Observation) -> bool:
        """Whether its route has newly abandoned anything. A detour ends when its fault does."""
        name, check = seen.probe.name, seen.probe.check
        if check and check.reached and not check.changed:
            self.has_recovery |= bool(self._abandoned.pop(name, None))
        abandoned = set(map(self._routes.of_element, check.abandoned if check else ()))
        if not abandoned or abandoned <= self._abandoned[name]:
            return False
        self._abandoned[name] |= abandoned
        return DETOUR not in name
