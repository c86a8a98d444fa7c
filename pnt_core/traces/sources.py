"""Files of traces, and whose traces they are."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from pnt_core.base.bulk import in_bulk
from pnt_core.base.errors import abridged, warn
from pnt_core.base.packing import unpacked_name
from pnt_core.files.readers import read_traces
from pnt_core.network.trace import Trace, canonical_host, parse_address
from pnt_core.traces.naming import is_private


@dataclass(frozen=True)
class SourcedFile:
    """One `[SOURCE=]FILE` argument."""

    file: Path
    forced: str | None
    fallback: str
    """The source of its traces that name none."""

    def claim(self, traces: Iterable[Trace], known: Collection[str] = ()) -> list[Trace]:
        """`traces`, each with a source. Where only one is `known`, a file of any name is taken to be its."""
        listed, fallback = list(traces), self.fallback
        spelled = {canonical_host(name): name for name in known}
        fallback = fallback if fallback in known else spelled.get(canonical_host(fallback), fallback)
        is_needed = not self.forced and not all(trace.source for trace in listed)
        if is_needed and len(known) == 1 and fallback not in known:
            (fallback,) = known
            warn(f"{self.file} names no source, so its traces are taken to be from {fallback}")
        sources = [self.forced or trace.source or fallback for trace in listed]
        return [
            replace(trace, source=name if name in known else spelled.get(canonical_host(name), name))
            for trace, name in zip(listed, sources, strict=True)
        ]


def sourced_files(arguments: Sequence[str], source: str | None) -> list[SourcedFile]:
    """The fallback is `source`, or else the file's name, with its folder if another has the same name."""
    given = [_split(argument) for argument in arguments]
    stems = Counter(_stem(file) for file in {file for _, file in given})
    return [
        SourcedFile(file, forced, source or (_stem(file) if stems[_stem(file)] == 1 else str(file)))
        for forced, file in given
    ]


@in_bulk()
def load_traces(arguments: Sequence[str], source: str | None = None) -> list[Trace]:
    traces = []
    self_named: dict[str, dict[Path, set[str]]] = defaultdict(lambda: defaultdict(set))
    for given in sourced_files(arguments, source):
        found = read_traces(given.file)
        traces += given.claim(found)
        for trace in () if given.forced else found:
            if trace.source:
                self_named[canonical_host(trace.source)][given.file] |= _way_out(trace)
    for name, ways in self_named.items():
        _warn_of_namesakes(name, ways)
    return _in_one_spelling(traces)


def _way_out(trace: Trace) -> set[str]:
    """Where a trace leaves its site: the first public hop, or else the first hop."""
    public = (hop for hop in trace.hops if hop and not any(map(is_private, hop)))
    return set(next(public, trace.hops[0] if trace.hops else ()))


def _warn_of_namesakes(name: str, ways: dict[Path, set[str]]) -> None:
    """Machines keep the host name of their image, and private addresses repeat, so neither proves one source."""
    seen = {file: hops for file, hops in ways.items() if hops}
    if (
        (is_private(name) or not parse_address(name))
        and len(seen) > 1
        and not set.intersection(*seen.values())
    ):
        warn(
            f"{abridged(map(str, seen), 3)} all name their source {name}, but leave by different routers. "
            "They are taken for one monitor; if they are not, give each as NAME=FILE."
        )


def _in_one_spelling(traces: list[Trace]) -> list[Trace]:
    """A source keeps its capitals, unless the same machine also appears without them."""
    spellings = defaultdict(set)
    for name in {trace.source or "" for trace in traces}:
        spellings[canonical_host(name)].add(name)
    targets = {trace.target for trace in traces}
    plain = {
        name: host
        for host, names in spellings.items()
        if len(names) > 1 or host in targets
        for name in names - {host}
    }
    if names := sorted(name for name in plain if not parse_address(name)):
        warn(f"taken for one machine: {abridged(f'{name} and {plain[name]}' for name in names)}")
    return [replace(one, source=plain[one.source]) if one.source in plain else one for one in traces]


def _stem(file: Path) -> str:
    return unpacked_name(file).stem


def _split(argument: str) -> tuple[str | None, Path]:
    source, equals, file = argument.partition("=")
    return (
        (source, Path(file)) if equals and source and not Path(argument).exists() else (None, Path(argument))
    )
