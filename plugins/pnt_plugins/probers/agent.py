"""Probes sent and counted by a helper on each monitor."""

import secrets
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from pydantic import Field, field_validator

from pnt_core import (
    CountingProber,
    Flow,
    InputError,
    MonitorError,
    Outcome,
    Path,
    Probe,
    ProbeError,
    Prober,
    Trace,
    TracingProber,
    hookimpl,
)
from pnt_plugins.probers._addresses import AddressedProber
from pnt_plugins.probers._agent import tracing
from pnt_plugins.probers._agent.bootstrap import PYTHON_FLAGS, program
from pnt_plugins.probers._agent.connection import Connection
from pnt_plugins.probers._agent.monitor import Monitor
from pnt_plugins.probers._agent.pacing import IcmpBudget
from pnt_plugins.probers._agent.remote.ends import MOST_PACKETS
from pnt_plugins.probers._agent.settings import PortRange, monitor_addresses
from pnt_plugins.probers._agent.transfer import FULL_TTL, OverflowedError, Transfer

_PROBE_GAPS = (0.02, 0.04)
"""The seconds between a probe's packets."""
_WINDOW = 100
"""How many packets a count sends before the far helper must have read them. Its buffer holds about 500."""


class Agent(AddressedProber, TracingProber, CountingProber):
    """Start a helper on each monitor, and send UDP flows that the far helper counts."""

    thread_safe = True
    follows_flows = True
    default_parallel = 64
    default_rate = 200.0

    class Options(AddressedProber.Options):
        command: list[str] = Field(min_length=1)
        """Whatever starts Python on the monitor `{source}`. Python's own flags are added at its end."""
        ports: str = "24700-24763"
        """The UDP ports of the flows. They go from the lower half of the range to the upper half."""
        wait: float = Field(default=0.5, gt=0, le=60)
        """How many seconds a packet or a router's answer may take before it counts as lost."""
        packet_rate: float = Field(default=2000, ge=10, le=100_000)
        """The most packets that a monitor sends in a second."""
        trace_rate: float = Field(default=1, ge=0.01, le=1000)
        """The most traces from a monitor in a second, after the first six. Linux routers answer one."""

        @field_validator("ports")
        @classmethod
        def _is_a_range(cls, ports: str) -> str:
            PortRange.parse(ports)
            return ports

    options: Options

    def setup(self) -> None:
        self._monitors: dict[str, Monitor] = {}
        self._leave_out_unused_monitors()
        super().setup()
        self._ports = PortRange.parse(self.options.ports)
        self._ips = monitor_addresses(self.model, self.options.addresses)
        self._budgets = {name: IcmpBudget(self.options.trace_rate) for name in self._ips}
        commands = {name: self._command(name) for name in self._ips}
        shared = {
            "token": secrets.token_hex(16),
            "monitors": list(self._ips.values()),
            "ports": list(self._ports),
            "rate": self.options.packet_rate,
        }
        for name, address in self._ips.items():
            helper = program(shared | {"address": address})
            self._monitors[name] = Monitor(partial(Connection, name, commands[name], helper, self.timeout))

    def _leave_out_unused_monitors(self) -> None:
        """A monitor that was down at discovery is in the config, but on no path."""
        unused = set()
        for name in self.options.addresses:
            try:
                self.model.paths.topology.node(name)
            except InputError:
                unused.add(name)
        tables = {"addresses": self.options.addresses, "sources": self.options.sources}
        self.options = self.options.model_copy(
            update={
                key: {name: table[name] for name in table if name not in unused}
                for key, table in tables.items()
            }
        )

    def _command(self, monitor: str) -> list[str]:
        words = self.options.command
        if "{" in words[0] or (len(words) == 1 and " " in words[0] and "/" not in words[0]):
            raise InputError("command: the first item is the program alone; list each argument after it")
        if any("{target}" in word or "{path}" in word for word in words):
            raise InputError("command: it starts Python on one monitor, so use {source} or {source_address}")
        return [*(self.fill(word, Path(monitor, (monitor,))) for word in words), *PYTHON_FLAGS]

    def teardown(self) -> None:
        for monitor in self._monitors.values():
            monitor.close()
        for monitor in self._monitors.values():
            monitor.join()

    def flows(self, source: str, target: str) -> Iterator[Flow]:
        return self._ports.flows(f"{source}>{target}")

    def probe(self, probe: Probe) -> Outcome:
        with self._transfer(self._path_of(probe)) as transfer:
            for gap in _PROBE_GAPS:
                transfer.send([FULL_TTL])
                if transfer.arrives(gap):
                    return Outcome.UP
            transfer.send([FULL_TTL])
            transfer.stop_sending()
            return Outcome.UP if transfer.arrives(self.options.wait) or transfer.tally() else Outcome.DOWN

    def count(self, probe: Probe, packets: int) -> tuple[int, int]:
        path, packets = self._path_of(probe), min(max(packets, 1), MOST_PACKETS)
        for window in (_WINDOW, _WINDOW // 4):
            with suppress(OverflowedError):
                return packets, self._lost(path, packets, window)
        return packets, self._lost(path, packets, _WINDOW // 10)

    def _lost(self, path: Path, packets: int, window: int) -> int:
        with self._transfer(path, report=False) as transfer:
            while transfer.sent < packets:
                transfer.send([FULL_TTL] * min(window, packets - transfer.sent))
                arrived = transfer.tally()
            transfer.stop_sending()
            for share in (0.02, 0.08, 0.2, 0.7):  # of the wait for stragglers
                if arrived < packets:
                    transfer.arrives(share * self.options.wait)
                    arrived = transfer.tally()
        return packets - arrived

    def trace(self, path: Path) -> Trace:
        budget, wait = self._budgets[path.source], self.options.wait
        try:
            return tracing.trace(path, partial(self._transfer, path), budget, wait)
        except MonitorError as error:
            if error.monitor != path.target:
                raise
        return tracing.trace(path, partial(self._transfer, path, counted=False), budget, wait)

    def _path_of(self, probe: Probe) -> Path:
        if probe.path is None:
            raise ProbeError("the agent prober can only probe a path")
        return probe.path

    def _flow_of(self, path: Path) -> Flow:
        if path.flow is None:
            raise ProbeError(f"path {path.id} has no flow; make the paths with `pnt discover`")
        if not all(map(self._ports.holds, path.flow)):
            raise ProbeError(
                f"path {path.id} has ports outside {self.options.ports}; run `pnt discover` again"
            )
        if path.source == path.target:
            raise ProbeError(f"path {path.id} ends where it starts")
        return path.flow

    def _transfer(self, path: Path, report: bool = True, counted: bool = True) -> Transfer:
        flow = self._flow_of(path)
        source = self._monitors[path.source].connection()
        target = self._monitors[path.target].connection() if counted else None
        return Transfer(source, target, self._ips[path.target], flow, 0.3 * self.timeout, report)


@hookimpl
def pnt_prober() -> type[Prober]:
    return Agent
