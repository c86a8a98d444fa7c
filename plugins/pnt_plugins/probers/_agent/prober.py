"""What pnt asks of the helpers for each probe, count, batch and trace."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import islice

from pydantic import Field, field_validator

from pnt_core import (
    Batch,
    CountingProber,
    Delivery,
    Flow,
    MonitorError,
    Outcome,
    Path,
    Probe,
    ProbeError,
    Prober,
    Target,
    TargetProber,
    Trace,
)
from pnt_plugins.probers._agent import tracing
from pnt_plugins.probers._agent.connection import Connection
from pnt_plugins.probers._agent.delivery import count_lost, deliver, first_awaited
from pnt_plugins.probers._agent.monitor import Monitor
from pnt_plugins.probers._agent.pacing import IcmpBudget
from pnt_plugins.probers._agent.remote.ends import MOST_PACKETS
from pnt_plugins.probers._agent.round_trip import Manner, RoundTrip
from pnt_plugins.probers._agent.settings import PortRange
from pnt_plugins.probers._agent.target_limit import TargetLimit
from pnt_plugins.probers._agent.target_probes import Sending, TargetProbes
from pnt_plugins.probers._agent.transfer import FULL_TTL, OverflowedError, Packets, Transfer
from pnt_plugins.probers._agent.trunk import TrunkFinder
from pnt_plugins.probers._agent.waits import Waits

_PROBE_GAPS = (0.02, 0.04)
"""The seconds between a probe's packets."""
_WINDOW = 100
"""How many packets a count sends before the far helper must have read them. Its buffer holds about 500."""
_SMALL_BYTES = 76
_REFUSAL_SECONDS = 10
"""How long a router's refusal of a flow is remembered. It may have no answer left for the trace that follows."""


