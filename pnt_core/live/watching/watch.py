"""A watch from start to end: its journal, its server, and the changes of its config and its routes."""

from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing
from functools import lru_cache
from pathlib import Path

from pnt_core.base.errors import PntError, guarded, located, warn
from pnt_core.config import Config
from pnt_core.journal.writer import Journal
from pnt_core.live.discovery.usual_delays import usual_delays_of
from pnt_core.live.dispatch import live_section
from pnt_core.live.probing import Probing
from pnt_core.live.watching.dashboard import ILL_HEALTH, Dashboard
from pnt_core.live.watching.incidents import Alert, Incident, Incidents
from pnt_core.live.watching.keeping import HistoryKeeper
from pnt_core.live.watching.learner import for_the_monitors_of, learner_for
from pnt_core.live.watching.scheduler import Scheduler, StepClock
from pnt_core.live.watching.sources import Sources
from pnt_core.live.watching.stored_incidents import restored, stored
from pnt_core.live.watching.watcher import Watcher, is_of_a_path
from pnt_core.live.watching.webhook import Webhook, event_record
from pnt_core.loop.session import Session
from pnt_core.network.discovered import ends_in_words, targets_of
from pnt_core.network.model import Model
from pnt_core.network.observation import Counted, Observation
from pnt_core.network.paths import PathSet
from pnt_core.network.records import record_of
from pnt_core.network.route_map import route_map_of
from pnt_core.plugins.fault_kinds import Claim
from pnt_core.plugins.registry import registry
from pnt_core.plugins.webhook_formats import WebhookFormat
from pnt_core.verdict.finding import Finding

# Each revision starts the journal and the search anew.
_SECONDS_BETWEEN_REVISIONS = 10
_TARGETS_TO_A_REVISION = 20
"""With more targets a search takes longer, and revisions wait longer too."""
_SECONDS_BETWEEN_LOOKS = 1.0
"""How soon the watch notices its end, and that no results come."""

Page = Callable[[Model], str]
"""Gives the HTML that a watch of this model serves."""


def keep_watching(
    sources: Sources,
    journal_file: Path | None,
    on_start: Callable[[Path | None], None] | None,
    page: Page | None,
) -> Generator[Alert, None, None]:
    """Run for the config's `steps` rounds or its `duration`, or until closed."""
    config = sources.setup.config
    if config.diagnoser:
        warn(
            f"a watch checks each finding with pnt's own inference, and does not use {config.diagnoser.name}"
        )
    live = live_section(config)
    form = _webhook_format(config) if live.webhook else None
    with ExitStack() as stack:
        watch = stack.enter_context(closing(Watch(sources, journal_file)))
        if live.webhook and form:
            queue = journal_file and Path(f"{journal_file}.webhook")
            watch.webhook = stack.enter_context(closing(Webhook(live.webhook, form, queue)))
        # A rehearsal with no end would otherwise take a whole core.
        watch.probing.dispatcher.is_paced |= config.steps is None
        if listen := live.listen:
            from pnt_core.live.watching.server import Server

            drawn = page and lru_cache(maxsize=1)(page)
            stack.callback(
                Server(listen, watch.dashboard, drawn and (lambda: drawn(watch.probing.model))).close
            )
        watch.resume()
        if on_start:
            on_start(journal_file)
        yield from watch.run(config.duration, config.steps)


