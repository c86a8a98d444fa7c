"""The verdict of a run, and its JSON form."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

import numpy as np

from pnt_core.base.arrays import Floats
from pnt_core.base.versions import format_of
from pnt_core.inference.evidence import Evidence
from pnt_core.network.observation import Observation, Outcome, Probe, State
from pnt_core.network.topology import graph_dict

Stop = Literal["converged", "budget", "stopped", "blocked", "steps", "results"]


def stop_of_results(evidence: Evidence) -> Stop:
    """The stop of a verdict from results that no strategy chose."""
    return "converged" if evidence.converged else "results" if len(evidence.open_paths) else "blocked"


@dataclass(frozen=True)
class Verdict:
    """What is known of one element."""

    id: str
    state: State
    probability: float
    score: float


@dataclass(frozen=True)
class RouteChange:
    """A later trace that did not follow its path."""

    path: str
    hops: tuple[str, ...]
    reached: bool
    lost: bool
    """Whether it no longer arrives."""


@dataclass(frozen=True, repr=False)
class Result:
    """What a run found. `elements` is sorted by score, most likely failed first."""

    strategy: str
    stop: Stop
    exact: bool
    probes: Sequence[Observation]
    elements: Sequence[Verdict]
    evidence: Evidence
    metrics: Mapping[str, float | None] = field(default_factory=dict)
    window: int | None = None
    truth: Sequence[str] | None = None
    """The elements that had really failed, in a simulation."""
    advice: Sequence[Probe] = ()
    """The best paths to probe next, in a diagnosis."""
    changed_routes: Sequence[RouteChange] = ()

    @classmethod
    def of(
        cls, strategy: str, stop: Stop, evidence: Evidence, scores: Floats, exact: bool, window: int | None
    ) -> "Result":
        columns = (
            evidence.model.elements,
            evidence.states(),
            evidence.probabilities().tolist(),
            scores.tolist(),
        )
        verdicts = [Verdict(*row) for row in zip(*columns, strict=True)]
        rank = {state: place for place, state in enumerate(State)}
        verdicts.sort(key=lambda verdict: (-verdict.score, rank[verdict.state]))
        probes = tuple(evidence.observations)
        metrics = {"probes": len(probes)}
        return cls(strategy, stop, exact and evidence.exact, probes, verdicts, evidence, metrics, window)

    @property
    def failed(self) -> list[str]:
        """The elements that are proven failed."""
        return [verdict.id for verdict in self.elements if verdict.state is State.FAILED]

    @property
    def suspects(self) -> dict[str, float]:
        """The elements that may explain a failed path, each with its probability."""
        return {one.id: one.probability for one in self.elements if one.state is State.SUSPECT}

    @property
    def suspect_groups(self) -> list[list[str]]:
        """The suspects, likeliest first, with those that no path tells apart as one group."""
        model = self.evidence.model
        leader = {model.elements[one]: group for group in model.indistinguishable for one in group}
        groups: dict[object, list[str]] = {}
        for name, _ in sorted(self.suspects.items(), key=lambda item: -round(item[1], 12)):
            groups.setdefault(leader.get(name, name), []).append(name)
        return list(groups.values())

    @property
    def unknown(self) -> dict[str, list[str]]:
        """The monitored elements with no evidence, by the reason: `unprobed`, `blocked` or `hidden`.

        A path through a blocked one could not be probed. Every path through a hidden one is known to fail.
        """
        evidence, model = self.evidence, self.evidence.model
        reachable = evidence.element_sums(np.ones(len(evidence.open_paths))) > 0
        tried = (seen for seen in evidence.observations if seen.outcome is Outcome.UNKNOWN)
        blocked = {element for seen in tried for element in seen.probe.elements.tolist()}
        reasons: dict[str, list[str]] = {"unprobed": [], "blocked": [], "hidden": []}
        for element, state in enumerate(evidence.states()):
            if state is State.UNKNOWN:
                reason = "unprobed" if reachable[element] else "blocked" if element in blocked else "hidden"
                reasons[reason].append(model.elements[element])
        return reasons

    @property
    def any_down(self) -> bool:
        """Whether a path is down."""
        lost = any(change.lost for change in self.changed_routes)
        return lost or any(seen.outcome is Outcome.DOWN for seen in self.evidence.observations)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. It holds all that `pnt report` needs to draw the run."""
        model = self.evidence.model
        return {
            "format": format_of(model.directed),
            "strategy": self.strategy,
            "stop": self.stop,
            "exact": self.exact,
            "probes": [_probe_dict(seen) for seen in self.probes],
            "elements": [asdict(verdict) for verdict in self.elements],
            "metrics": dict(self.metrics),
            "suspect_groups": self.suspect_groups,
            "unknown": self.unknown,
            "unexplained": [seen.probe.name for seen in self.evidence.unexplained],
            "changed_routes": [asdict(change) for change in self.changed_routes],
            "next": [{"path": probe.name, "utility": _finite(probe.utility)} for probe in self.advice],
            "truth": self.truth,
            "window": self.window,
            "network": {
                **graph_dict(model.paths.topology),
                "monitors": model.paths.monitors,
                "paths": len(model.paths),
                "elements": model.kind,
                "directed": model.directed,
                "priors": model.priors.tolist(),
                "routes": {seen.probe.name: seen.probe.path.hops for seen in self.probes if seen.probe.path},
                "tested": {seen.probe.name: seen.probe.elements.tolist() for seen in self.probes},
            },
        }

    def __repr__(self) -> str:
        found = f"failed {self.failed}, {len(self.suspects)} suspects"
        return f"<Result of {self.strategy}: {found}, {len(self.probes)} probes, {self.stop}>"


def _probe_dict(seen: Observation) -> dict[str, Any]:
    extras = {"utility": _finite(seen.probe.utility), "note": seen.note or None}
    given = {key: value for key, value in extras.items() if value is not None}
    return {"path": seen.probe.name, "outcome": seen.outcome, **given}


def _finite(value: float | None) -> float | None:
    return value if value is not None and np.isfinite(value) else None
