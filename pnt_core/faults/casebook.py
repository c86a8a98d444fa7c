"""All the results of one investigation."""

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

from pnt_core.base.arrays import random_stream
from pnt_core.faults.phrases import finding_of
from pnt_core.faults.reach import Reach
from pnt_core.faults.settling import claims_along
from pnt_core.faults.ways_back import ways_back_of
from pnt_core.inference.evidence import Evidence
from pnt_core.inference.loss.evidence import LossEvidence
from pnt_core.inference.window import Window
from pnt_core.network.batches import Batch, Retrace, Traffic
from pnt_core.network.observation import Late, Observation, Sent
from pnt_core.network.paths import Flow
from pnt_core.network.route_map import Place, RouteMap, route_map_of
from pnt_core.network.scope import Scope
from pnt_core.plugins.fault_kinds import SUPPORT, Claim, Survey
from pnt_core.verdict.finding import Finding

MANY_MONITORS = 16
"""With more than these, rounds grow wider than a prober's default."""
_MOST_STARTS = 3

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Means:
    """What the prober can do besides plain probes."""

    flows: Callable[[str, str], Iterator[Flow]] | None = None
    """The flows between two monitors, if it can follow and trace them."""
    batches: bool = False
    """Whether it can choose the size and pace of its packets."""
    takes_time: bool = True
    width: int = 1
    confirms: bool = False
    """Whether plain probes are repeated at the end, to see that the network has not changed."""


def is_test(seen: Observation) -> bool:
    """Whether it is no part of the paper's evidence on dead elements."""
    test = seen.probe.test
    return (
        isinstance(test, Batch) or (isinstance(test, Retrace) and bool(test.size)) or isinstance(seen, Late)
    )


