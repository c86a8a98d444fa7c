"""Measured results as a table or a mapping."""

from collections.abc import Mapping

from pnt_core.base.document import Document
from pnt_core.base.errors import InputError, located, unknown_name, warn
from pnt_core.base.versions import check_format
from pnt_core.files.pathsets import PATH_COLUMN
from pnt_core.files.structured import is_structured, parse_structured
from pnt_core.files.table import read_table
from pnt_core.network.model import Model
from pnt_core.network.observation import Measurement, Observation, Outcome, Probe
from pnt_core.network.topology import clean_name

# 0 and 1 are left out on purpose: as an exit code and as a success flag they mean opposite things.
_WORDS = {
    **dict.fromkeys(["up", "ok", "success", "working", "reachable"], Outcome.UP),
    **dict.fromkeys(["down", "fail", "failed", "failure", "unreachable"], Outcome.DOWN),
    **dict.fromkeys(["unknown", "", "n/a"], Outcome.UNKNOWN),
}


def read_outcomes(document: Document, model: Model) -> list[Observation]:
    if is_structured(document):
        return outcomes_from_data(parse_structured(document), model)
    observations = []
    columns = {"path": PATH_COLUMN, "outcome": ("outcome", "result", "status", "state")}
    for line, row in read_table(document.text, columns):
        with located(f"line {line}"):
            if row.get("format"):
                check_format(row)
            observations.append(_observation(model, row["path"], row["outcome"]))
    if not any(seen.outcome is not Outcome.UNKNOWN for seen in observations):
        warn("no result is up or down")
    return observations


def outcomes_from_data(data: object, model: Model) -> list[Observation]:
    if not isinstance(data, Mapping):
        raise InputError("expected a mapping from path ids to up, down or unknown")
    return [_observation(model, name, outcome) for name, outcome in data.items()]


def _observation(model: Model, name: object, outcome: object) -> Observation:
    probe = Probe.along(model, model.path_index(clean_name(name)))
    word = "" if outcome is None else clean_name(outcome).casefold()
    if word not in _WORDS:
        raise InputError(f"path {probe.name!r}: {unknown_name('outcome', str(outcome), Outcome)}")
    return Measurement(probe, _WORDS[word])
