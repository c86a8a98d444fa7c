"""The one state machine of a watch: an incident opens, narrows, flaps and is repaired.

Its claim knows places by name, so an incident outlives the path set that it was raised on.
"""

import hashlib
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from pnt_core.base.clock import Clock
from pnt_core.faults.findings import words_of
from pnt_core.faults.settling import Kinds, is_same_fault, is_sign_of
from pnt_core.network.route_map import Place, RouteMap
from pnt_core.plugins.fault_kinds import Claim, Status
from pnt_core.verdict.finding import Finding

EVENTS = (
    *("failed", "suspect", "rerouted", "lossy", "flapping", "partial", "mtu", "slow", "loop", "monitor"),
    *("unexplained", "blind", "repaired", "unwatched"),
)
"""pnt's own. A plugin's kind of fault gives events of its name."""
_SECONDS_TO_SETTLE = 30.0
"""After a repair, some routers go back to their usual routes later than others."""


@dataclass(frozen=True)
class Alert:
    """A change in what is wrong with the network. docs/reference/results.md defines the events."""

    event: str
    elements: tuple[str, ...]
    """Likeliest first."""
    path: str
    """The path that showed it."""
    summary: str = field(default="", compare=False)
    """What happened, in a sentence."""
    finding: Finding | None = field(default=None, compare=False)
    """The fault that began or, for `repaired`, ended."""
    elapsed: float = field(default=0.0, compare=False)
    """The seconds since the watch began, on the prober's clock."""
    id: str = field(default="", compare=False)
    """The same in all events of one incident."""
    start: float = field(default=0.0, compare=False)
    """The `elapsed` of the incident's first event. It is negative if an earlier watch raised that."""

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"finding": self.finding and self.finding.to_dict()}


@dataclass(eq=False)
class Incident:
    """A claim over time. Times are Unix seconds."""

    id: str
    claim: Claim
    since: float
    last_seen: float
    """When a probe last showed it."""
    last_clear: float
    """When it began, or was last seen to be gone."""
    is_flapping: bool = False
    announced: set[object] = field(default_factory=set)
    """What its events have said, so that none is repeated."""

    @property
    def finding(self) -> Finding:
        """What it is announced as."""
        steady = words_of(self.claim)
        return replace(steady, summary=f"{steady.summary} It comes and goes.") if self.is_flapping else steady

    @property
    def event(self) -> str:
        finding = words_of(self.claim)
        if self.is_flapping:
            return "flapping"
        if finding.kind == "dead":
            is_one_place = len({frozenset(name.split(">")) for name in finding.elements}) == 1
            return "failed" if is_one_place and finding.probability == 1 else "suspect"
        return "blind" if self.claim.kind == "blind" else finding.kind

    @property
    def gist(self) -> object:
        return words_of(self.claim).kind, self.claim.hits, frozenset(self.claim.places)


