"""Answers of Prometheus's query API: `probe_success`, or packets sent and lost."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import groupby, pairwise, takewhile
from statistics import median

from pnt_core import Document, InputError, Outcome, Reader, Reading, hookimpl
from pnt_plugins.readers._caution import caution
from pnt_plugins.readers._pings import counted, unsent
from pnt_plugins.readers._series import Labels, Series, is_answer, read_series

_LABELS = {
    "source": ("source", "src", "from", "monitor", "prober", "origin"),
    "target": ("target", "dst", "destination", "to", "url", "instance"),
    "path": (),
}
_METRICS = {
    "success": ("probe_success",),
    "failed": (),
    "sent": ("sent", "ping_packets_transmitted"),
    "lost": ("lost",),
    "received": ("received", "ping_packets_received"),
}
# Series of the blackbox exporter that are 0 when a probe failed before any packet left.
_NOTHING_SENT = {
    "probe_ip_protocol": "the target's name did not resolve",
    "probe_icmp_duration_seconds": "the exporter could not open an ICMP socket",
}
_LOOKBACK = 300

Probe = dict[str, Series]
"""The series with the same labels, by role or else by name."""


class Prometheus(Reader):
    """The JSON of a Prometheus query, instant or over a range."""

    provides = "results"

    def recognises(self, document: Document) -> bool:
        return any(is_answer(record) for _, record in document.json_records()[:1])

    def read(self, document: Document) -> list[Reading]:
        probes = _probes(read_series(document), document.columns)
        outcomes = [probe[role] for probe in probes for role in ("success", "failed") if role in probe]
        as_counts = _are_scrapes(outcomes) and any(map(_comes_and_goes, outcomes))
        if as_counts:
            caution("some probes fail now and then, so each sample of the range is counted as one packet")
        labels = [next(iter(probe.values())).labels for probe in probes]
        names = {role: _label(role, labels, document.columns) for role in _LABELS}
        end = max(series.times[-1] for probe in probes for series in probe.values())
        readings = [_reading(probe, names, end, as_counts) for probe in probes]
        _warn_of_twins(readings, labels)
        return readings


def _probes(found: list[Series], named: Mapping[str, str]) -> list[Probe]:
    roles = {name: role for role, names in _METRICS.items() for name in names}
    roles |= {name: role for role, name in named.items() if role in _METRICS}
    if not found:
        raise InputError("the query found no series")
    if not any(series.name for series in found):
        roles[""] = "failed" if "failed" in named else "success"
        if not named.keys() & {"success", "failed"}:
            caution("the series have no name, and are taken for probe_success, where 1 is up")
    probes: dict[object, list[Probe]] = {}
    for series in found:
        labels = dict(series.labels)
        if series.name in _NOTHING_SENT and labels.pop("phase", "setup") != "setup":
            continue
        role = roles.get(series.name, series.name)
        alike = probes.setdefault(frozenset(labels.items()), [{}])
        if role in alike[-1]:  # from another answer in the same file
            alike.append({})
        alike[-1][role] = replace(series, labels=labels)
    listed = [probe for alike in probes.values() for probe in alike]
    if not any(probe.keys() & _METRICS for probe in listed):
        raise InputError(
            f"the series are {found[0].name!r}, not probe_success. Give --column success=METRIC if 1 means that "
            "the target answered, or --column sent=METRIC with lost=METRIC or received=METRIC."
        )
    return [probe for probe in listed if probe.keys() & _METRICS]


def _label(role: str, labels: list[Labels], named: Mapping[str, str]) -> str | None:
    present = dict.fromkeys(name for one in labels for name in one)
    if named.get(role) in present:
        return named[role]
    taken = [named[other] for other in _LABELS if other in named]
    usual = next((name for name in _LABELS[role] if name in present and name not in taken), None)
    if role in named:
        instead = f"so {usual!r} is read as the {role}" if usual else f"only {', '.join(present)}"
        caution(f"no series has the label {named[role]!r}, {instead}")
    return usual


def _reading(probe: Probe, names: Mapping[str, str | None], end: float, as_counts: bool) -> Reading:
    series = next(probe[role] for role in _METRICS if role in probe)
    source, target, path = (series.labels.get(names[role] or "") or None for role in _LABELS)
    if not (target or path):
        raise InputError(
            f"{series.place} has no label for its target, among {', '.join(series.labels) or 'none'}; "
            "give --column target=LABEL or --column path=LABEL"
        )
    about = Reading(
        Outcome.UNKNOWN,
        path,
        _host(source),
        _host(target),
        time=series.times[-1],
        place=series.place,
        round_trip=True,
    )
    if probe.keys() & {"success", "failed"}:
        reading = _outcome(about, probe, series, as_counts)
    else:
        reading = _packets(about, probe)
    steps = [later - earlier for earlier, later in pairwise(series.times)]
    if reading.outcome is Outcome.UP and end - series.times[-1] > (3 * median(steps) if steps else _LOOKBACK):
        return replace(about, note=f"its samples stop {end - series.times[-1]:.0f} s before the others")
    return reading


def _outcome(about: Reading, probe: Probe, series: Series, as_counts: bool) -> Reading:
    if math.isnan(series.values[-1]):
        return replace(about, note="the value is NaN")
    for value in set(series.values) - {0, 1}:
        if not math.isnan(value):
            raise InputError(
                f"{series.place}: the value {value:g} is neither 0 nor 1. A share needs its count: "
                "docs/formats.md has a query for packets sent and received."
            )
    losses = [bool(value) != ("success" in probe) for value in series.values if not math.isnan(value)]
    for name, why in _NOTHING_SENT.items():
        if losses[-1] and name in probe and probe[name].at(series.times[-1]) == 0:
            return unsent(about, why)
    if as_counts:
        return counted(about, len(losses), sum(losses), len(list(takewhile(bool, reversed(losses)))))
    return replace(about, outcome=Outcome.DOWN if losses[-1] else Outcome.UP)


def _packets(about: Reading, probe: Probe) -> Reading:
    counts = {role: _count(probe[role]) for role in ("sent", "lost", "received") if role in probe}
    if len(counts) < 2:
        raise InputError(
            f"{about.place}: counts need two of the series sent, lost and received, with the same labels; "
            "--column sent=METRIC names one"
        )
    sent = counts["sent"] if "sent" in counts else counts["lost"] + counts["received"]
    lost = counts["lost"] if "lost" in counts else sent - counts["received"]
    if lost > sent:
        raise InputError(f"{about.place}: {lost} packets were lost, but only {sent} were sent")
    return counted(about, sent, max(lost, 0))


def _count(series: Series) -> int:
    """A gauge's latest value, or what a counter gained over the range."""
    if not all(0 <= value < math.inf for value in series.values):
        raise InputError(f"{series.place}: {series.name} is not a number of packets")
    if not series.name.endswith(("_total", "_count")):
        return round(series.values[-1])
    if len(series.values) < 2:
        raise InputError(
            f"{series.place}: {series.name} counts since its exporter started, which would hide a recent outage; "
            f"query a range, such as {series.name}[5m]"
        )
    return round(sum(now - then if now >= then else now for then, now in pairwise(series.values)))