class HelperProber(TargetProber, CountingProber):
    """Has helpers send UDP flows that a far one counts, or ask targets. A subclass calls `start_helpers`."""

    thread_safe = True
    default_parallel = 64
    default_rate = 200.0

    class Options(Prober.Options):
        ports: str = "24700-24763"
        """The UDP ports of the flows. They go from the lower half of the range to the upper half."""
        wait: float = Field(default=0.5, gt=0, le=60)
        """How many seconds a packet or a router's answer may take before it counts as lost."""
        packet_rate: float = Field(default=2000, ge=10, le=100_000)
        """The most packets that a monitor sends in a second."""
        bit_rate: float = Field(default=10_000_000, ge=10_000, le=10_000_000_000)
        """The most bits of IP that a monitor sends in a second."""
        dscp: int = Field(default=0, ge=0, le=63)
        """The class of service of every packet."""
        trace_rate: float = Field(default=1, ge=0.01, le=1000)
        """The most traces from a monitor in a second, after the first six. If unset, `discover` may go faster."""
        target_rate: float = Field(default=20, ge=1, le=10_000)
        """The most packets that a monitor's tests send to one target in a second, after the first 32."""
        outward: list[str] = Field(default_factory=list)
        """The monitors that only send, as behind NAT. `discover` also finds them by itself."""

        @field_validator("ports")
        @classmethod
        def _is_a_range(cls, ports: str) -> str:
            PortRange.parse(ports)
            return ports

    options: Options

    def start_helpers(self, addresses: Mapping[str, str], connect: Callable[[str], Connection]) -> None:
        """`addresses` has each monitor's IP address. `connect` starts the helper of the monitor that it is given."""
        self._ips = addresses
        self._ports = PortRange.parse(self.options.ports)
        self._refusals: dict[tuple[str, str, Flow | None], tuple[float, tuple[str, str]]] = {}
        self._misses: dict[tuple[str, str, Flow | None], int] = {}
        self._waits = Waits(self.options.wait, self.clock, self.model)
        self._budgets = {name: IcmpBudget(self.options.trace_rate, self.clock) for name in addresses}
        self._trunks = {name: TrunkFinder() for name in addresses}
        self._monitors = {name: Monitor(partial(connect, name)) for name in addresses}
        self._limits: dict[str, dict[tuple[str, int], TargetLimit]] = {name: {} for name in addresses}
        self._targets: dict[tuple[str, str], TargetProbes] = {}

    @classmethod
    def outward_in(cls, options: Prober.Options) -> Collection[str]:
        assert isinstance(options, cls.Options)
        return options.outward

    def teardown(self) -> None:
        for monitor in self._monitors.values():
            monitor.close()
        for monitor in self._monitors.values():
            monitor.join()

    def flows(self, source: str, target: str) -> Iterator[Flow]:
        if probes := self._toward(source, target):
            port = probes.target.port
            return islice(self._ports.flows_to_port(port), 1 if probes.limit(port).is_known else None)
        return self._ports.flows(f"{source}>{target}")

    def greet(self, source: str, target: str) -> Target:
        probes = self._toward(source, target)
        assert probes
        return probes.greet(self._ports.first)

    def is_behind_nat(self, monitor: str, peer: str) -> bool:
        flow = next(self.flows(monitor, peer))
        with self._transfer(Path("", (monitor, peer), flow=flow)) as transfer:
            transfer.send([FULL_TTL] * 3)
            transfer.arrives(self.options.wait)
            return bool(transfer.tally()) and transfer.sender not in ("", self._ips[monitor])

    def probe(self, probe: Probe) -> Outcome:
        path = self._path_of(probe)
        if probes := self._toward(path.source, path.target):
            return Outcome.UP if probes.arrives(self._flow_of(path)) else Outcome.DOWN
        flow = (path.source, path.target, path.flow)
        misses = self._misses.pop(flow, 0)
        wait = self._wait_for_probe(path, misses)
        with self._timed(path, self._transfer(path)) as transfer:
            for gap in _PROBE_GAPS:
                transfer.send([FULL_TTL])
                if transfer.arrives(gap):
                    return Outcome.UP
            transfer.send([FULL_TTL])
            transfer.stop_sending()
            if transfer.arrives(wait) or transfer.tally():
                self._misses[flow] = 1
                return Outcome.UP
        self._misses[flow] = misses + 1
        if transfer.refusal:
            self._refusals[flow] = self.clock.now(), transfer.refusal
        return Outcome.DOWN

    def count(self, probe: Probe, packets: int) -> tuple[int, int]:
        path, packets = self._path_of(probe), min(max(packets, 1), MOST_PACKETS)
        if probes := self._toward(path.source, path.target):
            batch = Batch("count", path.source, path.target, (self._flow_of(path),), packets, patient=True)
            return packets, probes.send(batch).lost[0]

        def lost(window: int) -> int:
            with self._transfer(path, report=False) as transfer:
                return count_lost(transfer, packets, window, self.options.wait)

        for window in (_WINDOW, _WINDOW // 4):
            with suppress(OverflowedError):
                return packets, lost(window)
        return packets, lost(_WINDOW // 10)

    def send(self, batch: Batch) -> Delivery:
        path = Path(f"{batch.source}->{batch.target}", (batch.source, batch.target))
        flows = [self._flow_of(replace(path, flow=flow)) for flow in batch.flows]
        if probes := self._toward(batch.source, batch.target):
            return probes.send(batch)
        size, narrowed_by = batch.size or 0, None
        while True:
            packets = self._packets(size, batch.gap)._replace(first_awaited=first_awaited(batch))
            with self._timed(path, self._transfer(path, flows=flows, packets=packets)) as transfer:
                delivery = deliver(transfer, batch, self._waits.of_batch(batch))
            if not (transfer.too_large and transfer.too_large[0] < size):
                return replace(delivery, size=size if narrowed_by else None, narrowed_by=narrowed_by)
            size, narrowed_by = transfer.too_large[0], transfer.too_large[1] or self._ips[batch.source]

    def trace(self, path: Path) -> Trace:
        found = self.trace_large(path, 0)
        when, refusal = self._refusals.get((path.source, path.target, path.flow), (0.0, None))
        is_fresh = self.clock.now() - when < _REFUSAL_SECONDS
        return replace(found, refusal=refusal) if is_fresh and not (found.reached or found.refusal) else found

    def trace_large(self, path: Path, size: int) -> Trace:
        if probes := self._toward(path.source, path.target):
            return probes.trace(replace(path, flow=self._flow_of(path)), size)
        packets = self._packets(size)
        try:
            return self._traced(path, partial(self._transfer, path, packets=packets))
        except MonitorError as error:
            if error.monitor != path.target:
                raise
        return self._traced(path, partial(self._transfer, path, counted=False, packets=packets))

    def _traced(self, path: Path, new_transfer: Callable[[], Transfer]) -> Trace:
        """Only discovery does without the trunk's answers, and only while the config leaves the pace to pnt."""
        budget, finder = self._budgets[path.source], self._trunks[path.source]
        if len(path.hops) > 2 or "trace_rate" in self.options.model_fields_set:
            return tracing.trace(path, new_transfer, budget, self._waits)
        found = tracing.trace(path, new_transfer, budget, self._waits, finder.trunk())
        finder.note(found)
        return found

    def _wait_for_probe(self, path: Path, misses: int) -> float:
        """A flow that was lost once may only be late. It gets more time until it is quick again, or lost again."""
        if misses == 0 and path.id in self.model.delays:  # its trace follows a loss, and waits longer
            return self._waits.short((path.source, path.target))
        return self.options.wait * (2 if misses == 1 else 1)

    @contextmanager
    def _timed(self, path: Path, transfer: Transfer) -> Iterator[Transfer]:
        with transfer:
            yield transfer
        if transfer.slowest is not None:
            self._waits.note((path.source, path.target), transfer.slowest)

    def _path_of(self, probe: Probe) -> Path:
        if probe.path is None:
            raise ProbeError("this prober can only probe a path")
        return probe.path

    def _flow_of(self, path: Path) -> Flow:
        if path.flow is None:
            raise ProbeError(f"path {path.id} has no flow; make the paths with `pnt discover`")
        own_ports = path.flow[:1] if path.target in self.model.targets else path.flow
        if not all(map(self._ports.holds, own_ports)):
            raise ProbeError(
                f"path {path.id} has ports outside {self.options.ports}; run `pnt discover` again"
            )
        if path.source == path.target:
            raise ProbeError(f"path {path.id} ends where it starts")
        return path.flow

    def _transfer(
        self,
        path: Path,
        *,
        report: bool = True,
        counted: bool = True,
        flows: Sequence[Flow] = (),
        packets: Packets | None = None,
    ) -> Transfer:
        flows = flows or [self._flow_of(path)]
        source = self._monitors[path.source].connection()
        target = self._monitors[path.target].connection() if counted else None
        packets = packets or self._packets()
        return Transfer(source, target, self._ips[path.target], flows, self.timeout / 2, report, packets)

    def _packets(self, size: int = 0, gap: float = 0.0) -> Packets:
        options = self.options
        return Packets(
            size, gap, max(1 / options.packet_rate, 8 * max(size, _SMALL_BYTES) / options.bit_rate)
        )

    def _toward(self, source: str, name: str) -> TargetProbes | None:
        """None if `name` is a monitor."""
        if (target := self.model.targets.get(name)) is None:
            return None
        if probes := self._targets.get((source, name)):
            probes.target = target
            return probes

        def round_trip(flows: Sequence[Flow], size: int, gap: float, manner: Manner) -> RoundTrip:
            helper = self._monitors[source].connection()
            return RoundTrip(helper, target.address, flows, self._packets(size, gap), manner)

        sending = Sending(
            source,
            round_trip,
            self.clock,
            self._budgets[source],
            self._waits,
            self.options.target_rate,
            self._limits[source],
        )
        return self._targets.setdefault((source, name), TargetProbes(target, sending))
