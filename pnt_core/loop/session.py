"""The loop, as ask and tell, so that a simulator, a live prober or any other program can drive it."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import accumulate
from typing import Any, Literal

from pnt_core.base.arrays import TIE, Bools, Floats
from pnt_core.base.errors import InputError, unknown_name
from pnt_core.faults.casebook import MANY_MONITORS, Casebook, Means, is_test
from pnt_core.faults.investigation import investigate
from pnt_core.inference.evidence import Evidence
from pnt_core.inference.loss.window import LossWindow
from pnt_core.inference.window import Window, window_size
from pnt_core.loop.chooser import Chooser
from pnt_core.loop.planner import Planner
from pnt_core.network.loss_goal import LossGoal
from pnt_core.network.model import Model
from pnt_core.network.noise import NOISE_IS_UP_OR_DOWN
from pnt_core.network.observation import (
    Measurement,
    Observation,
    Outcome,
    Probe,
    check_observation,
    outcome_of_counts,
    with_counts,
)
from pnt_core.network.pairs import Pairs
from pnt_core.network.scope import Scope
from pnt_core.plugins.calls import Scorer, Wanted
from pnt_core.plugins.hooks import Event
from pnt_core.plugins.interfaces import DynamicStrategy, Strategy
from pnt_core.plugins.registry import registry
from pnt_core.plugins.studies import NAMED_FROM, Earlier
from pnt_core.verdict.diagnosed import as_diagnosed
from pnt_core.verdict.loss_result import result_of
from pnt_core.verdict.result import Result, Stop


class Session:
    """One strategy at work on one model.

    `strategy` is a plugin's name or a Strategy class. A dynamic strategy's session ends only with its
    `budget` of probes or its `steps`, which count rounds. `sliding=False` makes it keep every result and
    stop, like a static one. With `loss`, the smallest rate to find, results are counts: see `tell_counts`.
    `means` says what the prober can do. With it, suspects are challenged, and the kinds in `scope` are looked for.
    `diagnoser` gives the scores and the findings in place of pnt's own inference, and may learn from `earlier`.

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
        steps: int | None = None,
        loss: LossGoal | float | None = None,
        scope: Scope | None = None,
        means: Means | None = None,
        cost_budget: float | None = None,
        diagnoser: Wanted | None = None,
        earlier: Earlier | None = None,
    ) -> None:
        if not isinstance(model, Model):
            raise InputError("a Session needs a Model, as in Session(Model(paths))")
        if model.noise and (loss or means):
            raise InputError(f"{NOISE_IS_UP_OR_DOWN}, so a Session with it takes no 'loss' and no 'means'")
        self.model = model
        self.probes = 0
        """How many results have been told."""
        self._budget, self._steps = budget, steps
        self._funds = math.inf if cost_budget is None else cost_budget * (1 + TIE)
        self._is_out_of_funds = False
        new_chooser = partial(Chooser, model, strategy, options, budget, seed)
        chooser = new_chooser()
        self.name = chooser.name
        size = None
        if sliding and isinstance(chooser.strategy, DynamicStrategy):
            size = window_size(model, chooser.strategy.options.window)
        self.loss = loss if loss is None or isinstance(loss, LossGoal) else LossGoal(loss)
        """What the session looks for if it counts packets, and how many each probe should send."""
        self._window = LossWindow(model, self.loss, size, seed) if self.loss else Window(model, size, seed)
        self._new_scorer = partial(Scorer, diagnoser, model, seed, self.loss, earlier)
        self.diagnoser = self._scorer.name if diagnoser else None
        """The name of the diagnoser, if one was chosen."""
        # A traced round takes seconds. A watch has none to lose, and many monitors can share a wide round.
        is_urgent = means and (means.confirms or len(model.paths.monitors) > MANY_MONITORS)
        hurried = bool(means and means.flows and means.takes_time and is_urgent and not model.paths.has_costs)
        self._planner = Planner(chooser, new_chooser, self._window, hurried and size is None and not loss)
        self.book = Casebook(self._window, scope, means)
        is_examined = means and size is None and not chooser.strategy.needs_free_routing
        self._examinations: Iterator[list[Probe]] = investigate(self.book) if is_examined else iter(())
        self._queued: list[Probe] = []
        self._is_examining = False
        self._pending: list[Probe] = []
        self._is_round = self._stopped = False
        self._announce("start")

    @property
    def strategy(self) -> Strategy:
        return self._planner.chooser.strategy

    @property
    def evidence(self) -> Evidence:
        """What follows from the results that still count."""
        return self._window.evidence

    @property
    def rounds(self) -> int:
        """The number of the latest round."""
        return self._planner.rounds

    @property
    def window(self) -> int | None:
        """How many results count, or None if all do."""
        return self._window.size

    def ask(self) -> Probe | None:
        """The probe to make next, or None when the run is over. It is the same until a result is told."""
        return next(iter(self.ask_round(1)), None)

    def ask_round(self, most: int) -> list[Probe]:
        """Up to `most` probes to make at once, or none when the run is over.

        Tell their results in any order. Until all are told, this returns those that are left.
        """
        if most < 1:
            raise InputError(f"a round holds at least one probe, not {most}")
        if not self._pending and not self._stopped:
            most = most if self._budget is None else min(most, self._budget - self.probes)
            self._pending = [] if self._spent else self._affordable(self._next_round(most))
            self._is_round = len(self._pending) > 1
            if not self._pending:
                self._stopped = True
                self._announce("stop")
        return self._pending[:most]

    def _affordable(self, probes: list[Probe]) -> list[Probe]:
        fitting = sum(total <= self._funds for total in accumulate(probe.cost for probe in probes))
        self._is_out_of_funds = fitting < len(probes)
        return probes[:fitting]

    def _next_round(self, most: int) -> list[Probe]:
        """The strategy's, whenever it has any. Otherwise the investigation goes on."""
        while not self._queued:
            if probes := self._planner.plan(most):
                return probes
            starts = self.book.starts
            self._queued = next(self._examinations, [])
            self._is_examining = bool(self._queued)
            if self.book.starts > starts:
                self._planner.start_over()
                self._examinations = investigate(self.book)
            elif not self._queued:
                return []
        self._planner.rounds += 1
        probes, self._queued = self._queued[:most], self._queued[most:]
        return [replace(probe, round=self._planner.rounds) for probe in probes]

    def tell(
        self, probe: Probe | str | int, outcome: Outcome | str, route: Sequence[str] | None = None
    ) -> None:
        """Report the outcome of a probe, or of the path with that id or index. It need not be one asked for.

        `route` is the hops that it really took, from its source: all of them, or those up to the last that
        answered a trace, with `*` for a silent one. The result then counts for that route.
        """
        if outcome not in list(Outcome):
            raise unknown_name("outcome", str(outcome), Outcome)
        self.observe(self._measured(probe, Outcome(outcome), route))

    def tell_counts(
        self, probe: Probe | str | int, sent: int, lost: int, route: Sequence[str] | None = None
    ) -> None:
        """Like `tell`, for a probe that sent `sent` packets, of which `lost` did not arrive."""
        if not 0 <= lost <= sent:
            raise InputError(f"{lost} packets cannot be lost of {sent} that were sent")
        self.observe(with_counts(self._measured(probe, outcome_of_counts(sent, lost), route), sent, lost))

    def _measured(
        self, probe: Probe | str | int, outcome: Outcome, route: Sequence[str] | None
    ) -> Observation:
        if not isinstance(probe, Probe):
            index = (
                self.model.path_index(probe)
                if isinstance(probe, str)
                else range(len(self.model.paths))[probe]
            )
            unasked = replace(Probe.along(self.model, index), round=self._planner.rounds + 1)
            probe = next((asked for asked in self._pending if asked.index == index), unasked)
        return Measurement(probe, outcome) if route is None else self._pairs.judge(probe, outcome, route)

    def observe(self, observation: Observation) -> None:
        """Like `tell`, for a ready Observation."""
        check_observation(observation, self.model)
        probe = observation.probe
        self.book.add(observation)
        self._planner.note(observation)
        self.probes += 1
        self._funds -= probe.cost
        # A result that nobody asked for makes the plan out of date, unless other probes of it are under way.
        left = [
            asked
            for asked in self._pending
            if asked.test is not probe.test or (not probe.test and asked.index != probe.index)
        ]
        self._pending = left if self._is_round else []
        self._stopped = False
        if not is_test(observation):
            self._announce("probe", observation)

    def restore(self, observations: Iterable[Observation]) -> None:
        """Take in earlier results all at once, which is quicker than one by one. Observers do not see them."""
        listed = list(observations)
        for seen in listed:
            check_observation(seen, self.model)
        self.book.extend(listed)
        for seen in listed:
            self._planner.note(seen)
        self.probes += len(listed)
        self._pending, self._stopped = [], False

    def scores(self, evidence: Evidence) -> Floats:
        """The diagnoser's score for every element. Unless one was chosen, the strategy's own come first."""
        own = None if self.diagnoser else self._planner.chooser.scores(evidence)
        return self._scorer.scores(evidence) if own is None else own

    @property
    def names_by_score(self) -> bool:
        """Whether the diagnoser's scores say what is named, and pnt's proofs do not."""
        return bool(self.diagnoser) and not self._scorer.gives_posterior

    @property
    def named(self) -> Bools:
        """For every element, whether the diagnoser or the strategy holds it to be failed."""
        if self.names_by_score:
            return self.scores(self.evidence) >= NAMED_FROM
        return self.evidence.failed if self.window is None else self._planner.chooser.named(self.evidence)

    @property
    def stop(self) -> Stop:
        """Why the run is over, or would be if it ended now."""
        if self.window is not None:
            return "steps"
        evidence = self.evidence
        resolved = (evidence.working | evidence.failed).all()
        if self._spent and self._is_examining:
            return "budget"
        if resolved if self.strategy.needs_free_routing else evidence.converged:
            return "converged"
        if self._spent:
            return "budget"
        return "stopped" if len(evidence.open_paths) or self.strategy.needs_free_routing else "blocked"

    @property
    def exact(self) -> bool:
        """Whether every probability so far was counted, not sampled."""
        return self._window.exact and self._planner.exact

    def result(self, stop: Callable[[], Stop] | None = None) -> Result:
        """The verdict as it stands. `stop` says why it ends, for results that no strategy chose."""
        result = result_of(
            self.name, self.book, self.scores, stop or (lambda: self.stop), self.exact, self.window
        )
        if self.names_by_score:
            return as_diagnosed(result, self._scorer.name, self.scores(result.evidence), NAMED_FROM)
        return result

    @cached_property
    def _scorer(self) -> Scorer:
        return self._new_scorer()

    @cached_property
    def _pairs(self) -> Pairs:
        return Pairs(self.model)

    @property
    def _spent(self) -> bool:
        out_of_steps = self._steps is not None and self._planner.rounds >= self._steps
        out_of_probes = self._budget is not None and self.probes >= self._budget
        return out_of_steps or out_of_probes or self._is_out_of_funds

    def _announce(
        self, kind: Literal["start", "probe", "stop"], observation: Observation | None = None
    ) -> None:
        if registry.has_observers:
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