def _are_scrapes(found: list[Series]) -> bool:
    """Whether each sample is one probe. A query with a step puts all series on one grid, and repeats samples."""
    steps = [round(1000 * (later - earlier)) for one in found for earlier, later in pairwise(one.times)]
    step = min(filter(None, steps), default=0)
    return step > 0 and len({round(1000 * time) % step for one in found for time in one.times}) > 1


def _comes_and_goes(series: Series) -> bool:
    return len(list(groupby(series.values))) > 3


def _host(value: str | None) -> str | None:
    """The host in a URL or in `host:port`."""
    match = re.fullmatch(r"(?:\w+://(?:[^/@]*@)?)?(?:\[([^\]]+)\]|([^\s:/]+))(?::\d+)?(/.*)?", value or "")
    return match[1] or match[2] if match and ("://" in match[0] or not match[3]) else value


def _warn_of_twins(readings: list[Reading], labels: list[Labels]) -> None:
    first: dict[tuple[str, ...], Labels] = {}
    for reading, own in zip(readings, labels, strict=True):
        other = first.setdefault(reading.names, own)
        if differing := sorted({name for name, _ in own.items() ^ other.items()}):
            caution(
                f"several series are results for {'->'.join(reading.names)}, and differ in {', '.join(differing)}. "
                "If that tells monitors apart, give --column source=LABEL."
            )
            return


@hookimpl
def pnt_reader() -> type[Reader]:
    return Prometheus
