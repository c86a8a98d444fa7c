"""What stands between the loop and a real network: the rate limit, confirmation, and which paths can be probed."""

import time
from collections import Counter

from pnt_core.base.errors import InputError, PluginError, ProbeError, abridged, guarded, located, warn
from pnt_core.config import Config, Live
from pnt_core.files.networks import build_model
from pnt_core.network.model import Model
from pnt_core.network.observation import Measurement, Observation, Outcome, Probe
from pnt_core.network.paths import Path, PathList, PathSet
from pnt_core.plugins.interfaces import Prober
from pnt_core.plugins.registry import registry


def live_section(config: Config) -> Live:
    if config.live is None:
        raise InputError("there is no 'live' section to say how to probe; `pnt init --live` shows one")
    return config.live


class Probing:
    """The config's prober on the given paths."""

    def __init__(self, config: Config, paths: PathSet) -> None:
        self.live = live_section(config)
        self.who = f"prober {self.live.prober!r}"
        with located(config.origin):
            plugin: type[Prober] = registry.load("prober", self.live.prober)
            probeable = _probeable(paths, self.live) if plugin.live else paths
            self.model: Model = build_model(config, probeable, self.live.round_trip)
            with located(self.who), guarded(self.who):
                self._prober = plugin(self.model, self.live.options, self.live.timeout, config.seed)
        self.free_routing = plugin.free_routing
        self._next_turn = 0.0

    def measure(self, probe: Probe) -> Observation:
        """One result. A path is down only if every repeat is down too."""
        try:
            outcome = self._attempt(probe)
            for _ in range(self.live.confirm if self._prober.live else 0):
                if outcome is Outcome.DOWN:
                    outcome = self._attempt(probe)
        except ProbeError as error:
            return Measurement(probe, Outcome.UNKNOWN, str(error))
        return Measurement(probe, outcome)

    def _attempt(self, probe: Probe) -> Outcome:
        if self._prober.live:
            time.sleep(max(0.0, self._next_turn - time.monotonic()))
            self._next_turn = time.monotonic() + 1 / self.live.rate
        with guarded(self.who):
            try:
                outcome = self._prober.probe(probe)
            except OSError as error:  # a time-out or a lost connection must not end a watch
                raise ProbeError(f"{type(error).__name__}: {error}") from error
        if outcome not in list(Outcome):
            raise PluginError(f"{self.who} returned {outcome!r:.60}, not up, down or unknown")
        return Outcome(outcome)


def _probeable(paths: PathSet, live: Live) -> PathSet:
    """Leave out the paths whose results would be blamed on the wrong elements."""
    if silent := [path.id for path in paths if path.reached is False]:
        warn(f"left out {len(silent)} paths whose trace never arrived: {abridged(silent)}")
    arriving = [path for path in paths if path.reached is not False]
    routes = Counter((hops[0], hops[-1]) for hops in {path.hops for path in arriving})

    def is_ambiguous(path: Path) -> bool:
        ways_back = routes[path.target, path.source] if live.round_trip else 0
        return not live.selects_route and max(routes[path.source, path.target], ways_back) > 1

    if ambiguous := [path.id for path in arriving if is_ambiguous(path)]:
        warn(
            f"left out {len(ambiguous)} paths between monitors that have several routes, since a probe could "
            f"take any of them: {abridged(ambiguous)}. If the prober can choose, set live.selects_route."
        )
    kept = [path for path in arriving if not is_ambiguous(path)]
    if not kept:
        raise InputError("no path is left that can be probed")
    return PathList(kept, paths.topology)
