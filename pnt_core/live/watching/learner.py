"""What a watch learns of the routes: links that discovery missed, flows that have moved, and new equipment."""

from collections import deque
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import TypeGuard

from pnt_core.base.arrays import random_stream
from pnt_core.config import Config
from pnt_core.faults.requests import trace_of
from pnt_core.live.dispatch import live_section
from pnt_core.live.probing import Probing
from pnt_core.live.targets import outward_monitors
from pnt_core.network.batches import Retrace, Traffic
from pnt_core.network.devices import SILENT
from pnt_core.network.discovered import (
    DETOUR,
    DiscoveredPaths,
    links_of,
    numbered,
    receivers_of,
    spares_among,
    telling_apart,
    two_way_hops,
    unseen_path,
)
from pnt_core.network.model import Model
from pnt_core.network.observation import Observation, Probe
from pnt_core.network.pairs import Pairs
from pnt_core.network.paths import Flow, Path, PathSet
from pnt_core.network.route_map import Place
from pnt_core.traces.node_names import monitor_names

Flows = Callable[[str, str], Iterator[Flow]]

_FLOWS_TO_CHOOSE_FROM = 256
_MOST_NEWS = 2000
_PEERS_OF_A_NEW_MONITOR = 8


class Learner:
    def __init__(self, model: Model, flows: Flows, seed: int) -> None:
        assert isinstance(model.paths, DiscoveredPaths)
        self._model, self._paths, self._flows = model, model.paths, flows
        self._rng = random_stream(seed, "learning")
        self._links_of = partial(links_of, routers=two_way_hops(model.paths))
        self._links = {link for path in model.paths for link in self._links_of(path)}
        self._receivers = receivers_of(model.paths)
        self._moved: dict[str, Path] = {}
        """The route that a path takes now, by its id."""
        self.moves_have_lasted = True
        """Clear it after an investigation, since a brief failure may have ended under that with no finding."""
        self._found: dict[Traffic, Path] = {}
        """Routes with a link that is on no path, which two traces have shown."""
        self._seen_once: dict[Traffic, Path] = {}
        self._others: deque[Path] = deque(maxlen=max(100, len(model.paths)))
        self.silent: Collection[str] = ()
        """The monitors that do not answer."""
        self._avoided: set[Place] = set()
        self._pairs, self._compared = Pairs(model), set[Traffic]()

    def probe_from(self, source: str) -> Probe | None:
        """A trace that confirms a move or a new link, or else one of a random flow."""
        if moved := next((name for name in self._doubted() if self._moved[name].source == source), None):
            return self._retrace(self._model.path_index(moved), self._moved[moved].flow)
        if ends := next((one for one in self._seen_once if one.source == source), None):
            # The link may be a way around a failure, which a known path of the same pair then shows first.
            known = self._pairs.between(*ends.pair)
            if known and ends not in self._compared and ends not in self._model.flows:
                self._compared.add(ends)
                return self._retrace(known[0], ends.flow)
            self._compared.discard(ends)
            return trace_of(self._model, ends)
        if not (targets := [one for one in self._receivers if one != source and one not in self.silent]):
            return None
        target = targets[self._rng.integers(len(targets))]
        flows = list(islice(self._flows(source, target), _FLOWS_TO_CHOOSE_FROM))
        return trace_of(self._model, Traffic(source, target, flows[self._rng.integers(len(flows))]))

    def note(self, seen: Observation) -> None:
        probe, check = seen.probe, seen.probe.check
        path = None if probe.index is None else self._paths[probe.index]
        if path and path.flow:
            ends = Traffic(path.source, path.target, path.flow)
        elif isinstance(probe.test, Retrace):
            ends = probe.test.ends
        else:
            return
        before = self._seen_once.pop(ends, None) if check or not path else None
        if not (check and check.reached):
            return
        route = Path(f"{ends.source}->{ends.target}", check.hops, True, ends.flow)
        if path and not check.changed and path.reached:
            if path.id in self._moved:
                self._forget()
            return
        if path:
            self.moves_have_lasted |= self._moved.get(path.id) == route and DETOUR not in path.id
            self._moved[path.id] = route
        if self._links.issuperset(self._links_of(route)):
            self._others.append(route)
        elif before == route or self._found.get(ends) == route:  # one trace can mix two routes
            self._found[ends] = route
        elif (path or self._shows_something_new(route)) and len(self._seen_once) + len(
            self._found
        ) < _MOST_NEWS:
            self._seen_once[ends] = route

    def revised(self, avoided: Collection[Place]) -> DiscoveredPaths | None:
        """The paths as they should be now, if that is news. All stay for as long as anything is `avoided`."""
        if not self._avoided.issubset(avoided):
            self._forget()
        self._avoided = set(avoided)
        if self._doubted() and not avoided:
            return None
        kept, moved, detours = [], [], []
        for path in self._paths:
            route = self._moved.get(path.id)
            if route is None or not self._is_confirmed(route):
                kept.append(path)
            elif avoided and DETOUR not in path.id:  # a fault moves flows that never crossed it, too
                kept.append(path)
                detours.append(replace(route, id=route.id + DETOUR))
            elif DETOUR not in path.id:
                moved.append(route)
        taken = {(path.source, path.target, path.flow) for path in self._paths}
        found = [one for one in self._found.values() if (one.source, one.target, one.flow) not in taken]
        detours = [one for one in detours if not self._links.issuperset(self._links_of(one))]
        if len(kept) == len(self._paths) and not (found or detours):
            return None
        others = [one for one in self._others if (one.source, one.target, one.flow) not in taken]
        # Any route that is learnt during a fault may be a way around it, and its end is then no news.
        learnt = [replace(one, id=one.id + DETOUR) if avoided else one for one in (*found, *others)]
        new = [*moved, *telling_apart([*detours, *learnt], False, [*kept, *moved])]
        paths = [*kept, *numbered(new, list(self._paths))]
        # Where some flows have moved for good, the spare ones have too.
        spares = spares_among(
            [*reversed([] if avoided else others), *(() if moved else self._paths.spares)], paths
        )
        return self._paths.with_paths(paths, islice(spares, max(len(self._paths.spares), len(paths))))

    def _forget(self) -> None:
        """Flows go back together, when an element does. One that has not will show that in its next trace."""
        for learnt in (self._moved, self._others, self._found, self._seen_once):
            learnt.clear()

    def _doubted(self) -> list[str]:
        """The ids of the paths whose moves may have ended."""
        return [] if self.moves_have_lasted else [name for name in self._moved if DETOUR not in name]

    def _retrace(self, index: int, otherwise: Flow | None) -> Probe:
        """A trace of just this path, though a detour may share its flow. One with no flow gets `otherwise`."""
        path = self._paths[index]
        flow = path.flow or otherwise
        assert flow
        return replace(Probe.along(self._model, index), test=Retrace(Traffic(path.source, path.target, flow)))

    def _is_confirmed(self, route: Path) -> bool:
        assert route.flow
        return (
            self._links.issuperset(self._links_of(route))
            or self._found.get(Traffic(route.source, route.target, route.flow)) == route
        )

    def _shows_something_new(self, route: Path) -> bool:
        """A silent hop may only have been busy, and in any case no two are known to be the same."""
        return any(SILENT not in str(link) and link not in self._links for link in self._links_of(route))


