"""Turns a dynamic strategy's shifting verdict into few, sound alerts.

The strategy patrols with its sliding window. A window mixes results from before and after a change,
so it can blame the wrong element for a while. A failed path that no standing alert explains therefore
opens an *inquiry*: the same strategy runs to convergence on fresh results only, the probes behind each
new finding are repeated, and only then is it announced. Only a working probe ends an alert.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

from pnt_core.base.errors import InputError
from pnt_core.inference.evidence import Evidence
from pnt_core.loop.session import QuietSession, Session
from pnt_core.network.model import Model
from pnt_core.network.observation import Observation, Outcome, Probe

# A greedy patrol can keep passing over a corner of the network. An inquiry cannot.
_WINDOWS_BETWEEN_FULL_CHECKS = 3

Finding = frozenset[int]


@dataclass(frozen=True)
class Alert:
    """`failed` names one proven element, `suspect` a set that holds a failure, `repaired` ends either."""

    event: Literal["failed", "suspect", "repaired"]
    elements: tuple[str, ...]
    path: str
    """The path that showed it."""


class Watcher:
    def __init__(self, model: Model, strategy: str, options: Mapping[str, Any], seed: int) -> None:
        self.patrol = Session(model, strategy, options, seed=seed)
        if self.patrol.window is None:
            raise InputError(
                f"strategy {strategy!r} is static, and watching needs a dynamic one: dpop or dface"
            )
        self._model = model
        self._patience = _WINDOWS_BETWEEN_FULL_CHECKS * self.patrol.window
        self._new_inquiry = partial(QuietSession, model, strategy, options, seed=seed, sliding=False)
        self._inquiry: Session | None = None
        self._repeats: list[Probe] | None = None
        self._last_full_check = 0
        self.inquiries = 0
        """How many have been opened."""
        # Each standing alert, with those of its elements that have not been seen working since.
        self._standing: dict[Finding, Finding] = {}

    @property
    def standing(self) -> list[list[str]]:
        """The elements of each alert that has not ended."""
        return [self._model.names(sorted(finding)) for finding in self._standing]

    def restore(self, standing: Iterable[Iterable[str]], fresh: Iterable[Observation]) -> None:
        """Go on from an earlier run. Its alerts are not repeated, and are checked before anything else."""
        for names in standing:
            finding = frozenset(map(self._model.element_index, names))
            self._standing[finding] = finding
        for seen in fresh:
            self.patrol.observe(seen)
        self._open_inquiry()

    def ask(self) -> Probe:
        probe = self._repeats[0] if self._repeats else (self._inquiry or self.patrol).ask()
        assert probe is not None, "a patrol never ends, and a finished inquiry is closed at once"
        return probe

    def tell(self, seen: Observation) -> list[Alert]:
        """Take in the result of the probe that was asked for, and return what it changes."""
        self.patrol.observe(seen)
        alerts = list(self._repairs(seen)) if seen.outcome is Outcome.UP else []
        if self._inquiry is None:
            if self.patrol.evidence.converged:
                self._last_full_check = self.patrol.probes
            if self._is_news(seen) or self.patrol.probes - self._last_full_check > self._patience:
                self._open_inquiry()
        if self._inquiry is not None:
            alerts += self._pursue(self._inquiry, seen)
        return alerts

    def _open_inquiry(self) -> Session:
        self.inquiries += 1
        self._inquiry, self._repeats = self._new_inquiry(), None
        return self._inquiry

    def _is_news(self, seen: Observation) -> bool:
        crossed = set(seen.probe.elements.tolist())
        explained = any(left == finding and finding <= crossed for finding, left in self._standing.items())
        return seen.outcome is Outcome.DOWN and not explained

    def _repairs(self, seen: Observation) -> Iterator[Alert]:
        for finding, left in list(self._standing.items()):
            self._standing[finding] = left.difference(seen.probe.elements.tolist())
            if not self._standing[finding]:
                del self._standing[finding]
                yield Alert("repaired", tuple(self._model.names(sorted(finding))), seen.probe.name)

    def _pursue(self, inquiry: Session, seen: Observation) -> list[Alert]:
        inquiry.observe(seen)
        if self._repeats:
            self._repeats.pop(0)
        if inquiry.evidence.unexplained:  # the network changed under the inquiry
            inquiry = self._open_inquiry()
            inquiry.observe(seen)
        if self._repeats or inquiry.ask():
            return []
        if self._repeats is None:
            self._repeats = list(self._worth_repeating(inquiry.evidence))
            if self._repeats:
                return []
        self._inquiry, self._repeats = None, None
        self._last_full_check = self.patrol.probes
        return list(self._announce(inquiry.evidence))

    def _worth_repeating(self, evidence: Evidence) -> Iterator[Probe]:
        """For each new finding: the working paths that cleared its neighbours too early, then its failed path."""
        for finding in evidence.failed_sets:
            if finding in self._standing:
                continue
            place, failure = _witness(evidence, finding)
            unconfirmed = set(failure.probe.elements.tolist()) - finding
            for later, seen in reversed(list(enumerate(evidence.observations))):
                if seen.outcome is Outcome.UP and not unconfirmed.isdisjoint(seen.probe.elements.tolist()):
                    unconfirmed.difference_update(seen.probe.elements.tolist())
                    if later < place:
                        yield self._again(seen.probe)
            yield self._again(failure.probe)

    def _again(self, probe: Probe) -> Probe:
        assert probe.index is not None, "a watch probes only paths"
        return replace(Probe.along(self._model, probe.index), round=probe.round)

    def _announce(self, evidence: Evidence) -> Iterator[Alert]:
        for finding in sorted(evidence.failed_sets, key=sorted):
            if finding in self._standing:
                self._standing[finding] = finding
            elif not any(left == known and known < finding for known, left in self._standing.items()):
                self._standing = {
                    known: left for known, left in self._standing.items() if not finding < known
                }
                self._standing[finding] = finding
                names = tuple(self._model.names(sorted(finding)))
                path = _witness(evidence, finding)[1].probe.name
                yield Alert("failed" if len(finding) == 1 else "suspect", names, path)


def _witness(evidence: Evidence, finding: Finding) -> tuple[int, Observation]:
    """The first failed probe whose residual is `finding`, with its place."""
    return next(
        (place, seen)
        for place, seen in enumerate(evidence.observations)
        if seen.outcome is Outcome.DOWN and evidence.blamed(seen) == finding
    )