class Incidents:
    """`alerts` collects the events. Set `routes` and `kinds` before the first report, and when they change."""

    routes: RouteMap
    kinds: Kinds

    def __init__(self, clock: Clock, flap_window: float) -> None:
        self.standing: list[Incident] = []
        self.alerts: list[Alert] = []
        self.flap_window = flap_window
        self.now: Callable[[], float] = clock.unix_time
        self._began = clock.unix_time() - clock.now()
        self._ended: list[Incident] = []
        self._settled_at: dict[Place, float] = {}
        self._opened = 0

    @property
    def troubled(self) -> set[Place]:
        """The places that routing may be going around: those of the standing incidents, and of recent ones."""
        now = self.now()
        self._settled_at = {place: time for place, time in self._settled_at.items() if time > now}
        return {place for incident in self.standing for place in incident.claim.places}.union(
            self._settled_at
        )

    def report(
        self, claims: Sequence[Claim], since: float, examined: Collection[str], flaps: bool = False
    ) -> None:
        """Take in the claims of an investigation that began at `since`, and has `examined` those kinds."""
        now = self.now()
        self._ended = [ended for ended in self._ended if now - ended.last_clear <= self.flap_window]
        unmatched = list(self.standing)
        for claim in claims:
            earlier = self._matching(claim, self._ended)
            if standing := self._matching(claim, unmatched):
                incident = max(
                    standing, key=lambda incident: len(incident.claim.symptoms.keys() & claim.symptoms)
                )
                unmatched.remove(incident)
                self._update(incident, claim, examined)
            # Its results may be older than a repair, and a second sign of one fault is no news.
            elif not any(ended.last_clear >= since for ended in earlier) and not self._is_a_sign(claim):
                self._open(claim, flaps or any(ended.claim.kind == claim.kind for ended in earlier))

    def note(self, incident: Incident, status: Status) -> None:
        """Take in a recheck. Only `gone` is a repair, and a fault that flaps must stay gone for a while."""
        now = self.now()
        if status == "present":
            incident.last_seen = now
            if incident.is_flapping and now - incident.last_clear > self.flap_window:
                incident.is_flapping = False
                self._announce(incident)
        elif status == "gone":
            incident.last_clear = now
            if not incident.is_flapping:
                self._ended.append(incident)
            if not incident.is_flapping or now - incident.last_seen > self.flap_window:
                self.end(incident, "repaired", "No longer true")

    def end(self, incident: Incident, event: str, why: str) -> None:
        self.standing.remove(incident)
        self._settled_at |= dict.fromkeys(incident.claim.places, self.now() + _SECONDS_TO_SETTLE)
        finding = words_of(incident.claim)
        self._alert(incident, event, f"{why}: {finding.summary}", finding)

    def stands(self, claim: Claim) -> bool:
        return bool(self._matching(claim, self.standing))

    def _matching(self, claim: Claim, incidents: Iterable[Incident]) -> list[Incident]:
        return [
            incident
            for incident in incidents
            if is_same_fault(self.routes, claim, incident.claim, self.kinds)
        ]

    def _is_a_sign(self, claim: Claim) -> bool:
        return any(is_sign_of(self.routes, claim, incident.claim, self.kinds) for incident in self.standing)

    def _open(self, claim: Claim, is_flapping: bool) -> None:
        now, self._opened = self.now(), self._opened + 1
        mark = repr((self._opened, round(now - self._began, 3), claim.kind, claim.places))
        incident = Incident(hashlib.sha256(mark.encode()).hexdigest()[:8], claim, now, now, now, is_flapping)
        self.standing.append(incident)
        self._announce(incident)

    def _update(self, incident: Incident, claim: Claim, examined: Collection[str]) -> None:
        """A vaguer look at a fault only adds to its symptoms."""
        old = incident.claim
        self.note(incident, "present")
        if is_sign_of(self.routes, claim, old, self.kinds) and old.kind not in examined:
            return
        old_sites, new_sites = (self.routes.sites(own.places) for own in (old, claim))
        # The routers of a loop are all at fault, so there the shorter list is the vaguer one.
        is_vaguer = new_sites < old_sites if claim.hits.manner and old.hits.manner else old_sites < new_sites
        if old_sites and (is_vaguer or not new_sites) and claim.kind != "rerouted":
            incident.claim = replace(old, symptoms={**claim.symptoms, **old.symptoms})
            return
        incident.claim = claim
        if incident.gist not in incident.announced and not incident.is_flapping:
            self._announce(incident)

    def _announce(self, incident: Incident) -> None:
        incident.announced.add(incident.gist)
        self._alert(incident, incident.event, incident.finding.summary, incident.finding)

    def _alert(self, incident: Incident, event: str, summary: str, finding: Finding) -> None:
        elapsed, start = (round(time - self._began, 3) for time in (self.now(), incident.since))
        path = next(iter(finding.paths), "")
        self.alerts.append(
            Alert(event, finding.elements, path, summary, finding, elapsed, incident.id, start)
        )
