"""The journal of `locate` and `watch`: the network on its first line, then one record to a line."""

import shutil
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import count, takewhile
from pathlib import Path
from typing import Any

import numpy as np

from pnt_core.base.errors import InputError, located, warn
from pnt_core.base.versions import check_format, format_of
from pnt_core.config import Config
from pnt_core.files.pathsets import paths_from_data
from pnt_core.files.storage import Log, expecting, read_log, writing
from pnt_core.inference.window import Window
from pnt_core.live.assumptions import with_assumptions
from pnt_core.loop.result import Result, Stop, stop_of_results
from pnt_core.network.model import Model
from pnt_core.network.observation import Observation, Outcome, Probe
from pnt_core.network.records import observation_of, record_of

REPLAYED_STEPS = 1000
"""How many of a watch's latest results a replay steps through."""

_MARK = b'{"journal": "pnt"'


@dataclass
class Past:
    """The last run in a journal. Memory is bounded however long a watch ran."""

    start: dict[str, Any] = field(default_factory=dict)
    results: deque[dict[str, Any]] = field(default_factory=deque)
    alerts: list[list[str]] = field(default_factory=list)
    finished: bool = False
    since_inquiry: int = 0
    """How many of the latest results a watch has had since it last began afresh."""

    def observations(self, model: Model, max_age: float | None = None) -> list[Observation]:
        """The results, or the unbroken run of latest ones that are younger than `max_age` seconds."""
        now = time.time()
        with expecting("a journal"):
            # A result from the future means that the clock was changed, so its age is not known.
            fresh = takewhile(
                lambda one: max_age is None or 0 <= now - one["time"] < max_age, reversed(self.results)
            )
            return [_observation(model, record) for record in reversed(list(fresh))]


def _observation(model: Model, record: dict[str, Any]) -> Observation:
    name = record["path"]
    if "elements" in record and not model.has_path(name):
        return observation_of(record, Probe(name, np.empty(0, int)))
    return observation_of(record, Probe.along(model, model.path_index(name)))


class Journal:
    """Opens `file` for one model, and holds in `past` what it recorded before. With no file, it keeps nothing."""

    def __init__(self, file: Path | None, model: Model, prior: float, checks_routes: bool) -> None:
        self.file, self._model = file, model
        self.past = Past()
        self._log = None if file is None else Log(file)
        if self._log is None:
            return
        special = zip(model.elements, model.priors.tolist(), strict=True)
        header = {
            "journal": "pnt",
            "format": format_of(model.directed or checks_routes or model.paths[0].flow),
            "elements": model.kind,
            "directed": model.directed,
            "round_trip": model.round_trip,
            "prior": prior,
            "priors": {name: own for name, own in special if own != prior},
            "paths": model.paths.to_dict(),
        }
        try:
            with located(file):
                self.past = _resume(self._log, header, checks_routes)
        except InputError:
            self.close()
            raise

    def write(self, kind: str, **fields: object) -> None:
        if self._log:
            self._log.append({"type": kind, "time": time.time(), **fields})

    def write_result(self, seen: Observation) -> None:
        probe = seen.probe
        usual = self._model.elements_of(self._model.path_index(probe.name)) if probe.path else None
        self.write("result", **record_of(seen, usual), **({"round": probe.round} if probe.check else {}))

    def close(self) -> None:
        if self._log:
            self._log.close()


def _resume(log: Log, header: dict[str, Any], checks_routes: bool) -> Past:
    file = log.file
    if file.stat().st_size and not is_journal(file):
        raise InputError("this is not a pnt journal; name another file with --journal")
    records = read_log(file)
    if (stored := next(records, None)) is None:
        log.append(header)
        return Past()
    check_format(stored)
    with expecting("a journal"):
        same = all(stored.get(key, False) == header[key] for key in ("elements", "directed", "round_trip"))
        same = same and stored["paths"]["paths"] == header["paths"]["paths"]
        if same and stored["format"] >= header["format"]:
            return _last_run(records)
    if not (same or checks_routes):
        raise InputError("it was written for other paths or elements; name a new file with --journal")
    # Routes are discovered again and again, so a journal for earlier ones is set aside.
    older = next(one for number in count(1) if not (one := file.with_name(f"{file.name}.{number}")).exists())
    with writing(older):
        shutil.copyfile(file, older)
    warn(f"{file} was written for other routes, and is now {older}")
    log.clear()
    log.append(header)
    return Past()


def is_journal(file: Path) -> bool:
    if not file.is_file():
        return False
    with file.open("rb") as stream:
        return _MARK in stream.read(len(_MARK) + 3)  # an editor may have added a byte-order mark


def replay(file: Path, config: Config | None = None) -> Result:
    """The last run in a journal. Priors that `config` sets replace the journal's own."""
    with located(file), expecting("a journal"):
        records = read_log(file)
        if (header := next(records, None)) is None:
            raise InputError("the journal is empty")
        check_format(header)
        header |= (
            config.model_dump(include={"elements", "prior", "priors"}, exclude_unset=True) if config else {}
        )
        priors = header["priors"]
        model = Model(
            paths_from_data(header["paths"]),
            header["elements"],
            header["prior"],
            priors,
            header["round_trip"],
            header.get("directed", False),
        )
        past = _last_run(records)
        observations = past.observations(model)
    patrol = past.start.get("window")
    # What came before an inquiry may predate the change that opened it, and the rest is fresh.
    current = observations[-past.since_inquiry :] if patrol and past.since_inquiry else observations
    window = Window(model, patrol and len(current) + 1)
    for seen in current:
        window.add(seen)
    evidence = window.evidence
    stop: Stop = "steps" if patrol else stop_of_results(evidence)
    result = Result.of(past.start.get("strategy", ""), stop, evidence, evidence.probabilities(), True, patrol)
    alerts = past.alerts if patrol else []
    return with_assumptions(
        replace(result, probes=observations, metrics={"probes": len(observations)}, alerts=alerts)
    )


def _last_run(records: Iterator[dict[str, Any]]) -> Past:
    past = Past()
    for record in records:
        if record["type"] == "start":
            window = record.get("window")
            kept = list(past.results)[len(past.results) - record["resumed"] :]
            kept = [one for one in kept if window or one["outcome"] == Outcome.UP]
            past.results = deque(kept, maxlen=window and max(window, REPLAYED_STEPS))
            past.start, past.finished = record, False
            past.since_inquiry = min(past.since_inquiry, len(kept))
        elif record["type"] == "result":
            past.results.append(record)
            past.since_inquiry += 1
        elif record["type"] == "inquiry":
            past.since_inquiry = 1  # it opens with the result before it
        elif record["type"] == "alert":
            past.alerts = record["standing"]
        elif record["type"] == "end":
            past.finished = True
    return past
