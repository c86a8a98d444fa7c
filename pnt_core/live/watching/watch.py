"""Probing a real network until stopped."""

import itertools
from collections.abc import Callable, Generator
from contextlib import ExitStack, closing
from dataclasses import asdict
from pathlib import Path

from pnt_core.base.errors import warn
from pnt_core.config import Config
from pnt_core.live.journal import Journal
from pnt_core.live.probing import Probing
from pnt_core.live.watching.exporter import Exporter
from pnt_core.live.watching.watcher import Alert, Watcher
from pnt_core.loop.session import require_routes
from pnt_core.network.observation import Observation, Outcome


def keep_watching(
    config: Config,
    start_probing: Callable[[], Probing],
    journal_file: Path | None,
    on_start: Callable[[Path | None], None] | None,
) -> Generator[Alert, None, None]:
    """Run for `config.steps` probes, or until closed."""
    with ExitStack() as stack:
        probing = stack.enter_context(closing(start_probing()))
        strategy = config.strategy or "dpop"
        watcher = Watcher(probing.model, strategy, config.options, config.seed)
        require_routes(watcher.patrol, "a watch", free_routing=False)
        journal = Journal(journal_file, probing.model, config.prior, probing.dispatcher.can_trace)
        stack.callback(journal.close)
        exporter = None
        if probing.live.listen:
            exporter = stack.enter_context(closing(Exporter(probing.live.listen, probing.model)))
        fresh = journal.past.observations(probing.model, probing.live.max_age)
        watcher.restore(journal.past.alerts, fresh)
        if watcher.standing:
            standing = "; ".join(" or ".join(names) for names in watcher.standing)
            warn(f"resuming from {journal_file}, where these had failed: {standing}")
        journal.write(
            "start", command="watch", strategy=strategy, window=watcher.patrol.window, resumed=len(fresh)
        )
        if on_start:
            on_start(journal_file)
        unreachable: set[str] = set()
        for _ in itertools.islice(itertools.count(), config.steps):
            seen = probing.measure(watcher.ask())
            journal.write_result(seen)
            _warn_once_per_outage(seen, unreachable)
            inquiries = watcher.inquiries
            alerts = watcher.tell(seen)
            if watcher.inquiries > inquiries:
                journal.write("inquiry")
            for alert in alerts:
                yield alert  # before the journal: after a kill, a repeated alert beats a lost one
                journal.write("alert", **asdict(alert), standing=watcher.standing)
            if exporter:
                exporter.update(seen, watcher.standing)


def _warn_once_per_outage(seen: Observation, unreachable: set[str]) -> None:
    if seen.outcome is not Outcome.UNKNOWN:
        unreachable.discard(seen.probe.name)
    elif seen.probe.name not in unreachable:
        unreachable.add(seen.probe.name)
        warn(f"cannot probe {seen.probe.name}: {seen.note or 'the outcome is unknown'}")
