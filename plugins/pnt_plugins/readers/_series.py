"""The series in an answer of Prometheus's query API."""

import math
from dataclasses import dataclass
from typing import Any

from pnt_core import Document, InputError
from pnt_plugins.readers._caution import caution
from pnt_plugins.readers._malformed import reading_record

Labels = dict[str, str]


@dataclass(frozen=True)
class Series:
    name: str
    """The metric's name, which most of PromQL's functions drop."""
    labels: Labels
    times: list[float]
    values: list[float]
    place: str

    def at(self, time: float) -> float | None:
        return self.values[self.times.index(time)] if time in self.times else None


def is_answer(record: dict[str, Any]) -> bool:
    """Whether `record` is a whole answer, or one series as `promtool query -o json` and jq give them."""
    data = record.get("data", record)
    is_series = isinstance(record.get("metric"), dict) and ("value" in record or "values" in record)
    return is_series or "errorType" in record or (isinstance(data, dict) and "resultType" in data)


def read_series(document: Document) -> list[Series]:
    """Every series that has a sample, from one answer or several."""
    found: list[Series] = []
    for place, record in document.json_records():
        if "errorType" in record:
            raise InputError(f"the query failed: {record.get('error')}")
        with reading_record(place, f"series {len(found) + 1}"):
            for warning in record.get("warnings") or ():
                caution(f"Prometheus warns: {warning}")
            data = record.get("data", record)
            kind = data.get("resultType", "vector")
        if kind not in ("vector", "matrix"):
            raise InputError(f"the query gave a {kind}, which names no target")
        with reading_record(place, f"series {len(found) + 1}"):
            entries = [record] if "metric" in record else list(data["result"])
        for entry in entries:
            with reading_record(place, name := f"series {len(found) + 1}"):
                found.append(_series(entry, name))
    return [series for series in found if series.times]


def _series(entry: dict[str, Any], place: str) -> Series:
    labels = {name: str(value).strip() for name, value in entry["metric"].items()}
    pairs = entry["values"] if "values" in entry else [entry["value"]]
    samples = sorted((float(time), float(value)) for time, value in pairs)
    name = labels.pop("__name__", "")
    if not all(math.isfinite(time) for time, _ in samples):
        raise ValueError("a time is not a number")
    return Series(name, labels, [time for time, _ in samples], [value for _, value in samples], place)
