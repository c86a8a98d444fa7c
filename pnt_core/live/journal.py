"""The journal of `locate` and `watch`: the network on its first line, then one record to a line."""

import shutil
import time
from pathlib import Path
from typing import Any

from pnt_core.base.errors import InputError, located, warn
from pnt_core.base.versions import check_format, format_of
from pnt_core.files.storage import Log, expecting, read_log, writing
from pnt_core.live.past import Past, last_run
from pnt_core.network.model import Model
from pnt_core.network.observation import Observation
from pnt_core.network.records import record_of

_MARK = b'{"journal": "pnt"'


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
            return last_run(stored, records)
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
