"""Casebooks that are filled in by hand. A route is written as its hops, with spaces between them."""

from dataclasses import replace
from itertools import count

import pnt_core as pnt
from pnt_core.faults.casebook import Casebook, Means
from pnt_core.faults.catalogue import kinds_of
from pnt_core.faults.findings import said_claims
from pnt_core.faults.requests import as_probe, trace_of
from pnt_core.inference.window import Window
from pnt_core.network.batches import Batch, Delivery, Traffic
from pnt_core.network.discovered import DiscoveredPaths
from pnt_core.network.halting import judge_flow
from pnt_core.network.known_routes import KnownRoutes
from pnt_core.network.observation import Measurement, Outcome, Probe, Sent, Unreachable
from pnt_core.network.scope import Scope
from pnt_core.network.targets import Target
from pnt_core.plugins.fault_kinds import SUPPORT, Claim


def hops(route):
    return tuple(route.split())


def places(text):
    """`r a>b` is the router r, and the link from a to b."""
    return tuple(tuple(name.split(">")) for name in text.split())


def names(places):
    return " ".join(map(">".join, places))


def both_ways(*routes):
    return [way for route in routes for way in (route, " ".join(reversed(hops(route))))]


def claim(at, *flows, kind="dead", **more):
    return Claim(kind, places(at), dict.fromkeys(flows, SUPPORT), **more)


class Case(Casebook):
    """The paths are p0, p1 and so on, and `case[0]` is the flow of p0. An end whose name begins with t is a target."""

    def __init__(self, *routes, spares=(), delays=None, port=443, find=(), means=None, unseen=None, **model):
        def path(number, route):
            flow = pnt.Flow(1000 + number, port if hops(route)[-1][0] == "t" else 2000)
            return pnt.Path(f"p{number}", hops(route), "*?" not in route, flow)

        every = [path(number, route) for number, route in enumerate([*routes, *spares])]
        ends = sorted({path.target for path in every if path.target[0] == "t"})
        targets = {
            name: Target(
                name, name, labels={"site": name}, address=f"10.99.0.{number}", port=port, large_port=0
            )
            for number, name in enumerate(ends, 1)
        }
        delays = {f"p{number}": delay for number, delay in enumerate(delays or ())}
        paths = DiscoveredPaths(
            every[: len(routes)], {}, True, None, every[len(routes) :], delays, unseen, targets=targets
        )
        window = Window(pnt.Model(paths, **{"elements": "both", "directed": True} | model), None)
        super().__init__(window, Scope(find), means or Means(self._flows, batches=True))
        self._port = port

    def __getitem__(self, number):
        return list(self.model.flows)[number]

    def _flows(self, source, target):
        return (pnt.Flow(port, self._port if target[0] == "t" else 2000) for port in count(5000))

    def fresh(self, like, number=0):
        """A flow of the same pair, whose route is not known."""
        return like._replace(flow=pnt.Flow(9000 + number, like.flow.target_port))

    def batch(self, purpose, flow, lost=0, packets=3, delivery=None, **how):
        batch = Batch(purpose, *flow.pair, (flow.flow,), packets, **how)
        self.add(seen := Sent(as_probe(batch), Delivery((lost,), **delivery or {})))
        return seen

    def arrive(self, *flows, size=None):
        for flow in flows:
            self.batch("sweep", flow, size=size)
        return self

    def die(self, *flows, size=None):
        for flow in flows:
            self.batch("sweep", flow, lost=3, size=size)
        return self

    def probe_of(self, flow):
        return Probe.along(self.model, self.model.path_index(self.model.flows[flow].id))

    def plain(self, flow, outcome, note=""):
        self.add(seen := Measurement(self.probe_of(flow), Outcome(outcome), note))
        return seen

    def unreachable(self, flow, monitor, note=""):
        self.add(seen := Unreachable(self.probe_of(flow), monitor, note))
        return seen

    def trace(self, flow, route=None, refusal=None, size=None):
        """A trace that shows `route`, or else the known one. It has stopped unless that ends at the target."""
        probe, seen_hops = (
            trace_of(self.model, flow, size),
            hops(route) if route else self.model.flows[flow].hops,
        )
        reached = seen_hops[-1] == flow.target
        rest = () if reached else (f"*?({seen_hops[-1]}~{flow.target})", flow.target)
        traced = pnt.Path(probe.name, (*seen_hops, *rest), reached, flow.flow)
        if probe.index is None:
            seen = judge_flow(self.model, probe, traced, refusal)
        else:
            own = [
                index
                for index, path in enumerate(self.model.paths)
                if (path.source, path.target) == flow.pair
            ]
            outcome = Outcome.UP if reached else Outcome.DOWN
            seen = KnownRoutes(self.model, own).judge(traced, outcome, asked=probe, refusal=refusal)
            seen = seen.of(replace(seen.probe, test=probe.test))
        self.add(seen)
        return seen

    def kind(self, name):
        return kinds_of(self.scope)[name]

    def findings(self):
        return [claim.finding for claim in said_claims(self)]

    def play(
        self, rounds, lost=lambda batch, flow: 0, route=lambda flow, size: None, delay=lambda flow: None
    ):
        """Answer every request, and give what `rounds` returns. `asked` keeps the rounds that were not empty."""
        self.asked, rounds = [], iter(rounds)
        while True:
            try:
                probes = list(map(as_probe, next(rounds)))
            except StopIteration as end:
                return end.value
            self.asked += [[probe.test or probe.name for probe in probes]] if probes else []
            assert len(self.asked) < 200, "it does not end"
            for probe in probes:
                if isinstance(batch := probe.test, Batch):
                    losses = tuple(int(lost(batch, flow) * batch.packets) for flow in batch.ends)
                    self.add(Sent(probe, Delivery(losses, delay(batch.ends[0]))))
                elif probe.test:
                    flow, size = probe.test.ends, probe.test.size
                    self.trace(flow, route(flow, size) or " ".join(probe.path.hops), size=size)
                else:
                    flow = Traffic(probe.path.source, probe.path.target, probe.path.flow)
                    self.plain(flow, "down" if lost(None, flow) else "up")

    def requests(self, purpose=None):
        """The batches with this purpose that `play` has answered, or else the traces."""
        asked = (request for requests in self.asked for request in requests if not isinstance(request, str))
        return [request for request in asked if getattr(request, "purpose", None) == purpose]
