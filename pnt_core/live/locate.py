"""Probing a real network once, to convergence."""

import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import asdict, replace
from pathlib import Path

from pnt_core.base.errors import warn
from pnt_core.base.wording import for_caller
from pnt_core.config import DEFAULT_ADVISER, Config
from pnt_core.journal.writer import Journal
from pnt_core.live.probing import Probing
from pnt_core.loop.gauges import Gauge, cost_metrics, measure_unsimulated
from pnt_core.loop.session import Session, require_routes
from pnt_core.network.loss_goal import LossGoal
from pnt_core.network.observation import Observation, Outcome
from pnt_core.verdict.assumptions import with_assumptions
from pnt_core.verdict.result import Result


def locate_once(
    config: Config,
    probing: Probing,
    journal_file: Path | None,
    on_start: Callable[[Path | None], None] | None,
    on_result: Callable[[Observation], None] | None,
) -> Result:
    """Probe until the strategy stops. Paths that an interrupted run lately saw up are not probed again."""
    dispatcher = probing.dispatcher
    loss = None if probing.scope.find else config.loss_goal(probing.live.loss)
    if loss:  # a prober that cannot count is refused before the journal is touched
        probing.count_all([], loss.packets)
    costs = cost_metrics(dispatcher.width, probing.model.paths)
    metrics = [*(["packets"] if loss else []), *costs, "seconds", *config.metrics]
    for name in metrics:
        Gauge(name)  # a misspelt metric should show before any traffic is sent
    started = time.perf_counter()
    strategy = config.strategy or DEFAULT_ADVISER
    session = Session(
        probing.model,
        strategy,
        config.options,
        budget=config.budget,
        seed=config.seed,
        sliding=False,
        loss=loss,
        scope=probing.scope,
        means=probing.means,
        cost_budget=config.cost_budget,
        diagnoser=config.diagnoser,
    )
    require_routes(session, f"the {dispatcher.who}", dispatcher.prober.free_routing)
    with closing(
        Journal(
            journal_file,
            probing.model,
            config.prior,
            dispatcher.can_trace,
            bool(loss),
            probing.sends_tests,
            gapless=True,
            resumes=probing.resumes,
        )
    ) as journal:
        for seen in _resume(journal, probing, strategy, loss):
            session.observe(seen)
        if on_start:
            on_start(journal_file)
        while probes := session.ask_round(dispatcher.width):
            results = (
                probing.count_all(probes, loss.packets) if loss else probing.measure_all(probes, session.book)
            )
            for seen in results:
                journal.write_result(seen)
                session.observe(seen)
                if on_result:
                    on_result(seen)
        journal.write("end")
    result = measure_unsimulated(session.result(), metrics, time.perf_counter() - started, session.book.tests)
    notes = [*result.notes, *_not_looked_for(probing, bool(loss))]
    if journal.error:
        notes.append(f"The journal lacks results of this run. {journal.error}.")
    if result.stop == "budget" and probing.means:
        notes.append(
            "The budget ran out before all checks with other traffic. "
            "A fault that hits only some traffic may be missed, or lie beside the place that is named."
        )
    return with_assumptions(replace(result, notes=notes, elapsed=round(dispatcher.clock.now(), 3)))


def _not_looked_for(probing: Probing, counts: bool) -> list[str]:
    kinds = {"partial": "other flows", "mtu": "large packets", "slow": "delay", "lossy": "loss"}
    done = {
        *probing.scope.find,
        *(["lossy"] if counts else []),
        *(["mtu"] if "lossy" in probing.scope.find else []),
    }
    left = [words for kind, words in kinds.items() if kind not in done]
    if not (left and probing.means and probing.means.batches):
        return []
    return [for_caller(f"Not tested: {', '.join(left)}. --find all tests everything.")]


def _resume(journal: Journal, probing: Probing, strategy: str, loss: LossGoal | None) -> list[Observation]:
    """Begin a run in the journal, and return the results of an interrupted one that still stand."""
    past = journal.past
    resumable = past.start.get("command") == "locate" and not past.finished
    goal = {"loss": asdict(loss)} if loss else {}
    resumable = resumable and past.start.get("loss") == goal.get("loss")
    fresh = past.observations(probing.model, probing.live.max_age) if resumable else []
    # A failure may have been repaired meanwhile, and would then be blamed on what is left unprobed.
    kept = [seen for seen in fresh if seen.outcome is Outcome.UP and not seen.probe.test]
    if resumable and past.results:
        warn(
            f"resuming from {journal.file}: {len(kept)} of {len(past.results)} results are fresh and up, and stand"
        )
    if not fresh:
        journal.rotate_past(probing.live.journal_size * 2**20, {})
    journal.write(
        "start", command="locate", strategy=strategy, resumed=len(fresh), scope=asdict(probing.scope), **goal
    )
    return kept
