"""Calling a prober: within the rate limit, from several threads if it allows that, with its faults named."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from numbers import Integral
from threading import Lock
from typing import TypeVar

from pnt_core.base.clock import Clock, Jobs, clock_for, lending
from pnt_core.base.errors import InputError, PluginError, PntError, ProbeError, guarded, located, warn
from pnt_core.config import Config, Live
from pnt_core.faults.casebook import MANY_MONITORS
from pnt_core.network.batches import Batch, Delivery
from pnt_core.network.model import Model
from pnt_core.network.observation import Outcome, Probe, Sent
from pnt_core.network.paths import Path
from pnt_core.network.trace import Trace
from pnt_core.plugins.interfaces import BatchProber, CountingProber, Prober, TargetProber, TracingProber
from pnt_core.plugins.registry import registry
from pnt_core.traces.node_names import monitor_addresses, monitor_names

_WIDEST_PATROL, _MOST_THREADS = 256, 1024
# What a request costs on a simulated clock, where the prober does not wait by itself.
_ROUND_TRIP, _WAIT_FOR_A_LOSS = 0.02, 0.5

_Job = TypeVar("_Job")
_Answer = TypeVar("_Answer")


def live_section(config: Config) -> Live:
    if config.live is None:
        with located(config.origin):
            raise InputError("there is no 'live' section to say how to probe; `pnt init --live` shows one")
    return config.live


def prober_class(config: Config) -> type[Prober]:
    name = live_section(config).prober
    with located(config.origin):
        plugin: type[Prober] = registry.load("prober", name)
    return plugin


def required_monitors(config: Config) -> list[str]:
    """The monitors between which there are no paths yet."""
    name = live_section(config).prober
    if len(monitors := monitor_names(config)) < 2:
        with located(config.origin):
            monitor_addresses(config, strict=True)  # a fault in the options is the better news
            raise InputError(
                f"the prober {name!r} needs at least two monitors; list them under live.options.addresses, "
                "or give a target with --target"
            )
    return monitors


def is_live(prober: type[Prober]) -> bool:
    """Whether its probes are paced and confirmed, in real or in simulated time."""
    return prober.live or prober.virtual_time


class Dispatcher:
    """The config's prober on `model`. Close it to end what the prober started.

    `clock` is that of a command which is under way already.
    """

    def __init__(self, config: Config, model: Model, clock: Clock | None = None) -> None:
        live, plugin = live_section(config), prober_class(config)
        self.who = f"prober {live.prober!r}"
        if model.targets and not issubclass(plugin, TargetProber):
            raise InputError(f"these paths lead to targets, which the {self.who} cannot probe; use 'agent'")
        self.clock = clock or clock_for(plugin.virtual_time)
        self.is_live = is_live(plugin)
        with located(config.origin), located(self.who), guarded(self.who), lending(self.clock):
            self.prober = plugin(model, live.options, live.timeout, config.seed)
        self.can_trace = isinstance(self.prober, TracingProber) and self.prober.can_trace
        # Each monitor sends its own packets, so more of them can bear more probes.
        scale = max(1.0, len(model.paths.monitors) / MANY_MONITORS) if issubclass(plugin, BatchProber) else 1
        usual = plugin.default_parallel
        self.width = config.parallel or max(usual, min(int(scale**2 * usual), _MOST_THREADS))
        """The most probes to a round. It grows as the pairs of monitors do."""
        self.patrol_width = config.parallel or max(usual, min(int(scale * usual), _WIDEST_PATROL))
        """The same for a watch's patrol, which never ends."""
        self.overlaps = (plugin.thread_safe or plugin.virtual_time) and self.width > 1
        self._jobs = Jobs(self.clock, min(self.width, _MOST_THREADS)) if self.overlaps else None
        self.is_paced = self.is_live or live.rate is not None
        self._wait_for_a_loss = min(_WAIT_FOR_A_LOSS, live.timeout)
        self._interval = 1 / (live.rate or scale * plugin.default_rate)
        self._next_turn = 0.0
        self._turns = Lock()
        self._closed = self.clock.flag()

    def each(self, work: Callable[[_Job], _Answer], jobs: Iterable[_Job]) -> Iterator[_Answer]:
        """`work` on every job, side by side where the prober allows it. Answers come as they are ready."""
        return map(work, jobs) if self._jobs is None else self._jobs.each(work, jobs)

    def probe(self, probe: Probe) -> Outcome:
        outcome = self.call(lambda: self.prober.probe(probe))
        if outcome not in list(Outcome):
            raise PluginError(f"{self.who} returned {outcome!r:.60}, not up, down or unknown")
        return Outcome(outcome)

    def count(self, probe: Probe, packets: int) -> tuple[int, int]:
        prober = self.prober
        assert isinstance(prober, CountingProber)
        counts = self.call(lambda: prober.count(probe, packets))
        is_pair = isinstance(counts, tuple | list) and len(counts) == 2
        if not (is_pair and all(isinstance(one, Integral) for one in counts) and 0 <= counts[1] <= counts[0]):
            raise PluginError(f"{self.who} returned {counts!r:.60}, not the packets sent and lost")
        return int(counts[0]), int(counts[1])

    def send(self, probe: Probe) -> Sent:
        """A prober with no batches of its own probes each flow in turn."""
        prober, batch = self.prober, probe.test
        assert isinstance(batch, Batch)
        if isinstance(prober, BatchProber):
            delivery = self.call(lambda: prober.send(batch), batch.gap * batch.packets * len(batch.flows))
            if not (isinstance(delivery, Delivery) and len(delivery.lost) == len(batch.flows)):
                raise PluginError(
                    f"{self.who} returned {delivery!r:.60}, not a Delivery with a count for each flow"
                )
        else:
            paths = (Path(ends.name, ends.pair, flow=ends.flow) for ends in batch.ends)
            outcomes = [self.probe(Probe(path.id, probe.elements, path)) for path in paths]
            if Outcome.UNKNOWN in outcomes:
                raise ProbeError("a flow could not be probed")
            delivery = Delivery(tuple(batch.packets if one is Outcome.DOWN else 0 for one in outcomes))
        return Sent(probe, replace(delivery, time=round(self.clock.now(), 3)))

    def trace(self, path: Path, size: int | None = None) -> Trace:
        prober = self.prober
        assert isinstance(prober, TracingProber)
        if size and isinstance(prober, BatchProber):
            trace = self.call(lambda: prober.trace_large(path, size))
        else:
            trace = self.call(lambda: prober.trace(path))
        if not isinstance(trace, Trace):
            raise PluginError(f"{self.who} returned {trace!r:.60}, not a Trace")
        if trace.error:
            raise ProbeError(trace.error)
        return trace

    def call(self, send: Callable[[], _Answer], sending: float = 0.0) -> _Answer:
        """One call of the prober that sends traffic, in its turn. Its packets take `sending` seconds to leave."""
        if self.is_paced:
            self._await_turn()
        started = self.clock.now()
        with guarded(self.who):
            try:
                answer = send()
            except OSError as error:  # a time-out or a lost connection must not end a watch
                raise ProbeError(f"{type(error).__name__}: {error}") from error
        if self.prober.virtual_time and self.clock.now() == started:
            self.clock.sleep(sending + (self._wait_for_a_loss if _shows_a_loss(answer) else _ROUND_TRIP))
        return answer

    def close(self) -> None:
        self._closed.set()
        if self._jobs:
            self._jobs.close()
        try:
            with guarded(self.who):
                self.prober.teardown()
        except PntError as error:  # the verdict stands all the same
            warn(str(error))

    def _await_turn(self) -> None:
        with self._turns:
            now = self.clock.now()
            turn = max(now, self._next_turn)
            self._next_turn = turn + self._interval
        if self._jobs is None:
            self.clock.sleep(turn - now)
        elif self._closed.wait(turn - now):  # a signal does not wake other threads
            raise ProbeError("the run is over")


def _shows_a_loss(answer: object) -> bool:
    if isinstance(answer, Trace):
        return not (answer.reached and all(answer.hops))
    if isinstance(answer, Delivery):
        return any(answer.lost)
    return any(answer[1:]) if isinstance(answer, tuple) else answer != Outcome.UP
