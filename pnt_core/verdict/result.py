"""The verdict of a run, and its JSON form."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, ClassVar, Literal, Self

import numpy as np

from pnt_core.base.arrays import Floats, Ints
from pnt_core.base.display import Displayable, dataframe
from pnt_core.base.errors import abridged
from pnt_core.base.versions import format_of
from pnt_core.faults.casebook import Casebook
from pnt_core.faults.counts import counts_of
from pnt_core.faults.findings import said_claims, words_of
from pnt_core.inference.evidence import Evidence
from pnt_core.inference.loss.evidence import settle
from pnt_core.inference.window import Window
from pnt_core.network.coverage import mirror_images
from pnt_core.network.observation import Observation, Outcome, Probe, State
from pnt_core.network.records import record_of
from pnt_core.network.topology import graph_dict
from pnt_core.verdict.finding import Finding
from pnt_core.verdict.headline import Headline, headline
from pnt_core.verdict.lossy import notes_on_sampling
from pnt_core.verdict.states import Verdict, as_found, as_placed
from pnt_core.verdict.tested import notes_on, tested_with, untested

_OUTAGES = ("dead", "loop", "partial", "mtu", "unexplained", "monitor")

Stop = Literal["converged", "budget", "stopped", "blocked", "steps", "results"]


def stop_of_results(evidence: Evidence) -> Stop:
    """The stop of a verdict from results that no strategy chose."""
    return "converged" if evidence.converged else "results" if len(evidence.open_paths) else "blocked"


@dataclass(frozen=True)
class RouteChange:
    """A probe or a later trace that did not follow its path."""

    path: str
    hops: tuple[str, ...]
    reached: bool
    lost: bool
    """Whether it no longer arrives."""


@dataclass(frozen=True, repr=False)
class Result(Displayable):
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
    assumptions: Sequence[str] = ()
    """What a verdict on a measured network takes for granted."""
    alerts: Sequence[Sequence[str]] = ()
    """The elements of each alert that still stands, in the verdict of a watch's journal."""
    findings: Sequence[Finding] = ()
    """What is wrong, the gravest first."""
    events: Sequence[Mapping[str, Any]] = ()
    """What a watch announced, oldest first, in the verdict of its journal."""
    strict: bool = False
    """Whether results that are unknown count against `exit_code`."""
    tested: str = ""
    """What the working elements did, as the end of a sentence."""
    notes: Sequence[str] = ()
    """Facts that are no fault, and limits of what was tested."""
    diagnoser: str | None = None
    """The plugin that gave the scores and the findings, unless that is pnt's own inference."""
    elapsed: float | None = None
    """The seconds that `locate` took, on the prober's clock."""
    unshown: Sequence[str] = ()
    """The kinds of fault that were asked for, but that the results cannot show."""

    basis: ClassVar[Literal["proof", "loss", "noise"]] = "proof"
    """With `loss` or `noise`, the states come from counts or noisy results, and hold at a confidence."""

    @classmethod
    def of(
        cls,
        strategy: str,
        stop: Stop,
        evidence: Evidence,
        scores: Floats,
        exact: bool,
        window: int | None,
        book: Casebook | None = None,
    ) -> Self:
        chances, avoided = evidence.probabilities(), evidence.abandoned
        # A strategy's own scores know nothing of changed routes.
        scores = np.where(avoided, np.maximum(scores, chances), scores)
        book = book or Casebook(Window.holding(evidence))
        settle(evidence)
        claims, counts = said_claims(book), counts_of(book)
        findings = list(map(words_of, claims))
        columns = (evidence.model.elements, evidence.states(), chances.tolist(), scores.tolist())
        verdicts = [Verdict(*row) for row in zip(*columns, strict=True)]
        if book.reach.has_flows:
            verdicts = as_placed(verdicts, claims, book.routes)
        verdicts = as_found(verdicts, findings, untested(book))
        rank = {state: place for place, state in enumerate(State)}
        verdicts.sort(key=lambda verdict: (-verdict.score, rank[verdict.state]))
        probes = tuple(book.window.evidence.observations)
        metrics = {"probes": len(probes)}
        checks = {seen.probe.name: seen.probe.check for seen in probes if seen.probe.check}
        changes = [
            RouteChange(name, one.hops, one.reached, one.lost) for name, one in checks.items() if one.changed
        ]
        exact = exact and evidence.exact
        told: dict[str, Any] = {
            "findings": findings,
            "tested": tested_with(book),
            "notes": [*notes_on(book), *notes_on_sampling(counts.evidence if counts else None)],
        }
        return cls(
            strategy, stop, exact, probes, verdicts, evidence, metrics, window, changed_routes=changes, **told
        )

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
    def routed_around(self) -> list[list[str]]:
        """Groups of elements that changed routes avoid, likeliest first. Each group explains some changes."""
        return [self.evidence.model.names(group) for group in self.evidence.routed_around]

    @property
    def unreachable(self) -> list[str]:
        """The monitors that could not be reached."""
        return self.evidence.unreachable

    @property
    def unknown(self) -> dict[str, list[str]]:
        """The monitored elements with no evidence, by the reason: `unprobed`, `blocked` or `hidden`.

        A path through a blocked one could not be probed. Every path through a hidden one is known to fail.
        Where routes are checked there may also be `abandoned` ones, which a changed route avoids, and
        `unconfirmed` ones, which packets probably crossed though no trace showed it. `untested` ones pass small
        packets, but missed a test that the others had.
        """
        evidence, model = self.evidence, self.evidence.model
        reachable = evidence.element_sums(np.ones(len(evidence.open_paths))) > 0
        blocked = np.zeros(len(model.elements), bool)
        for seen in evidence.observations:
            if seen.outcome is Outcome.UNKNOWN:
                blocked[seen.probe.elements] = True
        reasons: dict[str, list[str]] = {"unprobed": [], "blocked": [], "hidden": []}
        shared = np.asarray(_ambiguous(evidence) @ model.matrix) > 0
        flags = {
            "untested": evidence.working,
            "abandoned": evidence.abandoned,
            "unprobed": reachable,
            "unconfirmed": evidence.presumed | shared,
            "blocked": blocked,
        }
        states = {verdict.id: verdict.state for verdict in self.elements}
        for element, name in enumerate(model.elements):
            if states[name] is State.UNKNOWN:
                reason = next((reason for reason, holds in flags.items() if holds[element]), "hidden")
                reasons.setdefault(reason, []).append(model.elements[element])
        return reasons

    @property
    def any_down(self) -> bool:
        """Whether a path is down, or an alert stands."""
        return bool(self.alerts) or any(one.alarming and one.kind in _OUTAGES for one in self.findings)

    @property
    def alarming(self) -> bool:
        """Whether something is wrong, so that a command exits 1."""
        return bool(self.alerts) or any(finding.alarming for finding in self.findings)

    @property
    def exit_code(self) -> int:
        """What `diagnose` and `locate` exit with."""
        outcomes = {seen.outcome for seen in self.probes}
        if self.alarming:
            return 1
        if outcomes == {Outcome.UNKNOWN}:
            return 2
        return 3 if self.strict and Outcome.UNKNOWN in outcomes else 0

    @property
    def headline(self) -> Headline:
        """The verdict in one sentence, and whether it is `bad`, `doubtful` or `good`."""
        return headline(
            self.findings,
            Counter(seen.outcome for seen in self.evidence.observations),
            counts=self.basis == "loss",
            untested=sum(one.state in (State.UNKNOWN, State.SUSPECT) for one in self.elements),
            unshown=self.unshown,
            moved=len(self.changed_routes),
            incidents=sum(event["event"] == "repaired" for event in self.events),
            was_down=bool(self.window)
            and any(one.outcome is Outcome.DOWN for one in self.probes[-(self.window or 0) :]),
        )

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. It holds all that `pnt report` needs to draw the run."""
        model = self.evidence.model
        tested = {seen.probe.name: seen.probe.elements for seen in self.probes}
        numbered = len({seen.probe.round for seen in self.probes} - {0}) not in (0, len(self.probes))
        return {
            "format": format_of(model.directed, model.groups or self.diagnoser),
            "summary": self.headline.text,
            "tone": self.headline.tone,
            "findings": [finding.to_dict() for finding in self.findings],
            "tested": self.tested,
            "notes": list(self.notes),
            "strategy": self.strategy,
            "diagnoser": self.diagnoser,
            "stop": self.stop,
            "elapsed": self.elapsed,
            "exact": self.exact,
            "basis": self.basis,
            "assumptions": list(self.assumptions),
            "probes": [_probe_dict(seen, tested[seen.probe.name], numbered) for seen in self.probes],
            "elements": [asdict(verdict) for verdict in self.elements],
            "metrics": dict(self.metrics),
            "suspect_groups": self.suspect_groups,
            "unknown": self.unknown,
            "mirror_images": mirror_images(model),
            "unexplained": [seen.probe.name for seen in self.evidence.unexplained],
            "changed_routes": [asdict(change) for change in self.changed_routes],
            "routed_around": self.routed_around,
            "unreachable": self.unreachable,
            "alerts": [list(names) for names in self.alerts],
            "events": list(self.events),
            "next": [{"path": probe.name, "utility": _finite(probe.utility)} for probe in self.advice],
            "truth": self.truth,
            "window": self.window,
            "network": {
                **graph_dict(model.paths.topology),
                "monitors": model.paths.monitors,
                "paths": len(model.paths),
                "elements": model.kind,
                "directed": model.directed,
                **({"groups": model.group_names} if model.groups else {}),
                "priors": model.priors.tolist(),
                "routes": {seen.probe.name: seen.probe.path.hops for seen in self.probes if seen.probe.path}
                | {
                    name: model.paths[model.path_index(name)].hops
                    for finding in self.findings
                    for name in finding.paths
                    if name not in tested and model.has_path(name)
                },
                "tested": {name: elements.tolist() for name, elements in tested.items()},
            },
        }

    def to_dataframe(self) -> Any:
        """A pandas DataFrame with a row for each element, likeliest failed first."""
        rows: list[dict[str, Any]] = [
            asdict(verdict) | {"state": verdict.state.value} for verdict in self.elements
        ]
        finding_of = {name: one for one in reversed(self.findings) for name in one.elements}
        for row in rows:
            finding = finding_of.get(row["id"])
            row |= {"finding": finding and finding.kind, "summary": finding and finding.summary}
            row |= {f"loss_{key}": value for key, value in row.pop("loss", {}).items()}
        if self.truth is not None:
            truth = set(self.truth)
            rows = [row | {"truly_failed": row["id"] in truth} for row in rows]
        return dataframe(rows).set_index("id")

    def __repr__(self) -> str:
        found = f"failed [{abridged(map(repr, self.failed), 3)}], {len(self.suspects):,} suspects"
        return f"<Result of {self.strategy}: {found}, {len(self.probes):,} probes, {self.stop}>"


def _ambiguous(evidence: Evidence) -> Floats:
    """For every path, 1 if a probe that arrived may have taken it."""
    taken = np.zeros(len(evidence.model.paths))
    for seen in evidence.observations:
        if seen.probe.candidates and seen.outcome is Outcome.UP:
            taken[list(seen.probe.candidates)] = 1
    return taken


def _probe_dict(seen: Observation, usual: Ints, numbered: bool) -> dict[str, Any]:
    record = record_of(seen, usual)
    if (utility := _finite(seen.probe.utility)) is not None:
        record["utility"] = utility
    if numbered or seen.probe.check:
        record["round"] = seen.probe.round
    return record


def _finite(value: float | None) -> float | None:
    return value if value is not None and np.isfinite(value) else None
