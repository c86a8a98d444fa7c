"""Files of traces, and whose traces they are."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from pnt_core.base.errors import warn
from pnt_core.files.readers import read_traces
from pnt_core.network.trace import Trace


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
        is_needed = not self.forced and not all(trace.source for trace in listed)
        if is_needed and len(known) == 1 and fallback not in known:
            (fallback,) = known
            warn(f"{self.file} names no source, so its traces are taken to be from {fallback}")
        return [replace(trace, source=self.forced or trace.source or fallback) for trace in listed]


def sourced_files(arguments: Sequence[str], source: str | None) -> list[SourcedFile]:
    """The fallback is `source`, or else the file's name, with its folder if another has the same name."""
    given = [_split(argument) for argument in arguments]
    stems = Counter(file.stem for file in {file for _, file in given})
    return [
        SourcedFile(file, forced, source or (file.stem if stems[file.stem] == 1 else str(file)))
        for forced, file in given
    ]


def load_traces(arguments: Sequence[str], source: str | None = None) -> list[Trace]:
    return [trace for one in sourced_files(arguments, source) for trace in one.claim(read_traces(one.file))]


def _split(argument: str) -> tuple[str | None, Path]:
    source, equals, file = argument.partition("=")
    return (
        (source, Path(file)) if equals and source and not Path(argument).exists() else (None, Path(argument))
    )
