"""The loop, as ask and tell, so that a simulator, a live prober or any other program can drive it."""

import operator
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from pnt_core.base.arrays import Floats
from pnt_core.base.errors import InputError, PluginError, guarded, located, unknown_name
from pnt_core.inference.evidence import Evidence
from pnt_core.inference.window import Window, window_size
from pnt_core.loop.result import Result, Stop
from pnt_core.network.model import Model
from pnt_core.network.observation import Choice, Measurement, Observation, Outcome, Probe
from pnt_core.plugins.hooks import Event
from pnt_core.plugins.interfaces import DynamicStrategy, Strategy
from pnt_core.plugins.registry import registry


class Session:
    """One strategy at work on one model.

    `strategy` is a plugin's name or a Strategy class. A dynamic strategy's session ends only with its
    budget; `sliding=False` makes it keep every result and stop, like a static one.

    >>> from pnt_core import Model, Path, PathList
    >>> session = Session(Model(PathList([Path("m1", ("a", "b")), Path("m2", ("a", "c"))])), "pop")
    >>> while probe := session.ask():
    ...     session.tell(probe, "down" if "c" in probe.path.hops else "up")
    >>> session.result().failed
    ['c']
    """

    def __init__(
        self,
        model: Model,
        strategy: str | type[Strategy] = "pop",
        options: Mapping[str, Any] | None = None,
        *,
        budget: int | None = None,
        seed: int = 0,
        sliding: bool = True,
    ) -> None:
        if not isinstance(model, Model):
            raise InputError("a Session needs a Model, as in Session(Model(paths))")
        self.model = model
        self.name = strategy if isinstance(strategy, str) else strategy.__name__
        self.probes = 0
        """How many results have been told."""
        self._budget = budget
        self._who = f"strategy {self.name!r}"
        plugin: type[Strategy] = (
            registry.load("strategy", strategy) if isinstance(strategy, str) else strategy
        )
        with located(self._who), guarded(self._who):
            self.strategy = plugin(model, options, budget, seed)
        size = None
        if sliding and isinstance(self.strategy, DynamicStrategy):
            size = window_size(model, self.strategy.options.window)
        self._window = Window(model, size, seed)
        self._last_probed = np.full(len(model.paths), -1)
        self._tested_sets: set[frozenset[int]] = set()
        self._pending: Probe | None = None
        self._stopped = False
        self._announce("start")

    @property
    def evidence(self) -> Evidence:
        """What follows from the results that still count."""
        return self._window.evidence

    @property
    def window(self) -> int | None:
        """How many results count, or None if all do."""
        return self._window.size

    def ask(self) -> Probe | None:
        """The probe to make next, or None when the run is over. It is the same until a result is told."""
        if self._pending is None and not self._stopped:
            self._pending = None if self._spent else self._choose()
            if self._pending is None:
                self._stopped = True
                self._announce("stop")
        return self._pending

    def tell(self, probe: Probe | str | int, outcome: Outcome | str) -> None:
        """Report the outcome of a probe, or of the path with that id or index. It need not be the one asked for."""
        if isinstance(probe, str):
            probe = Probe.along(self.model, self.model.path_index(probe))
        elif not isinstance(probe, Probe):
            probe = Probe.along(self.model, range(len(self.model.paths))[probe])
        if outcome not in list(Outcome):
            raise unknown_name("outcome", str(outcome), Outcome)
        self.observe(Measurement(probe, Outcome(outcome)))

    def observe(self, observation: Observation) -> None:
        """Like `tell`, for a ready Observation."""
        self._window.add(observation)
        if observation.probe.index is not None:
            self._last_probed[observation.probe.index] = self.probes
        self.probes += 1
        self._pending, self._stopped = None, False
        self._announce("probe", observation)

    def scores(self, evidence: Evidence) -> Floats:
        """The strategy's own score for every element, or else the posterior."""
        with guarded(self._who):
            own = self.strategy.scores(evidence)
            scores = evidence.probabilities() if own is None else np.asarray(own, dtype=float)
        if scores.shape != (len(self.model.elements),) or not np.isfinite(scores).all():
            raise PluginError(f"{self._who} must give one finite score for each element")
        return scores

    @property
    def stop(self) -> Stop:
        """Why the run is over, or would be if it ended now."""
        if self.window is not None:
            return "steps"
        evidence = self.evidence
        resolved = (evidence.working | evidence.failed).all()
        if resolved if self.strategy.needs_free_routing else evidence.converged:
            return "converged"
        if self._spent:
            return "budget"
        return "stopped" if len(evidence.open_paths) or self.strategy.needs_free_routing else "blocked"

    @property
    def exact(self) -> bool:
        """Whether every probability so far was counted, not sampled."""
        return self._window.exact

    def result(self) -> Result:
        """The verdict as it stands."""
        scores = self.scores(self.evidence)
        return Result.of(self.name, self.stop, self.evidence, scores, exact=self.exact, window=self.window)

    @property
    def _spent(self) -> bool:
        return self._budget is not None and self.probes >= self._budget

    def _choose(self) -> Probe | None:
        self._window.make_room()
        with guarded(self._who):
            answer = self.strategy.choose(self.evidence)
        if answer is None:
            return None if self.window is None else Probe.along(self.model, int(self._last_probed.argmin()))
        choice = answer if isinstance(answer, Choice) else Choice(answer)
        if choice.path is None:
            return self._free_probe(choice)
        index = self._index(choice.path, len(self.model.paths), "path")
        if self.window is None and self.evidence.probed[index]:
            raise PluginError(f"{self._who} chose path {self.model.paths[index].id!r} a second time")
        return Probe.along(self.model, index, None if choice.utility is None else float(choice.utility))

    def _free_probe(self, choice: Choice) -> Probe:
        if not self.strategy.needs_free_routing:
            raise PluginError(f"{self._who} chose no path, and does not declare needs_free_routing")
        members = frozenset(self._index(one, len(self.model.elements), "element") for one in choice.elements)
        if not members or members in self._tested_sets:
            raise PluginError(f"{self._who} chose an empty set of elements, or one that it had tested")
        if self.window is None:
            self._tested_sets.add(members)
        return Probe(f"set{self.probes + 1}", np.array(sorted(members)), utility=choice.utility)

    def _index(self, value: Any, count: int, what: str) -> int:
        if not isinstance(value, int | np.integer) or isinstance(value, bool) or not 0 <= value < count:
            raise PluginError(f"{self._who} chose {value!r:.60}, which is no {what} index below {count}")
        return operator.index(value)

    def _announce(
        self, kind: Literal["start", "probe", "stop"], observation: Observation | None = None
    ) -> None:
        registry.announce(Event(kind, self.name, self.evidence, observation))


def require_routes(session: Session, prober: str, free_routing: bool) -> None:
    """Refuse a strategy that needs freely routed probes where there are only the given paths."""
    if session.strategy.needs_free_routing and not free_routing:
        raise InputError(f"strategy {session.name!r} needs freely routed probes, which {prober} cannot make")


class QuietSession(Session):
    """A session for the core's own deliberations, which observers do not see."""

    def _announce(
        self, kind: Literal["start", "probe", "stop"], observation: Observation | None = None
    ) -> None:
        pass
