"""A verdict from results that are already measured, and advice on what to probe next."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from pnt_core.base.document import Document
from pnt_core.base.errors import located
from pnt_core.files.readers import read_content
from pnt_core.files.results import read_outcomes
from pnt_core.inference.evidence import Evidence
from pnt_core.loop.result import Result, stop_of_results
from pnt_core.loop.session import QuietSession, Session, require_routes
from pnt_core.network.model import Model
from pnt_core.network.observation import Outcome, Probe
from pnt_core.traces.later import Round, judge_round
from pnt_core.traces.naming import Naming
from pnt_core.traces.sources import sourced_files

_ADVICE = 5


def read_round(model: Model, arguments: Sequence[str], naming: Naming, source: str | None) -> Round:
    """The results in the given files: tables, mappings or later traces, each as `[SOURCE=]FILE`."""
    sources = () if source else {path.source for path in model.paths}
    results, traces = [], []
    for given in sourced_files(arguments, source):
        document = Document.read(given.file)
        with located(given.file):
            content = read_content(document, "traces")
            if isinstance(content, Sequence):
                traces += given.claim(content, sources)
            else:
                results += read_outcomes(document, model)
    with located(", ".join(arguments)):
        judged = judge_round(model, traces, naming) if traces else Round()
    judged.results += results
    return judged


def diagnose_round(
    model: Model, measured: Round, strategy: str, options: Mapping[str, Any], seed: int
) -> Result:
    session = QuietSession(model, strategy, options, seed=seed, sliding=False)
    require_routes(session, "a diagnosis of given paths", free_routing=False)
    observations = measured.observations(model)
    evidence = Evidence(model, observations, seed)
    # Working paths first, so that failed sets are never built only to shrink.
    for seen in sorted(observations, key=lambda seen: seen.outcome is not Outcome.UP):
        session.observe(seen)
    result = Result.of(
        strategy, stop_of_results(evidence), evidence, session.scores(evidence), exact=True, window=None
    )
    return replace(
        result,
        probes=measured.results,
        metrics={"probes": len(measured.results)},
        advice=_advice(session),
        changed_routes=measured.changes,
    )


def _advice(session: Session) -> list[Probe]:
    """The strategy's next choices, each supposing that the earlier ones work, so that they differ."""
    advice: list[Probe] = []
    while len(advice) < _ADVICE and len(session.evidence.open_paths) and (probe := session.ask()):
        advice.append(probe)
        session.tell(probe, Outcome.UP)
    return advice
