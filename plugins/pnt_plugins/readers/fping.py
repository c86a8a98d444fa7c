"""What fping prints, on standard output and standard error together."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import pairwise, takewhile

from pnt_core import Document, InputError, Outcome, Reader, Reading, hookimpl
from pnt_plugins.readers._caution import caution
from pnt_plugins.readers._pings import counted, unsent

# With -A and -n, a host is "name (address)". With -D, a time comes first.
_HOST = r"(?:\[(?P<time>[^\]]{9,40})\] )?(?P<name>[\w.:%-]+)(?: \((?P<address>[\w.:%]+)\))?"
_RTT = r"(?:-|\d++(?:\.\d++)?(?:e\+\d+)?)"
_LINES = {
    kind: re.compile(_HOST + rest)
    for kind, rest in {
        "packet": r" +: \[(?P<number>\d{1,12})\], (?:(?P<reply>\d+ bytes)|timed out)",
        "summary": r" +: xmt/rcv/%(?:loss|return) = (?P<sent>\d{1,12})/(?P<received>\d{1,12})/\d",
        "verdict": r" is (?P<verdict>alive|unreachable)(?:$| [(\[]|, )",
        "times": rf" +:(?P<times>(?>(?: {_RTT})+))$",
        "unsent": r": error while sending ping: (?P<error>.+)",
        "unnamed": r"(?::|(?<!:)) (?P<error>Name or service not known|Temporary failure in name resolution"
        r"|No address associated with hostname|Address family for hostname not supported|Name does not resolve"
        r"|address not found|nodename nor servname provided.*)",
    }.items()
}
_REPORT_TIME = re.compile(r"\[\d\d:\d\d:\d\d\]$")
_NO_RESULT = re.compile(
    r"ICMP |[\d.]+ [A-Za-z]|\S+ +: duplicate for|(Not e|E)nough hosts|.*\bfping6? |\^C$|#|$"
)
_FAILURE = re.compile(r"(?:\S*/)?fping6?: (.+)")


@dataclass
class _Run:
    """What has been printed about one target, up to the line that sums it up."""

    about: Reading
    packets: dict[int, bool] = field(default_factory=dict)
    """Whether each packet was answered, by its number."""
    reports: list[tuple[int, int]] = field(default_factory=list)
    """The packets sent and lost in each interval of -Q."""
    error: str = ""

    def summed_up(self, sent: int, lost: int, lost_at_end: int | None = None) -> Reading:
        if self.error and lost == sent and not self.packets:
            return unsent(self.about, self.error)
        if lost_at_end is None:
            lost_at_end = self._lost_at_end(sent - 1)
        return counted(self.about, sent, lost, lost_at_end)

    def unfinished(self) -> Reading:
        if self.packets:
            # Before version 5, a packet that is not answered gets no line.
            sent = max(self.packets) - min(self.packets) + 1
            return self.summed_up(
                sent, sent - sum(self.packets.values()), self._lost_at_end(max(self.packets))
            )
        intervals = self._intervals()
        return self.summed_up(sum(sent for sent, _ in intervals), sum(lost for _, lost in intervals))

    def _lost_at_end(self, last: int) -> int:
        if answered := [number for number, is_answered in self.packets.items() if is_answered]:
            return max(last - max(answered), 0)
        return sum(sent for sent, _ in takewhile(lambda one: one[0] == one[1], reversed(self._intervals())))

    def _intervals(self) -> list[tuple[int, int]]:
        steps = [(now[0] - then[0], now[1] - then[1]) for then, now in pairwise([(0, 0), *self.reports])]
        is_cumulative = all(0 <= lost <= sent and 2 * sent > self.reports[0][0] for sent, lost in steps)
        return steps if is_cumulative else self.reports


class Fping(Reader):
    """The output of fping: alive or unreachable, and the counts of -c, -C, -l and -Q."""

    provides = "results"

    def recognises(self, document: Document) -> bool:
        if document.suffix in (".yaml", ".yml"):
            return False
        lines = document.loose_text[:100_000].split("\n")
        return any(_parsed(line.strip()) or _FAILURE.match(line) for line in lines[:200])

    def read(self, document: Document) -> list[Reading]:
        readings = list(_readings(document.loose_text))
        if not readings:
            failure = _FAILURE.search(document.loose_text)
            raise InputError(f"fping sent nothing: {failure[1] if failure else 'there is no result'}")
        return readings


def _parsed(line: str) -> tuple[str, re.Match[str]] | None:
    for kind, pattern in _LINES.items():
        if match := pattern.match(line):
            return kind, match
    return None


def _readings(text: str) -> Iterator[Reading]:
    runs: dict[str, _Run] = {}
    reported: set[str] | None = None  # the targets of the -Q report that is being read
    strange = []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if not (parsed := _parsed(line.removeprefix("^C"))):
            if _REPORT_TIME.match(line):
                reported = set()
            elif not _NO_RESULT.match(line[:200]):
                strange.append((number, line))
            continue
        kind, match = parsed
        target = match["address"] or match["name"]
        if kind == "packet" and target in runs and int(match["number"]) in runs[target].packets:
            yield runs.pop(target).unfinished()
        if target not in runs:
            runs[target] = _Run(
                Reading(Outcome.UNKNOWN, target=target, place=f"line {number}", round_trip=True)
            )
        run = runs[target]
        if match["time"]:
            run.about = replace(run.about, time=_seconds(match["time"]))
        if kind == "packet":
            run.packets[int(match["number"])] = bool(match["reply"])
        elif kind == "unsent":
            run.error = match["error"]
        elif kind == "summary" and reported is not None and target not in reported:
            reported.add(target)
            run.reports.append(_counts(match))
        else:
            reported = None if kind != "unnamed" else reported
            yield _concluded(runs.pop(target), kind, match)
    yield from (run.unfinished() for run in runs.values())
    if any(run.packets for run in runs.values()):
        caution(
            "fping's summary is missing, and only that lists the targets with no route. "
            "It goes to standard error: save it with 2>&1."
        )
    if strange:
        more = f", nor are {len(strange) - 1} more" if len(strange) > 1 else ""
        caution(f"line {strange[0][0]} is no result of fping{more}: {strange[0][1]!r:.60}")


def _concluded(run: _Run, kind: str, match: re.Match[str]) -> Reading:
    if kind == "summary":
        return run.summed_up(*_counts(match))
    if kind == "times":
        times = match["times"].split()
        lost_at_end = len(list(takewhile("-".__eq__, reversed(times))))
        return run.summed_up(len(times), times.count("-"), lost_at_end)
    if kind == "unnamed":
        return unsent(run.about, match["error"])
    if match["verdict"] == "alive":
        return replace(run.about, outcome=Outcome.UP)
    return unsent(run.about, run.error) if run.error else replace(run.about, outcome=Outcome.DOWN)


def _counts(summary: re.Match[str]) -> tuple[int, int]:
    """Sent and lost. Duplicates can make more come back than were sent."""
    sent = int(summary["sent"])
    return sent, max(sent - int(summary["received"]), 0)


def _seconds(stamp: str) -> float | None:
    if re.fullmatch(r"\d+\.\d+", stamp):
        return float(stamp)
    with suppress(ValueError):
        return datetime.fromisoformat(stamp).timestamp()
    with suppress(ValueError):
        return datetime.strptime(stamp, "%a %b %d %H:%M:%S %Y").timestamp()
    return None


@hookimpl
def pnt_reader() -> type[Reader]:
    return Fping