class Watch:
    """Call `resume`, and then `run`."""

    def __init__(self, sources: Sources, journal_file: Path | None = None) -> None:
        self._sources = sources
        self._watcher = _new_watcher(*sources.setup, None)
        probing, dispatcher = self.probing, self.probing.dispatcher
        sources.is_rehearsal = dispatcher.prober.virtual_time
        self._clock = dispatcher.clock if dispatcher.is_live else StepClock()
        self._scheduler = self._new_scheduler()
        self._incidents = Incidents(self._clock, probing.live.flap_window)
        self.webhook: Webhook | None = None
        self._next_revision, self._steps_before = 0.0, 0
        self._journalled: object = None
        try:
            self._journal = Journal(
                journal_file,
                probing.model,
                probing.config.prior,
                dispatcher.can_trace,
                resumes=probing.resumes,
                of_a_watch=True,
            )
        except PntError:
            probing.close()
            raise
        self._history = HistoryKeeper(self._journal, probing.model, probing.resumes)
        self.dashboard = Dashboard(probing.model, dispatcher.clock, self._history)

    @property
    def probing(self) -> Probing:
        return self._watcher.probing

    def close(self) -> None:
        self._scheduler.close()
        self.probing.close()
        self._save_history(at_once=True)
        self._journal.close()

    def resume(self) -> None:
        """Go on from the journal. Its incidents are not announced again, and are checked like any other."""
        past, model = self._journal.past, self.probing.model
        fresh = past.observations(model, self.probing.live.max_age)
        self._watcher.patrol.restore(filter(is_of_a_path, fresh))
        standing = self._incidents.standing = list(restored(past, route_map_of(model), self._incidents.now()))
        if standing:
            listed = "; ".join(f"{own.event} {' or '.join(own.finding.elements)}" for own in standing)
            warn(f"resuming from {self._journal.file}, where these alerts stand: {listed}")
        self._write_start(resumed=len(fresh))
        now = self.probing.dispatcher.clock.unix_time()
        self._history.recorder.settle(past.standing_events(now), now)
        self.dashboard.resume(standing)
        if self.webhook:
            self.webhook.start(past.standing_events(now))
        self._watcher.start(self._scheduler, self._incidents, self, looks_first=True)

    def run(self, duration: float | None, steps: int | None = None) -> Iterator[Alert]:
        clock, checked = self.probing.dispatcher.clock, 0
        while (duration is None or clock.now() < duration) and (steps is None or self._steps < steps):
            self._scheduler.advance(_SECONDS_BETWEEN_LOOKS)
            self._note_blindness()
            self._withhold_outdated()
            if self._steps > checked and self._watcher.is_patrolling:
                checked = self._steps
                self._keep_current()
            yield from self._publish()

    # What the watcher reports

    def of_patrol(self, seen: Observation) -> None:
        self._journal.write_result(seen)
        self.dashboard.note(seen, is_of_a_path(seen))

    def of_search(self, seen: Observation) -> None:
        self._journal.write(
            "count" if isinstance(seen, Counted) else "search", **record_of(seen, seen.probe.elements)
        )
        self.dashboard.note_search(seen)

    def fresh_start(self, results: int) -> None:
        self._journal.write("inquiry", results=results)

    def searched(self, session: Session) -> None:
        self.dashboard.readings.conclude(session.result())

    @property
    def _steps(self) -> int:
        return self._steps_before + self._watcher.steps

    def _new_scheduler(self) -> Scheduler:
        return Scheduler(self._clock, self.probing.dispatcher.overlaps and self.probing.dispatcher.is_live)

    def _note_blindness(self) -> None:
        incidents, health = self._incidents, self.dashboard.health
        blind = next((incident for incident in incidents.standing if incident.claim.kind == "blind"), None)
        if blind and health == "ok" and self.dashboard.has_results:
            incidents.end(blind, "repaired", "No longer true")
        elif not blind and health != "ok":
            advice = "the machine that runs pnt, and its logins to the monitors."
            finding = Finding("monitor", (), None, ILL_HEALTH[health], advice=advice, alarming=False)
            incidents.report([Claim("blind", (), {}, finding=finding)], incidents.now(), ())

    def _withhold_outdated(self) -> None:
        """A target's old address often dies just as its name moves, or as it leaves the list. That is no fault."""
        incidents = self._incidents
        new = [
            own
            for own in incidents.standing
            if any(
                own.id == alert.id and alert.elapsed - alert.start < _SECONDS_BETWEEN_LOOKS
                for alert in incidents.alerts
            )
        ]
        outdated = self._sources.outdated({flow.target for own in new for flow in own.claim.symptoms})
        for incident in new if outdated else ():
            if all(flow.target in outdated for flow in incident.claim.symptoms):
                incidents.standing.remove(incident)
                incidents.alerts = [alert for alert in incidents.alerts if alert.id != incident.id]
        if outdated:
            self._keep_current()

    def _keep_current(self) -> None:
        """Take up a new config or discovery, or else the routes that the watch has learnt."""
        old, standing = self._watcher, self._incidents.standing
        if change := self._sources.changed():
            setup, is_discovery = change
            try:
                new = _new_watcher(*setup, old)
            except PntError as error:
                warn(f"the watch goes on as it was, since it cannot use its new files: {error}")
                return
            self._sources.adopt(setup)
            for incident in list(standing):
                if ending := _made_void(incident, old.probing.model, new.probing.model, is_discovery):
                    self._incidents.end(incident, *ending)
            self._hand_over(new, "has read its files again")
        elif old.learner and self._clock.now() >= self._next_revision:
            old.learner.silent = self.dashboard.silent
            if not (paths := old.learner.revised(self._incidents.troubled)):
                return
            self._next_revision = self._clock.now() + _SECONDS_BETWEEN_REVISIONS * old.interval * max(
                1, len(paths.targets) / _TARGETS_TO_A_REVISION
            )
            # A delay that is measured during a queue would pass for the usual one.
            if "slow" in old.probing.scope.find and not any(own.finding.measures for own in standing):
                paths.delays = usual_delays_of(old.probing.dispatcher, paths, paths.delays)
            try:
                new = _new_watcher(old.probing.config, paths, old)
            except PntError as error:  # the config may name an element that the new routes lack
                warn(f"the watch keeps its old routes, since it cannot use those that it has learnt: {error}")
                return
            self._hand_over(new, "has learnt new routes")
            new.news.recall_moves(old.news)
            self._sources.save(paths)

    def _hand_over(self, new: Watcher, why: str) -> None:
        old, self._watcher, model = self._watcher, new, new.probing.model
        self._steps_before += old.steps
        self._scheduler.close()
        if new.probing.dispatcher is not old.probing.dispatcher:
            old.probing.close()
        self._scheduler, self._incidents.flap_window = self._new_scheduler(), new.probing.live.flap_window
        self.dashboard.follow(model)
        self._journal.follow(model, new.probing.config.prior, stored(self._incidents.standing))
        self._write_start(resumed=0)
        new.start(self._scheduler, self._incidents, self, looks_first=False)
        sizes = f"{len(model.paths):,} paths {ends_in_words(model.paths)}"
        warn(f"the watch {why}, and now has {sizes}, over {len(model.paths.topology.links):,} links")

    def _publish(self) -> Iterator[Alert]:
        journal, standing = self._journal, self._incidents.standing
        alerts, self._incidents.alerts = self._incidents.alerts, []
        self.dashboard.post(alerts, standing)
        if self.webhook:
            for alert in alerts:
                self.webhook.post(event_record(alert))
        yield from alerts  # before the journal: after a kill, a repeated alert beats a lost one
        for alert in alerts:
            journal.write("alert", **alert.to_dict(), **stored(standing))
        # After a gap, the journal must learn of the alerts that it missed.
        outline = [journal.gaps, *((incident.id, incident.finding.lines) for incident in standing)]
        if outline != self._journalled and not alerts and self._journalled is not None:
            journal.write("standing", **stored(standing))
        self._journalled = outline
        if journal.is_past(size := self.probing.live.journal_size * 2**20) and journal.rotate_past(
            size, stored(standing)
        ):
            self._write_start(resumed=0)
        self._save_history(at_once=bool(alerts))
        self.dashboard.journal_error = journal.error or self._history.error

    def _save_history(self, at_once: bool) -> None:
        self._history.save(self.probing.dispatcher.clock.unix_time(), at_once)

    def _write_start(self, resumed: int) -> None:
        watcher, live = self._watcher, self.probing.live
        self.dashboard.readings.sought = {*self.probing.scope.find, *(["lossy"] if live.loss else [])}
        slowest = (live.confirm + 2) * (
            live.timeout + 1 / (live.rate or self.probing.dispatcher.prober.default_rate)
        )
        self.dashboard.patience = watcher.interval + 2 * slowest
        self._journal.write(
            "start", command="watch", strategy=watcher.strategy, window=watcher.patrol.window, resumed=resumed
        )