class Casebook(Survey):
    """The paper's `window` of up-or-down results or counts, and the tests beside it."""

    def __init__(self, window: Window, scope: Scope | None = None, means: Means | None = None) -> None:
        self.window, self.scope, self.means = window, scope or Scope(), means or Means()
        self.model = window.evidence.model
        self.tests: list[Observation] = []
        """Also those from before the network changed, as they were sent all the same."""
        self.stated: list[Claim] = []
        """The claims that have stood up to their challenges so far."""
        self.leads: Sequence[Traffic] = ()
        """Flows that were lately seen to die. They are tried, whatever the strategy chooses."""
        self.announced: Sequence[Claim] = ()
        """The claims that a watch has announced. Little is spent on showing them again."""
        self.may_cut_short = self.was_cut_short = False
        """Whether a kind may stop at its first new fault, and whether one did. It may then have missed others."""
        self.starts = 1
        """How often the investigation has begun. It begins again if the network changes under it."""
        self.unconfirmed: set[Traffic] = set()
        """The symptoms of the claims under which the network has changed."""
        self.examined: list[str] = []
        """The kinds that have been looked for so far."""
        self._kept: dict[object, Any] = {}
        self._results: list[Observation] = list(window.evidence.observations)
        self._reach: Reach | None = None
        self._remembered: dict[object, Any] = {}

    def add(self, seen: Observation) -> None:
        self._remembered.clear()
        if self.window.size is None:
            self._results.append(seen)
        if is_test(seen):
            self.tests.append(seen)
        else:
            self.window.add(seen)

    def extend(self, results: Iterable[Observation]) -> None:
        listed = list(results)
        self._remembered.clear()
        if self.window.size is None:
            self._results += listed
        self.window.extend(seen for seen in listed if not is_test(seen))
        self.tests += filter(is_test, listed)

    @property
    def is_spoiled(self) -> bool:
        """Whether the network has changed, and it is worth beginning again."""
        return bool(self.unconfirmed or self.reach.routes_have_shifted) and self.starts < _MOST_STARTS

    def start_over(self) -> None:
        """The network has changed. Results from before and after would blame what lies between."""
        self.starts += 1
        self.window.forget(set(self.window.evidence.observations))
        self._results, self.examined, self.unconfirmed, self._reach = [], [], set(), None
        self.stated.clear()
        self._remembered.clear()

    @property
    def results(self) -> list[Observation]:
        """Those that still count, oldest first."""
        return (
            self._results if self.window.size is None else [*self.window.evidence.observations, *self.tests]
        )

    @cached_property
    def routes(self) -> RouteMap:
        return route_map_of(self.model)

    @cached_property
    def rng(self) -> Any:
        return random_stream(self.window.seed, "examinations")

    @property
    def reach(self) -> Reach:
        """Which flows arrive, and by which routes."""
        if self.window.size is not None:
            return self.remembered("reach", lambda: Reach(self.routes).updated(self.results))
        self._reach = (self._reach or Reach(self.routes)).updated(self._results)
        return self._reach

    def remembered(self, key: object, work: Callable[[], _Value]) -> _Value:
        """`work()`, which is done again only after a further result."""
        if key not in self._remembered:
            self._remembered[key] = work()
        value: _Value = self._remembered[key]
        return value

    def kept(self, key: Hashable, work: Callable[[], _Value]) -> _Value:
        """`work()`, which depends on nothing but `key`."""
        if key not in self._kept:
            self._kept[key] = work()
        value: _Value = self._kept[key]
        return value

    def proofs(self) -> Evidence:
        """The paper's evidence, in which counts are only up or down."""
        evidence = self.window.evidence
        if isinstance(evidence, LossEvidence):
            return self.remembered("proofs", lambda: Evidence(self.model, evidence.observations))
        return evidence

    def is_announced(self, kind: str, place: Place) -> bool:
        return any(claim.kind == kind and place in claim.places for claim in self.announced)

    def queued(self) -> set[Traffic]:
        """The flows that cross a place which is known to add delay."""
        places = {place for claim in self.stated if "delay_ms" in claim.measures for place in claim.places}
        flows = [*self.model.flows, *self.reach.small.traces] if places else []
        return {flow for flow in flows if not places.isdisjoint(self.places_of(flow))}

    def claim_of(self, kind: str, finding: Finding) -> Claim:
        """The claim behind a finding that the paper's inference, or that on counts, has made."""
        places = dict.fromkeys(place for name in finding.elements for place in self.routes.of_name(name))
        flows = (flow for name in finding.paths for flow in self.reach.named.get(name, ()))
        return Claim(kind, tuple(places), dict.fromkeys(flows, SUPPORT), finding=finding)

    def with_aliases(self, aliases: Mapping[str, str]) -> "Casebook":
        """The same results, where some further hops are one router."""
        twin = copy(self)
        twin.routes, twin._reach, twin._remembered, twin._kept = RouteMap(self.model, aliases), None, {}, {}
        return twin

    def flows(self) -> list[Traffic]:
        return self.remembered("flows", self.reach.one_flow_to_a_route)

    def sent(self, *purposes: str) -> list[Sent]:
        return [seen for seen in self.reach.batches if seen.batch.purpose in purposes]

    def places_of(self, traffic: Traffic) -> tuple[Place, ...]:
        """The routers and links of its present route, or none if that is not known."""
        route = self.reach.route_of(traffic)
        return self.routes.along(route) if route else ()

    def places_at_risk(
        self, suffering: Collection[Traffic], unharmed: Collection[Traffic]
    ) -> dict[Traffic, tuple[Place, ...]]:
        """`places_of` each flow, with the way back of those that are round trips."""
        places = {flow: self.places_of(flow) for flow in (*suffering, *unharmed)}
        if not self.model.targets:
            return places
        routes = [
            {
                flow: route
                for flow in flows
                if flow.target in self.model.targets and (route := self.reach.route_of(flow))
            }
            for flows in (suffering, unharmed)
        ]
        return places | ways_back_of(self.routes).at_risk(*routes)

    def claims(self, kind: str, suffering: Iterable[Traffic], unharmed: Iterable[Traffic]) -> list[Claim]:
        hit, others = list(suffering), list(unharmed)
        places = self.places_at_risk(hit, others)
        crossed, spared = ({flow: places[flow] for flow in own} for own in (hit, others))
        return claims_along(
            self.routes, kind, {flow: own for flow, own in crossed.items() if own}, spared.values()
        )

    def finding(
        self, claim: Claim, does: str, *, evidence: str = "", look_at: str = "", **measures: float
    ) -> Finding:
        return finding_of(
            self.reach, replace(claim, measures={**claim.measures, **measures}), does, evidence, look_at
        )
