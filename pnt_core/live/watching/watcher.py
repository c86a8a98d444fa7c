"""The tasks of a watch, for one config and one path set: a patrol, a search, and a recheck of each incident.

The patrol's strategy mixes results from before and after a change, so nothing is announced on its word. What it
meets opens the investigation of `locate`. The search is the same investigation, again and again, for further kinds.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Protocol

from pnt_core.base.errors import InputError
from pnt_core.config import DEFAULT_ADVISER
from pnt_core.faults.casebook import Casebook, Means
from pnt_core.faults.catalogue import CORE_KINDS, kinds_of
from pnt_core.faults.counts import is_gentle
from pnt_core.faults.drops import LOST
from pnt_core.faults.findings import words_of
from pnt_core.faults.investigation import witnesses_of
from pnt_core.faults.settling import is_same_fault
from pnt_core.inference.loss.window import LossWindow
from pnt_core.inference.window import Window
from pnt_core.live.probing import Probing
from pnt_core.live.trace_ration import through_traced_faults
from pnt_core.live.watching.incidents import Incident, Incidents
from pnt_core.live.watching.learner import Learner
from pnt_core.live.watching.news import News, is_down
from pnt_core.live.watching.rechecks import Rechecks
from pnt_core.live.watching.scheduler import Rounds, Scheduler, Task, Work
from pnt_core.live.watching.tracing import Tracing
from pnt_core.loop.session import QuietSession, Session, require_routes
from pnt_core.network.batches import Traffic
from pnt_core.network.observation import Observation, Outcome, Probe
from pnt_core.network.route_map import route_map_of
from pnt_core.plugins.fault_kinds import Claim
from pnt_core.plugins.interfaces import Tracker

# A greedy patrol can keep passing over a corner of the network. An investigation cannot.
_WINDOWS_BETWEEN_FULL_CHECKS = 3
_WITNESSES = 4


class Records(Protocol):
    """Where results go besides: the journal and the page."""

    def of_patrol(self, seen: Observation) -> None: ...

    def of_search(self, seen: Observation) -> None: ...

    def fresh_start(self, results: int) -> None:
        """An investigation begins, with so many of the latest results."""

    def searched(self, session: Session) -> None: ...


class Watcher:
    def __init__(self, probing: Probing, learner: Learner | None) -> None:
        config, live, dispatcher = probing.config, probing.live, probing.dispatcher
        self.probing, self.learner = probing, learner
        self.strategy = config.strategy or ("dpop" if "window" in config.options else "track")
        self.patrol = Session(probing.model, self.strategy, config.options, seed=config.seed)
        if self.patrol.window is None:
            raise InputError(
                f"strategy {self.strategy!r} is static, and watching needs a dynamic one: track, dpop or dface"
            )
        require_routes(self.patrol, "a watch", free_routing=False)
        self.steps = 0
        """The rounds of the patrol and its investigations so far."""
        self.is_patrolling = False
        self.interval = (
            float(dispatcher.is_live and dispatcher.width > 1) if live.interval is None else live.interval
        )
        self._means = replace(probing.means or Means(width=dispatcher.width), confirms=True)
        self._goal = None if probing.scope.find else config.loss_goal(live.loss)
        if self._goal:
            probing.count_all([], self._goal.packets)  # a prober that cannot count is refused at once
        self._tracing = Tracing(probing, learner.probe_from if learner else None)
        self._seeds = count(config.seed)  # so that each investigation tries other flows
        self._search: Task | None = None
        self._seen_once: dict[bool, list[Claim]] = {False: [], True: []}
        self._wants_a_look = False

    def start(self, scheduler: Scheduler, incidents: Incidents, records: Records, looks_first: bool) -> None:
        incidents.routes, incidents.kinds = route_map_of(self.probing.model), kinds_of(self.probing.scope)
        self._scheduler, self._incidents, self._records = scheduler, incidents, records
        self.news, self._wants_a_look, self.is_patrolling = News(incidents), looks_first, not looks_first
        send = partial(self._aside, has_moves=True)
        self._rechecks = Rechecks(scheduler, incidents, self._book_for, send, self._look_again)
        scheduler.start(self._keep_patrolling())
        self._rechecks.follow(at_once=True)

    # The patrol

    def _keep_patrolling(self) -> Task:
        clock, last_look = self._scheduler.clock, 0
        while True:
            began, results = clock.now(), list[Observation]()
            if not self._wants_a_look:
                self._search = self._search or self._scheduler.start(self._keep_searching())
                probes = self.patrol.ask_round(self.probing.dispatcher.patrol_width)
                results = yield from self._step(probes, self._tracing.patrol)
            if not self._may_neglect or self.patrol.evidence.converged:
                last_look = self.patrol.probes
            windows = (self.patrol.probes - last_look) / (self.patrol.window or 1)
            if windows > _WINDOWS_BETWEEN_FULL_CHECKS or self._wants_a_look:
                self.is_patrolling = False
                yield from self._look_into(results)
                last_look = self.patrol.probes
            self.is_patrolling = True
            if self.probing.dispatcher.is_live:
                yield began + self.interval - clock.now()
            else:
                self.probing.dispatcher.clock.sleep(self.interval)

    @property
    def _may_neglect(self) -> bool:
        """A tracker neglects no corner, and never converges."""
        return not isinstance(self.patrol.strategy, Tracker)

    def _step(self, probes: Sequence[Probe], measure: Callable[[Sequence[Probe]], Work]) -> Rounds:
        """One round of the patrol or its investigation. Without a real clock, each stands for a second."""
        if not self.probing.dispatcher.is_live:
            yield 1.0
        number = max(self.steps + 1, self.patrol.rounds)
        results = yield measure([replace(probe, round=number) for probe in probes])
        self.steps += 1
        results = list(map(self._tracing.noted, results))
        for seen in results:
            self._records.of_patrol(seen)
            if self.learner:
                self.learner.note(seen)
            if is_of_a_path(seen):
                self.patrol.observe(seen)
            if self.is_patrolling or is_of_a_path(seen):
                self._wants_a_look |= self.news.note(seen) and self.is_patrolling
        if self.news.has_recovery or self._wants_a_look:
            self.news.has_recovery = False
            self._rechecks.wake()
        return results

    def _look_into(self, results: Sequence[Observation]) -> Task:
        config, model = self.probing.config, self.probing.model
        strategy, options = (self.strategy, config.options) if self._may_neglect else (DEFAULT_ADVISER, {})
        scope = replace(self.probing.scope, find=())
        session = QuietSession(
            model, strategy, options, seed=next(self._seeds), sliding=False, scope=scope, means=self._means
        )
        has_moves = self._tracing.has_detours or any(map(_has_moved, results))
        # A result that arrived may be from before a fault. Once routes have changed, it shows no route either.
        if any(map(is_down, results)):
            kept = [seen for seen in results if is_down(seen) or _has_moved(seen)]
        else:
            kept = [seen for seen in results if not has_moves or seen.probe.check]
        session.restore(kept)
        self._wants_a_look = False
        if self.steps:
            self._records.fresh_start(len(results))

        step = partial(self._step, measure=partial(self._work, book=session.book, has_moves=has_moves))
        began = self._incidents.now()
        yield from self._investigate(session, step, is_search=False)
        self._incidents.report(list(self.news.brief_faults(results, session.book)), began, (), flaps=True)
        self._rechecks.follow()
        if self.learner:
            self.learner.moves_have_lasted = False

    def _witnesses(self) -> Iterable[Traffic]:
        for incident in self._incidents.standing:
            if (kind := self._incidents.kinds.get(incident.claim.kind)) and kind.symptom == LOST:
                yield from witnesses_of(incident.claim, self._incidents.routes)[:_WITNESSES]

    # The search

    def _keep_searching(self) -> Task:
        probing = self.probing
        # The patrol's probes would wait behind a full round, so the search takes only half of the prober.
        width = max(1, probing.dispatcher.width // 2)
        was_cut_short = False
        while self._goal or set(probing.scope.find).difference(CORE_KINDS):
            session = QuietSession(
                probing.model,
                DEFAULT_ADVISER,
                seed=next(self._seeds),
                loss=self._goal,
                scope=probing.scope,
                means=self._means,
            )
            session.book.may_cut_short = not was_cut_short
            yield from self._investigate(session, partial(self._aside, book=session.book), True, width)
            was_cut_short = session.book.was_cut_short
            self._records.searched(session)
            pause = 0.0 if self._seen_once[True] else probing.live.loss_interval
            yield pause if probing.dispatcher.is_live else max(1.0, pause)

    def _restart_search(self) -> None:
        """The network has changed, and results from before and after would blame what lies between."""
        if self._search:
            self._scheduler.cancel(self._search)
        self._search = None

    def _aside(self, probes: Sequence[Probe], book: Casebook, has_moves: bool = False) -> Rounds:
        """A round that is no part of the patrol."""
        results = yield self._work(probes, book, has_moves)
        for seen in results:
            self._records.of_search(seen)
            if seen.probe.check:
                self._tracing.noted(seen)
        return results

    # Both

    def _investigate(
        self, session: Session, step: Callable[[Sequence[Probe]], Rounds], is_search: bool, width: int = 0
    ) -> Task:
        """Claims are reported as soon as they are stated, as a search for every kind takes long."""
        book, began = session.book, self._incidents.now()
        book.leads = [*self.news.down, *self._witnesses()]
        book.announced = [incident.claim for incident in self._incidents.standing]
        stated, starts, seen_once = book.stated, book.starts, self._seen_once[is_search]
        self._seen_once[is_search] = []
        while True:
            probes = session.ask_round(width or self.probing.dispatcher.width)
            if book.starts > starts:
                starts, began = book.starts, self._incidents.now()
                if not is_search:
                    self._records.fresh_start(0)
            if book.stated is not stated:
                stated, alerts = book.stated, len(self._incidents.alerts)
                self._incidents.report(list(self._sure(book, seen_once, is_search)), began, book.examined)
                self._rechecks.follow()
                if len(self._incidents.alerts) > alerts and not is_search:
                    self._restart_search()
            if not probes:
                return
            while is_search and not self.is_patrolling:  # the traces are for the investigation of news
                yield max(self.interval / 4, 0.001)
            if any(map(is_gentle, probes)):  # a trace is a burst, and would trip the policer that they spare
                self._tracing.pause()
            for seen in (yield from step(probes)):
                session.observe(seen)

    def _sure(self, book: Casebook, seen_once: Sequence[Claim], is_search: bool) -> Iterable[Claim]:
        """What is fine for one `locate` gives false alarms in thousands, unless it was challenged or seen twice."""
        incidents = self._incidents
        for claim in book.stated:
            is_news = words_of(claim).alarming or claim.kind in CORE_KINDS
            if not is_news or not book.unconfirmed.isdisjoint(claim.symptoms):
                continue
            is_a_plain_count = claim.kind not in CORE_KINDS and self._goal and not self._means.batches
            is_challenged = claim.places and claim.kind != "monitor" and not is_a_plain_count
            is_repeat = any(is_same_fault(book.routes, claim, other, incidents.kinds) for other in seen_once)
            if is_challenged or is_repeat or incidents.stands(claim):
                yield claim
            else:
                self._seen_once[is_search].append(claim)
                self._wants_a_look |= not is_search

    def _work(self, probes: Sequence[Probe], book: Casebook, has_moves: bool) -> Work:
        """Traces are scarce and slow. They go to repeats, and to losses that no trace explains yet.

        Once routes have changed, they go to all.
        """
        probing, goal = self.probing, self._goal if isinstance(book.window, LossWindow) else None
        checks_all = has_moves or self._tracing.has_detours or bool(book.reach.moved)
        repeats = {probe.name for probe in probes if probe.name in book.reach.named}
        explained = through_traced_faults(book, probes)

        def measure(probe: Probe) -> Observation:
            def worth_tracing(outcome: Outcome) -> bool:
                is_news = outcome is Outcome.DOWN and probe.name not in explained
                return checks_all or probe.name in repeats or (is_news and probing.sends_tests)

            return probing.measure(probe, worth_tracing, goal.packets if goal else 0)

        return lambda: list(probing.dispatcher.each(measure, probes))

    # For the rechecks

    def _look_again(self, is_repair: bool) -> None:
        self._wants_a_look = True
        if is_repair:
            self._restart_search()

    def _book_for(self, incident: Incident) -> Casebook:
        model, seed = self.probing.model, next(self._seeds)
        goal = None if incident.claim.kind in CORE_KINDS else self._goal
        window = LossWindow(model, goal, None, seed) if goal else Window(model, None, seed)
        return Casebook(window, self.probing.scope, self._means)


def _has_moved(seen: Observation) -> bool:
    return bool(seen.probe.check and seen.probe.check.changed)


def is_of_a_path(seen: Observation) -> bool:
    """Whether it is a plain result, and none of a further flow or a batch."""
    return seen.probe.test is None or seen.probe.index is not None
