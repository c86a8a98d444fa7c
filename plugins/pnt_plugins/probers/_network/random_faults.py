"""Random faults for a simulated network."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, field_validator

from pnt_core import InputError
from pnt_plugins.probers._network.faults import Fault
from pnt_plugins.probers._network.forwarding import Forwarding, Packet
from pnt_plugins.probers._network.layout import Layout
from pnt_plugins.probers._network.login import FULL_SIZE

_MOST_STARTS, _MOST_TRIES = 3, 200
_STARTS, _LENGTHS = (10, 70), (90, 150)
"""In seconds, for faults that come and go. Any two of them overlap."""


class Site(NamedTuple):
    """One step of one flow, from the router `near` to `far`."""

    near: str
    far: str
    source: str
    target: str

    @property
    def link(self) -> str:
        return f"{self.near}--{self.far}"

    @property
    def direction(self) -> str:
        return f"{self.near}>{self.far}"


class Shape(NamedTuple):
    """A kind of random fault. `make` gets a site and a number from 0 to 1."""

    findings: tuple[str, ...]
    """The kinds of finding that are right for it."""
    make: Callable[[Site, float], dict[str, Any]]


def _share(chance: float) -> float:
    return 0.125 + 0.25 * chance


# A link that serves one target alone is dead to all that can test it, so `dead` is right for some filters too.
SHAPES = {
    "router": Shape(("dead",), lambda site, chance: {"at": site.near, "answers": chance < 0.5}),
    "link": Shape(("dead",), lambda site, _: {"at": site.link}),
    "one-way": Shape(("dead",), lambda site, _: {"at": site.direction}),
    "rerouted": Shape(("rerouted",), lambda site, _: {"kind": "rerouted", "at": site.link}),
    "link-flows": Shape(("partial",), lambda site, chance: {"at": site.direction, "share": _share(chance)}),
    "router-flows": Shape(("partial",), lambda site, chance: {"at": site.near, "share": _share(chance)}),
    "destination": Shape(
        ("partial", "dead"),
        lambda site, chance: {"at": site.near, "to": site.target, "answers": chance < 0.5},
    ),
    "pair": Shape(
        ("partial", "dead"),
        lambda site, chance: {
            "at": site.near,
            "source": site.source,
            "to": site.target,
            "answers": chance < 0.5,
        },
    ),
    "reject": Shape(
        ("partial",), lambda site, _: {"at": site.near, "to": site.target, "does": "reject", "answers": True}
    ),
    "mtu": Shape(("mtu",), lambda site, _: {"kind": "mtu", "at": site.direction}),
    "slow": Shape(
        ("slow",),
        lambda site, chance: {"kind": "slow", "at": site.direction, "delay_ms": round(20 + 60 * chance)},
    ),
    "lossy": Shape(
        ("lossy",),
        lambda site, chance: {"kind": "lossy", "at": site.direction, "loss": round(0.03 + 0.17 * chance, 2)},
    ),
    "loop": Shape(
        ("loop",), lambda site, _: {"kind": "loop", "at": f"{site.far}>{site.near}", "to": site.target}
    ),
    "firewall": Shape(("monitor",), lambda site, _: {"kind": "monitor", "at": site.target}),
}


class RandomFaults(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)

    count: int = Field(ge=0, le=20)
    """How many, each in a place of its own."""
    kinds: list[str] = Field(default_factory=lambda: list(SHAPES), min_length=1)
    """The kinds to draw from."""
    timed: bool = False
    """Whether they begin and end at overlapping times. Otherwise they stand throughout."""

    @field_validator("kinds")
    @classmethod
    def _are_known(cls, kinds: list[str]) -> list[str]:
        if unknown := [kind for kind in kinds if kind not in SHAPES]:
            raise ValueError(f"there is no kind {unknown[0]!r}; choose from {', '.join(SHAPES)}")
        return kinds


class Planted(NamedTuple):
    kind: str
    fault: Fault


class Planter:
    """`flows` is a sample of the traffic between the monitors."""

    def __init__(self, layout: Layout, flows: Sequence[Packet], stable_hash: bool) -> None:
        self._layout, self._flows, self._stable_hash = layout, flows, stable_hash
        self.healthy = self._with([])

    def plant(self, wanted: RandomFaults, rng: np.random.Generator) -> list[Planted]:
        """Faults that share no router. Each hurts some traffic, and none cuts the network in two when it heals."""
        for _ in range(_MOST_STARTS):  # the first fault may leave no room for another
            if len(planted := self._planted(wanted, rng)) == wanted.count:
                return planted
        raise InputError(f"random_faults: the routes have no room for {wanted.count} such faults")

    def _planted(self, wanted: RandomFaults, rng: np.random.Generator) -> list[Planted]:
        planted: list[Planted] = []
        for _ in range(_MOST_TRIES * wanted.count):
            kind = wanted.kinds[rng.integers(len(wanted.kinds))]
            if len(planted) < wanted.count and (fault := self._place(kind, planted, rng)):
                start = round(rng.uniform(*_STARTS))
                times = {"start": start, "end": start + round(rng.uniform(*_LENGTHS))} if wanted.timed else {}
                planted.append(Planted(kind, fault.model_copy(update=times)))
        return planted

    def shows(self, fault: Fault, faults: Sequence[Fault]) -> bool:
        """Whether it changes the fate of any traffic that the other faults let pass."""
        whole, others = self._with(faults), self._with([other for other in faults if other is not fault])
        for flow in self._flows:
            packet = flow._replace(size=FULL_SIZE) if fault.largest else flow
            before, after = others.journey(packet), whole.journey(packet)
            if before.fate == "arrives" and (fault in after.met or before.nodes != after.nodes):
                return True
        return False

    def _place(self, kind: str, planted: Sequence[Planted], rng: np.random.Generator) -> Fault | None:
        faults = [other.fault for other in planted]
        taken = {end for other in faults for end in self._layout.ends_of(other.at)}
        for site in self._sites(rng):
            fault = Fault.model_validate(SHAPES[kind].make(site, rng.random()))
            if taken.isdisjoint(self._layout.ends_of(fault.at)) and self._can_stand([*faults, fault]):
                return fault
        return None

    def _sites(self, rng: np.random.Generator) -> Iterator[Site]:
        """Links between two routers, each as often as flows cross it."""
        for place in rng.permutation(len(self._flows))[:_MOST_TRIES].tolist():
            flow = self._flows[place]
            if steps := list(pairwise(self.healthy.journey(flow).nodes[1:-1])):
                yield Site(*steps[rng.integers(len(steps))], flow.source, flow.target)

    def _can_stand(self, faults: Sequence[Fault]) -> bool:
        healed = self._with([fault for fault in faults if fault.heals_after is not None])
        is_whole = all(healed.journey(flow).fate == "arrives" for flow in self._flows)
        return is_whole and all(self.shows(fault, faults) for fault in faults)

    def _with(self, faults: Sequence[Fault]) -> Forwarding:
        healed = [fault for fault in faults if fault.heals_after is not None]
        return Forwarding(self._layout, faults, healed, self._stable_hash)
