"""From probes to results on a real network: confirmation, and the check of each route."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from pnt_core.base.clock import Clock
from pnt_core.base.errors import InputError, MonitorError, ProbeError, located, warn
from pnt_core.config import Config
from pnt_core.faults.casebook import Casebook, Means
from pnt_core.faults.catalogue import scope_of
from pnt_core.faults.investigation import require_means
from pnt_core.faults.requests import as_probe, batches
from pnt_core.files.networks import build_model
from pnt_core.live.dispatch import Dispatcher, is_live, live_section, prober_class
from pnt_core.live.probeable import probeable
from pnt_core.live.trace_ration import TraceRation, through_traced_faults
from pnt_core.network.batches import Retrace, Traffic
from pnt_core.network.discovered import DiscoveredPaths
from pnt_core.network.halting import Refusal, judge_flow, without_halt
from pnt_core.network.known_routes import seen_part
from pnt_core.network.observation import (
    Measurement,
    Observation,
    Outcome,
    Probe,
    Sent,
    Unreachable,
    outcome_of_counts,
    with_counts,
)
from pnt_core.network.pairs import Pairs
from pnt_core.network.paths import Path, PathSet
from pnt_core.network.trace import Trace, parse_address
from pnt_core.plugins.interfaces import BatchProber, CountingProber, SimulatingProber, TracingProber
from pnt_core.simulation.selective import simulated_means
from pnt_core.traces.node_names import naming_for, node_of, route_of

# A trace of a flow sends packets all the way, more than once, and they are counted like a probe's.
_REPEATS_IN_A_TRACE = 2
_PACKETS_OF_A_REPEAT = 3


class Probing:
    """The config's prober on the given paths. Close it to end what the prober started.

    With `dispatcher`, it goes on with a prober that is running. With `clock`, a new one starts on that clock.
    """

    def __init__(
        self, config: Config, paths: PathSet, dispatcher: Dispatcher | None = None, clock: Clock | None = None
    ) -> None:
        self.config = config
        self.live, plugin = live_section(config), prober_class(config)
        self.scope = scope_of(config, self.live)
        self._naming, given = naming_for(config, paths), paths
        self._selects_route = self.live.selects_route or plugin.follows_flows or not is_live(plugin)
        round_trip = self.live.round_trip and not plugin.follows_flows
        with located(config.origin):
            if is_live(plugin):
                paths = probeable(paths, round_trip, self._selects_route or config.ecmp)
            self.model = build_model(config, paths, round_trip)
        self._lacks_aliases = not isinstance(given, DiscoveredPaths) and not any(
            parse_address(node.partition("@")[0]) for node in paths.topology.nodes
        )
        self._pairs = Pairs(self.model)
        self.dispatcher = dispatcher or Dispatcher(config, self.model, clock)
        self.dispatcher.prober.model = self.model
        self._ration = TraceRation(self.model, self.dispatcher.clock)
        if paths[0].flow and not (self._selects_route or self.dispatcher.can_trace):
            self.close()
            raise InputError(
                f"these paths are the routes of single flows, which the {self.dispatcher.who} does not follow; "
                "use the prober that discovered them, or discover again"
            )
        self.means = self._means()
        try:
            require_means(self.scope, self.means or Means(), self.dispatcher.who)
        except InputError:
            self.close()
            raise

    @property
    def resumes(self) -> bool:
        """Whether to go on from the journal. Simulated time starts anew, so there only a named journal counts."""
        return bool(self.live.journal) or not self.dispatcher.prober.virtual_time

    @property
    def sends_tests(self) -> bool:
        return bool(self.means and self.means.flows)

    def measure_all(self, probes: Sequence[Probe], book: Casebook) -> Iterator[Observation]:
        """The results of a round, as they come. `book` has the earlier ones."""
        explained = through_traced_faults(book, probes)

        def measure(probe: Probe) -> Observation:
            return self.measure(probe, lambda outcome: outcome is Outcome.UP or probe.name not in explained)

        return self.dispatcher.each(measure, probes)

    def count_all(self, probes: Iterable[Probe], packets: int) -> Iterator[Observation]:
        """Like `measure_all`, with the counts of `packets` packets for each probe."""
        if not isinstance(self.dispatcher.prober, CountingProber):
            raise InputError(
                "live.loss needs a prober that counts packets, such as agent or command, "
                f"and the {self.dispatcher.who} cannot"
            )
        return self.dispatcher.each(partial(self.measure, packets=packets), probes)

    def measure(
        self, probe: Probe, worth_tracing: Callable[[Outcome], bool] = lambda _: True, packets: int = 0
    ) -> Observation:
        """The probe's outcome or, with `packets`, its counts."""
        prober = self.dispatcher.prober
        if isinstance(prober, SimulatingProber) and (probe.test or (prober.shows_routes and not packets)):
            return self.dispatcher.call(lambda: prober.observe(probe))
        if probe.test:
            return self._test(probe)
        worth_tracing = partial(self._is_worth_tracing, probe, worth_tracing)
        try:
            counts = self.dispatcher.count(probe, packets) if packets else None
            outcome, trace = (
                (outcome_of_counts(*counts), None) if counts else self._confirmed(probe, worth_tracing)
            )
            if trace is None and outcome is not Outcome.UNKNOWN and worth_tracing(outcome):
                trace = self._trace(probe, outcome)
            seen = self._judge(probe, outcome, trace)
        except MonitorError as error:
            return Unreachable(probe, error.monitor, str(error))
        except ProbeError as error:
            return Measurement(probe, Outcome.UNKNOWN, str(error))
        if counts and outcome is Outcome.DOWN and seen.outcome is Outcome.UP:
            return Measurement(probe, Outcome.UNKNOWN, "every packet was lost, but a trace arrived")
        return with_counts(seen, *counts) if counts else seen

    def close(self) -> None:
        self.dispatcher.close()

    def _is_worth_tracing(self, probe: Probe, is_wanted: Callable[[Outcome], bool], outcome: Outcome) -> bool:
        return is_wanted(outcome) and self._ration.allows(probe, outcome)

    def _means(self) -> Means | None:
        """None where nothing needs a challenge, as simulated failures that are simply dead."""
        prober, width = self.dispatcher.prober, self.dispatcher.width
        if isinstance(prober, SimulatingProber) and (prober.shows_routes or self.scope.find):
            return simulated_means(width)
        if (
            isinstance(prober, TracingProber)
            and self.dispatcher.can_trace
            and prober.follows_flows
            and self.model.paths[0].flow
        ):
            return Means(prober.flows, isinstance(prober, BatchProber), width=width)
        return Means(width=width) if self.dispatcher.is_live else None

    def _test(self, probe: Probe) -> Observation:
        try:
            if not isinstance(probe.test, Retrace):
                return self._with_node_names(self.dispatcher.send(probe))
            assert probe.path is not None
            trace = self.dispatcher.trace(probe.path, probe.test.size)
        except ProbeError as error:
            silent = isinstance(error, MonitorError) and error.monitor
            return (
                Unreachable(probe, silent, str(error))
                if silent
                else Measurement(probe, Outcome.UNKNOWN, str(error))
            )
        if probe.index is None or trace.cut_short:
            route = route_of(trace, probe.path, self._naming, trace.reached)
            seen = judge_flow(self.model, probe, route, self._refusal(probe.path, trace))
            return (
                Unreachable(seen.probe, probe.path.target, "its helper did not listen")
                if trace.cut_short
                else seen
            )
        seen = self._checked(probe, Outcome.UP if trace.reached else Outcome.DOWN, trace)
        return seen.of(replace(seen.probe, test=probe.test))

    def _with_node_names(self, seen: Sent) -> Sent:
        if not (address := seen.delivery.narrowed_by):
            return seen
        path = Path("", (seen.batch.source, seen.batch.target))
        node = node_of(address, path, Trace(None, None, (), reached=False), self._naming)
        return Sent(seen.probe, replace(seen.delivery, narrowed_by=node))

    def _refusal(self, path: Path, trace: Trace) -> Refusal | None:
        return trace.refusal and (node_of(trace.refusal[0], path, trace, self._naming), trace.refusal[1])

    def _judge(self, probe: Probe, outcome: Outcome, trace: Trace | None) -> Measurement:
        """What `outcome` speaks of: the route that the trace shows, or else any that the probe may have taken."""
        if outcome is Outcome.UNKNOWN or probe.path is None:
            return Measurement(probe, outcome)
        if trace:
            return self._checked(probe, outcome, trace)
        if self._selects_route:
            return Measurement(probe, outcome)
        routes = self._pairs.between(probe.path.source, probe.path.target)
        taken = Probe.any_of(self.model, routes, probe.name, outcome)
        return self._for(probe, Measurement(taken, outcome))

    def _confirmed(
        self, probe: Probe, worth_tracing: Callable[[Outcome], bool]
    ) -> tuple[Outcome, Trace | None]:
        """A path is down only if every repeat is down too. The trace of a flow may serve as some of them."""
        prober = self.dispatcher.prober
        outcome, trace, repeats = (
            self.dispatcher.probe(probe),
            None,
            self.live.confirm * self.dispatcher.is_live,
        )
        if outcome is Outcome.DOWN and prober.follows_flows and worth_tracing(outcome):
            trace = self._trace(probe, outcome)
            if trace and trace.reached and isinstance(prober, BatchProber):  # the probe was late or unlucky
                return Outcome.UP, trace
            repeats -= _REPEATS_IN_A_TRACE * bool(trace and not (trace.reached or trace.cut_short))
        elif outcome is Outcome.DOWN and repeats and self.sends_tests and isinstance(prober, BatchProber):
            return self._repeated_at_once(probe, repeats), None
        for _ in range(repeats):
            if outcome is Outcome.DOWN:
                outcome = self.dispatcher.probe(probe)
        return outcome, trace

    def _repeated_at_once(self, probe: Probe, repeats: int) -> Outcome:
        path = probe.path
        assert path and path.flow
        flows = [Traffic(path.source, path.target, path.flow)]
        (batch,) = batches("challenge", flows, repeats * _PACKETS_OF_A_REPEAT)
        return self.dispatcher.send(as_probe(batch)).outcome

    def _trace(self, probe: Probe, outcome: Outcome) -> Trace | None:
        if not (self.dispatcher.can_trace and probe.path):
            return None
        try:
            return self.dispatcher.trace(probe.path)
        except MonitorError:
            raise
        except ProbeError as error:
            if outcome is Outcome.DOWN:  # the trace of a black hole is slow, and the outage stands without it
                return Trace(probe.path.source, None, (), reached=False, cut_short=True)
            raise ProbeError(f"its route could not be checked: {error}") from error

    def _checked(self, probe: Probe, outcome: Outcome, trace: Trace) -> Measurement:
        assert probe.path is not None
        route = route_of(trace, probe.path, self._naming, arrived=outcome is Outcome.UP)
        follows_flows = self.dispatcher.prober.follows_flows
        known = self._pairs.routes(probe.path)
        self._check_naming(route)
        if outcome is Outcome.DOWN and route.reached and probe.index not in known.fitting(route):
            if not follows_flows:
                return Measurement(
                    probe, Outcome.UNKNOWN, "the probe was lost, but a trace arrived by a new route"
                )
            outcome = Outcome.UP  # routing has just healed it, and the trace's own packets were counted
        seen = known.judge(
            route,
            outcome,
            asked=probe if self._selects_route else None,
            refusal=self._refusal(probe.path, trace),
        )
        if trace.cut_short:
            seen = without_halt(seen)
        if follows_flows and outcome is Outcome.DOWN and (check := seen.probe.check):
            helpers = (end for end in (route.source, route.target) if end not in self.model.targets)
            alive = tuple(element for end in helpers for element in self.model.along([end]))  # they ran
            seen = seen.of(replace(seen.probe, check=replace(check, presumed=alive)))
        return seen if self._selects_route else self._for(probe, seen)

    def _check_naming(self, route: Path) -> None:
        """Paths that name routers cannot be compared with traces that give only addresses."""
        addresses = [hop for hop in seen_part(route)[1:] if parse_address(hop.partition("@")[0])]
        if addresses and self._lacks_aliases:
            self._lacks_aliases = False
            warn(
                f"a trace shows {addresses[0]}, and the paths know routers only by name, so its route will seem "
                "to have changed. Give the routers' addresses with --aliases."
            )

    def _for(self, asked: Probe, seen: Measurement) -> Measurement:
        """`seen` as the answer to `asked`, and to every other path between its ends, as a probe cannot choose."""
        assert asked.path is not None
        probe = seen.probe
        if self.model.round_trip and not (probe.check and seen.outcome is Outcome.UP):
            probe = self._pairs.with_way_back(probe, seen.outcome)
        routes = self._pairs.between(asked.path.source, asked.path.target)
        probe = replace(probe, index=asked.index, utility=asked.utility, round=asked.round)
        return seen.of(replace(probe, candidates=tuple(routes)) if len(routes) > 1 else probe)
