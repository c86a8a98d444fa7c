"""Telling a router that was too busy to answer from one that never does."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from pnt_core.network.known_routes import SILENT, seen_part
from pnt_core.network.paths import Path


def rate_limited(paths: Sequence[Path]) -> list[Path]:
    """The paths with silence at a place where another path has answers."""
    gaps = {path: list(_gaps(seen_part(path))) for path in paths}
    longest: dict[str, int] = defaultdict(int)
    for before, _, length in (gap for found in gaps.values() for gap in found):
        longest[before] = max(longest[before], length)
    # The fewest hops in which the two ends of a gap are joined with no silence.
    joined: dict[tuple[str, str], int] = {}
    for path in paths:
        for place, before in enumerate(path.hops):
            for length, after in enumerate(path.hops[place + 1 : place + 2 + longest.get(before, -1)]):
                if after.startswith(SILENT):
                    break
                joined[before, after] = min(length, joined.get((before, after), length))
    # A monitor has few gateways, and every one of its traces asks them.
    with_gateway = {
        path.source for path in paths if len(path.hops) > 2 and not path.hops[1].startswith(SILENT)
    }
    return [
        path
        for path, found in gaps.items()
        if any(
            joined.get((before, after), length + 1) <= length
            or (before == path.source and before in with_gateway)
            for before, after, length in found
        )
    ]


def _gaps(hops: Sequence[str]) -> Iterator[tuple[str, str, int]]:
    """Each run of silent hops that an answer follows: its neighbours and its length."""
    last = 0
    for place, hop in enumerate(hops):
        if not hop.startswith(SILENT):
            if place - last > 1:
                yield hops[last], hop, place - last - 1
            last = place
