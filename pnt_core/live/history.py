"""Which counts of a history still describe the network."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
from scipy.special import xlogy

from pnt_core.base.arrays import Floats
from pnt_core.base.errors import warn
from pnt_core.network.reading import Reading

Key = Callable[[Reading], Hashable]
Test = Callable[[Reading], bool]

# The log-likelihood that two rates must gain over one, for a path's loss to have changed.
_CHANGE = 12.0


def as_outcomes(readings: Sequence[Reading], key: Key, has_one_route: Test) -> list[Reading]:
    """For the basis `proof`: a path that was counted more than once has outcomes, of which the latest stands."""
    repeated = {name for name, own in _by_path(readings, key, has_one_route).items() if len(own) > 1}
    return [
        replace(one, sent=None, lost=None) if one.sent and key(one) in repeated else one for one in readings
    ]


def since_last_change(readings: Sequence[Reading], key: Key, has_one_route: Test) -> list[Reading]:
    """For the basis `loss`: counts add up, but only those since the loss of any path last changed.

    An older result stays if it is the newest of its path and lost packets.
    """
    timed = _by_path([one for one in readings if one.sent and one.time is not None], key, has_one_route)
    histories = [sorted(own, key=lambda one: one.time or 0) for own in timed.values()]
    changes = [(own[place].time or 0, own[0]) for own in histories if (place := _last_change(own))]
    if not changes:
        return list(readings)
    since, changed = max(changes, key=lambda change: change[0])
    standing = {id(own[-1]) for own in histories if own[-1].lost}
    kept = [one for one in readings if one.time is None or one.time >= since or id(one) in standing]
    when = datetime.fromtimestamp(since, UTC).isoformat(timespec="seconds")
    warn(
        f"the loss of {changed.path or '->'.join(changed.names)} changed at {when}, "
        f"so {len(readings) - len(kept):,} earlier results are left out"
    )
    return kept


def _by_path(readings: Sequence[Reading], key: Key, has_one_route: Test) -> dict[Hashable, list[Reading]]:
    """Results between ends that have several routes are different flows, and so no history."""
    paths: dict[Hashable, list[Reading]] = {}
    for reading in filter(has_one_route, readings):
        paths.setdefault(key(reading), []).append(reading)
    return paths


def _last_change(history: list[Reading]) -> int:
    """The place of the first result since the last change, or 0."""
    if len(history) < 2:
        return 0
    sent, lost = np.array([(one.sent, one.lost) for one in history], float).T
    flips = np.flatnonzero(np.diff(lost == sent))
    # Going down, or coming up after more than one result, is a change however few the packets.
    start = 0
    if len(flips) and (lost[-1] == sent[-1] or (lost == sent)[max(0, flips[-1] - 1) : flips[-1] + 1].all()):
        start = int(flips[-1]) + 1
    while step := _split(sent[start:], lost[start:]):
        start += step
    return start


def _split(sent: Floats, lost: Floats) -> int:
    """Where one rate gives way to another for good, or 0. A lone burst does not move a median."""
    if len(sent) < 3:
        return 0
    sent_before, lost_before = np.cumsum(sent)[:-2], np.cumsum(lost)[:-2]
    gains = _fit(sent_before, lost_before) + _fit(sent.sum() - sent_before, lost.sum() - lost_before)
    place = int(gains.argmax()) + 1
    sizes = np.array([sent[:place].sum(), sent[place:].sum()])
    typical = sizes * [np.quantile(part, 0.5, method="lower") for part in np.split(lost / sent, [place])]
    return place if _fit(sizes, typical).sum() - _fit(sizes.sum(), typical.sum()) > _CHANGE else 0


def _fit(sent: Floats, lost: Floats) -> Floats:
    return np.asarray(xlogy(lost, lost / sent) + xlogy(sent - lost, 1 - lost / sent))
