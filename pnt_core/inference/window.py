"""The results that still count: all of them, or the latest few of a changing network."""

import math
from collections import deque
from collections.abc import Collection, Iterable

from pnt_core.base.errors import warn
from pnt_core.inference.evidence import Evidence
from pnt_core.inference.noise.evidence import NoisyEvidence, evidence_on
from pnt_core.inference.posterior import Posterior
from pnt_core.network.model import Model
from pnt_core.network.noise import results_for
from pnt_core.network.observation import Observation, crossed_safely


def window_size(model: Model, asked: int | None) -> int:
    """The size that was asked for, or else 1.5 times the greedy cover, and more under noise."""
    cover = len(model.greedy_cover())
    if asked is not None and asked < cover:
        warn(
            f"a window of {asked} probes cannot cover the network (the greedy cover takes {cover}), "
            "so some elements will have no verdict"
        )
    # Paths share elements, so each needs about half the results that it would need alone.
    repeats = max(1, results_for(model.noise, 1 - model.confidence) / 2)
    return asked or max(1, math.ceil(1.5 * cover * repeats))


class Window:
    """Keeps the last `size` results consistent, or keeps every result if `size` is None.

    Each result that leaves makes the evidence out of date. So new ones wait until someone looks at it,
    which a tracker never does.
    """

    def __init__(self, model: Model, size: int | None, seed: int = 0) -> None:
        self.size = size
        self._model = model
        self.seed = seed
        self._results: deque[Observation] = deque()
        self._waiting: deque[Observation] = deque(maxlen=size)
        self._evidence: Evidence | None = None
        self._posterior = Posterior(model, seed)
        self._is_supposed = False

    @classmethod
    def holding(cls, evidence: Evidence) -> "Window":
        window = cls(evidence.model, None)
        window._results, window._evidence = deque(evidence.observations), evidence
        return window

    @property
    def evidence(self) -> Evidence:
        self._catch_up()
        return self._weighed()

    @property
    def exact(self) -> bool:
        """Whether every probability so far was exact, those from expired evidence included."""
        if self._is_supposed and self._model.noise:
            return True  # with noise, only a verdict is counted
        return not self._posterior.sampled and self.evidence.exact

    def fresh(self) -> "Window":
        """A window like this one, with no results."""
        return Window(self._model, self.size, self.seed)

    def copy(self) -> "Window":
        """A window for planning a round: what is added to it is only supposed."""
        self._catch_up()
        twin = self.fresh()
        twin._is_supposed = True
        twin._results, twin._posterior = self._results.copy(), self._posterior
        return twin

    def forget(self, results: Collection[Observation]) -> None:
        self._catch_up()
        self._results = deque(seen for seen in self._results if seen not in results)
        self._evidence = None

    def make_room(self) -> None:
        """Let the oldest result leave a full window."""
        self._catch_up()
        if len(self._results) == self.size:
            self._drop(1)

    def add(self, observation: Observation) -> None:
        if self.size is not None:
            self._waiting.append(observation)
            return
        self.evidence.add(observation)
        self._results.append(observation)
        if isinstance(evidence := self.evidence, NoisyEvidence):
            if self._is_supposed:
                evidence.close(observation.probe)  # a round holds each path once
            elif not len(evidence.open_paths):
                evidence.settle()  # a run must not end on a quick estimate

    def extend(self, observations: Iterable[Observation]) -> None:
        if self.size is None:
            self._results.extend(observations)
            self._drop(0)
        else:
            self._waiting.extend(observations)

    def _catch_up(self) -> None:
        while self._waiting:
            if len(self._results) == self.size:
                self._drop(1)
            self._weighed().add(seen := self._waiting.popleft())
            self._results.append(seen)
            while contradicted := self._weighed().unexplained:
                self._drop(1 + max(map(self._latest_party_to, contradicted)))

    def _weighed(self) -> Evidence:
        if self._evidence is None:
            self._evidence = evidence_on(self._model, self._results, self.seed)
            self._evidence.share_counts(self._posterior)
        return self._evidence

    def _latest_party_to(self, failure: Observation) -> int:
        """The place of the most recent earlier result that takes part in contradicting `failure`."""
        *earlier, newest = self._results
        disputed = set(failure.probe.elements.tolist()).difference(crossed_safely(newest).tolist())
        parties = (
            place
            for place, seen in enumerate(earlier)
            if seen is failure or not disputed.isdisjoint(crossed_safely(seen).tolist())
        )
        return max(parties, default=len(earlier))

    def _drop(self, count: int) -> None:
        for _ in range(count):
            self._results.popleft()
        self._evidence = None