def _webhook_format(config: Config) -> WebhookFormat:
    name = live_section(config).webhook_format
    with located(config.origin), guarded(f"the webhook format {name!r}"):
        form: WebhookFormat = registry.load("webhook-format", name)()
    return form


def _new_watcher(config: Config, paths: PathSet, old: Watcher | None) -> Watcher:
    """The helpers of the `old` one keep running, unless the monitors or the way to probe them have changed."""
    before = old.probing if old else None
    is_alike = (
        before
        and (config.live, config.parallel) == (before.live, before.config.parallel)
        and set(paths.ends) == set(before.model.paths.ends)
        and targets_of(paths) == before.model.targets
    )
    dispatcher = before.dispatcher if before and is_alike and old and old.learner else None
    probing = Probing(
        config, for_the_monitors_of(config, paths), dispatcher, before.dispatcher.clock if before else None
    )
    try:
        return Watcher(probing, learner_for(probing))
    except PntError:
        if dispatcher is None:
            probing.close()
        raise


def _made_void(incident: Incident, old: Model, new: Model, is_discovery: bool) -> tuple[str, str] | None:
    """The event and the words with which it ends, if the operator has removed a monitor or accepted new routes."""
    claim, routes = incident.claim, route_map_of(new)
    removed = set(old.paths.ends).difference(new.paths.ends)
    is_in_view = any(map(routes.flows_through, claim.places))
    if removed and not is_in_view and all(removed.intersection(flow.pair) for flow in claim.symptoms):
        return ("unwatched", "No longer watched") if claim.kind != "blind" else None
    # A discovery cannot see past a black hole either, but then some of its flows do not arrive.
    is_gone = claim.places and not is_in_view and all(path.reached is not False for path in new.paths)
    return (
        ("repaired", "Accepted as planned")
        if is_discovery and (is_gone or claim.kind == "rerouted")
        else None
    )
