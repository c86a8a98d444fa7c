"""A later round of traces as results for the paths that an earlier round gave."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from pnt_core.base.errors import InputError, abridged, warn
from pnt_core.loop.result import RouteChange
from pnt_core.network.model import Model
from pnt_core.network.observation import Measurement, Observation, Outcome, Probe, ProbeKind
from pnt_core.network.paths import Path
from pnt_core.network.topology import link_name
from pnt_core.network.trace import Trace
from pnt_core.traces.naming import EITHER, SILENT, UNNAMED, Naming


@dataclass
class Round:
    """Measured results. `answered` holds elements seen working by traces whose own path is not up."""

    results: list[Observation] = field(default_factory=list)
    changes: list[RouteChange] = field(default_factory=list)
    answered: set[str] = field(default_factory=set)

    _uses: Counter[str] = field(default_factory=Counter)

    def own(self, probe: Probe) -> Probe:
        """Two ambiguous probes may test different elements, so each needs a name of its own."""
        self._uses[probe.name] += 1
        is_repeat = probe.kind is ProbeKind.AMBIGUOUS and self._uses[probe.name] > 1
        return replace(probe, name=f"{probe.name} #{self._uses[probe.name]}") if is_repeat else probe

    def observations(self, model: Model) -> list[Observation]:
        seen = [index for index, name in enumerate(model.elements) if name in self.answered]
        hops = [Measurement(Probe("hops that answered", np.array(seen)), Outcome.UP)] if seen else []
        return [*self.results, *hops]


def judge_round(model: Model, later: Sequence[Trace], naming: Naming) -> Round:
    """Compare each later trace with the known paths between the same ends."""
    between = defaultdict(set)
    for index, path in enumerate(model.paths):
        for key in (
            re.sub(r"#\d+$", "", path.id),
            f"{path.source}->{path.target}",
            f"{path.source}->{UNNAMED}",
        ):
            between[key].add(index)
    judged = Round()
    strangers = []
    for trace in later:
        route = naming.path(trace)
        if known := between.get(route.id) or between.get(f"{route.source}->{route.target}"):
            _judge(model, sorted(known), route, trace.cut_short, judged)
        else:
            strangers.append(route.id)
    if len(strangers) == len(later):
        raise InputError(
            f"no trace matches a path: the traces are {abridged(strangers, 3)}, and the paths are "
            f"{abridged((path.id for path in model.paths), 3)}. Give the same sources and aliases as for the paths."
        )
    if strangers:
        warn(f"left out {len(strangers)} traces that match no path: {abridged(strangers)}")
    return judged


def _judge(model: Model, known: list[int], route: Path, cut_short: bool, judged: Round) -> None:
    seen = _seen_part(route)
    # Whatever became of the trace, the hops up to its last answer carried it.
    judged.answered.update(_elements(seen))
    same = [index for index in known if model.paths[index].hops == route.hops]
    fitting = same[:1] or [index for index in known if _follows(seen, route.reached, model.paths[index])]
    paths = [model.paths[index] for index in fitting or known]
    should_arrive = all(path.reached is not False for path in paths)
    if not fitting:
        probe = judged.own(Probe.any_of(model, known, route.id, Outcome.UNKNOWN))
        lost = should_arrive and not route.reached and not cut_short
        judged.results.append(Measurement(probe, Outcome.UNKNOWN, "the route changed"))
        judged.changes.append(RouteChange(probe.name, route.hops, bool(route.reached), lost))
        return
    judged.answered.update(set.intersection(*({*_elements(_seen_part(path)[: len(seen)])} for path in paths)))
    if route.reached:
        outcome, note = Outcome.UP, ""
    elif not should_arrive:
        outcome, note = Outcome.UNKNOWN, "it has never reached its target"
    elif cut_short:
        outcome, note = Outcome.UNKNOWN, "it ended with no packet lost, as at a hop limit"
    else:
        outcome, note = Outcome.DOWN, ""
    probe = judged.own(Probe.any_of(model, fitting, route.id, outcome))
    judged.results.append(Measurement(probe, outcome, note))


def _seen_part(path: Path) -> tuple[str, ...]:
    unseen = (place for place, hop in enumerate(path.hops) if hop.startswith(f"{SILENT}?"))
    return path.hops[: next(unseen, len(path.hops))]


def _follows(seen: Sequence[str], reached: bool | None, path: Path) -> bool:
    """Whether the hops of a trace agree with `path` wherever both have an answer."""
    known = _seen_part(path)
    if path.reached is not False and (len(seen) != len(known) if reached else len(seen) >= len(known)):
        return False
    return all(
        one.startswith(SILENT)
        or other.startswith(SILENT)
        or set(one.split(EITHER)) & set(other.split(EITHER))
        for one, other in zip(seen, known, strict=False)
    )


def _elements(hops: Sequence[str]) -> Iterable[str]:
    return [*hops, *(link_name(*step) for step in pairwise(hops))]