def learner_for(probing: Probing) -> Learner | None:
    model, means = probing.model, probing.means
    if means and means.flows and _learns(model.paths, probing.config):
        return Learner(model, means.flows, probing.config.seed + len(model.paths))
    return None


def for_the_monitors_of(config: Config, paths: PathSet) -> PathSet:
    monitors = monitor_names(config)
    if _learns(paths, config) and paths[0].flow and len(set(monitors) & set(paths.monitors)) > 1:
        return with_monitors(paths, monitors, outward_monitors(config))
    return paths


def _learns(paths: PathSet, config: Config) -> TypeGuard[DiscoveredPaths]:
    return isinstance(paths, DiscoveredPaths) and live_section(config).learn and not config.topology


def with_monitors(
    paths: DiscoveredPaths, monitors: Sequence[str], outward: Collection[str] = ()
) -> DiscoveredPaths:
    """Without the paths of monitors that are gone, and with a few to and from each new one, yet to be traced."""
    ends = {*monitors, *paths.targets}
    kept = [path for path in paths if path.source in ends and path.target in ends]
    # Among few monitors every pair was tried, so one that nothing is sent to lies behind NAT.
    closed = set(paths.monitors).difference(receivers_of(paths)).union(outward)
    new = [one for one in monitors if one not in paths.monitors]
    if not new and len(kept) == len(paths):
        return paths
    peers = monitors[:: max(1, len(monitors) // _PEERS_OF_A_NEW_MONITOR)]
    pairs = dict.fromkeys(
        pair for one in new for peer in peers if peer != one for pair in ((one, peer), (peer, one))
    )
    # The prober may refuse ports of pnt's own choosing, so a flow that it has used serves for these too.
    flow = next((path.flow for path in paths if path.target not in paths.targets), None)
    added = numbered(
        (unseen_path(*pair, flow) for pair in pairs if flow and pair[1] not in closed), list(paths)
    )
    listed = [*kept, *added]
    return paths.with_paths(listed, spares_among(paths.spares, listed))
