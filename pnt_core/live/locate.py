"""Probing a real network once, to convergence."""

import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from pnt_core.base.errors import warn
from pnt_core.config import DEFAULT_ADVISER, Config
from pnt_core.live.journal import Journal
from pnt_core.live.probing import Probing
from pnt_core.loop.gauges import Gauge, measure_unsimulated
from pnt_core.loop.result import Result
from pnt_core.loop.session import Session, require_routes
from pnt_core.network.observation import Observation, Outcome
from pnt_core.network.paths import PathSet


def locate_once(
    config: Config,
    paths: PathSet,
    journal_file: Path | None,
    on_start: Callable[[Path | None], None] | None,
    on_result: Callable[[Observation], None] | None,
) -> Result:
    """Probe until the strategy stops. Paths that an interrupted run lately saw up are not probed again."""
    probing = Probing(config, paths)
    for name in config.metrics:
        Gauge(name)  # a misspelt metric should show before any traffic is sent
    started = time.perf_counter()
    strategy = config.strategy or DEFAULT_ADVISER
    session = Session(
        probing.model, strategy, config.options, budget=config.budget, seed=config.seed, sliding=False
    )
    require_routes(session, f"the {probing.who}", probing.free_routing)
    with closing(Journal(journal_file, probing.model, config.prior)) as journal:
        past = journal.past
        resumable = past.start.get("command") == "locate" and not past.finished
        fresh = past.observations(probing.model, probing.live.max_age) if resumable else []
        # A failure may have been repaired meanwhile, and would then be blamed on what is left unprobed.
        kept = [seen for seen in fresh if seen.outcome is Outcome.UP]
        if resumable and past.results:
            warn(
                f"resuming from {journal_file}: {len(kept)} of {len(past.results)} results are fresh and up, and stand"
            )
        journal.write("start", command="locate", strategy=strategy, resumed=len(fresh))
        if on_start:
            on_start(journal_file)
        for seen in kept:
            session.observe(seen)
        while probe := session.ask():
            seen = probing.measure(probe)
            journal.write_result(seen)
            session.observe(seen)
            if on_result:
                on_result(seen)
        journal.write("end")
    return measure_unsimulated(session.result(), ["seconds", *config.metrics], time.perf_counter() - started)
