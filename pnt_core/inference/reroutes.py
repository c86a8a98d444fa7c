"""What follows from routes that changed.

Routing heals around a failure, so what a new route avoids is in doubt. That is no proof: a changed metric,
or a new hash over equal-cost routes, moves flows off healthy elements too.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pnt_core.base.arrays import Bools, Floats, Ints
from pnt_core.network.model import Model
from pnt_core.network.observation import Observation, Probe, crossed_safely

_NEVER = np.iinfo(np.int64).min
# The chance that one route changes though nothing on it has failed.
_INNOCENT_CHANGE = 0.5
# After this many changes that avoid the same elements, more probes through them would only say so again.
_CHANGES_TO_GIVE_UP = 2


class Explanation(NamedTuple):
    """Elements that were abandoned by the same `changes` routes, and so explain them equally well."""

    elements: list[int]
    changes: int


class Reroutes:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._since = np.full(len(model.elements), _NEVER)
        self._latest: dict[str, Observation] = {}

    def __bool__(self) -> bool:
        return bool(self.abandoned.any())

    @property
    def abandoned(self) -> Bools:
        """For every element, whether a route has left it."""
        flags: Bools = self._since > _NEVER
        return flags

    def note(self, seen: Observation) -> bool:
        """Take in a result, and say whether it casts doubt on older ones."""
        if (check := seen.probe.check) is None:
            return False
        before = self._latest.get(seen.probe.name)
        self._latest[seen.probe.name] = seen
        left = set(check.abandoned)
        if before and (earlier := before.probe.check):
            left -= set(earlier.abandoned)
            if earlier.changed and check.reached:  # it may have left its last detour too
                left |= set(crossed_safely(before).tolist()) - {
                    *seen.probe.elements.tolist(),
                    *check.presumed,
                }
        self._since[list(left)] = np.maximum(self._since[list(left)], seen.probe.round)
        return bool(left)

    def proofs(self, seen: Observation) -> Ints:
        """What `seen` proves working. For an abandoned element that takes a checked route, traced no earlier."""
        crossed = crossed_safely(seen)
        return crossed[self._since[crossed] <= (seen.probe.round if seen.probe.check else _NEVER)]

    def outdated(self, working: Bools) -> Iterator[Probe]:
        """The probes whose repetition would clear elements that only a later change has put in doubt."""
        doubted = ~working
        for seen in reversed(self._latest.values()):
            crossed = crossed_safely(seen)
            if doubted[crossed].any() and seen.probe.index is not None:
                doubted[crossed] = False
                yield Probe.along(self._model, seen.probe.index)

    def exhausted(self, working: Bools) -> Bools:
        """For every path, whether it is sure to have changed too, and could clear nothing else."""
        repeats = np.zeros(len(self._model.paths), int)
        for doubt in self._doubts(working):
            repeats += self._model.crossings(doubt) == len(doubt)
        other = self._model.matrix @ (~working & ~self.abandoned).astype(float)
        closed: Bools = (repeats >= _CHANGES_TO_GIVE_UP) & (other == 0)
        return closed

    def explanations(self, working: Bools) -> list[Explanation]:
        """A small set of causes for all the changes, the one that explains the most first."""
        changes_of: dict[frozenset[int], set[int]] = defaultdict(set)
        doubts = self._doubts(working)
        for number, doubt in enumerate(doubts):
            for element in doubt:
                changes_of[self._cause(element)].add(number)
        doubted, left, found = frozenset().union(*doubts), set(range(len(doubts))), []
        while left:
            best = max(changes_of, key=lambda cause: (len(changes_of[cause] & left), -min(cause)))
            explained = changes_of[best] & left
            alike = [cause for cause, changes in changes_of.items() if changes >= explained]
            found.append(Explanation(sorted(doubted & frozenset().union(*alike)), len(explained)))
            left -= explained
        return found

    def raised(self, priors: Floats, working: Bools) -> Floats:
        """`priors`, raised for each explanation toward its members' chances of being the one that failed."""
        raised, ceiling = priors.copy(), 1.0
        for members, changes in self.explanations(working):
            own = priors[members]
            if_one_failed = own / -np.expm1(np.log1p(-own).sum())
            chances = own + (1 - _INNOCENT_CHANGE**changes) * (if_one_failed - own)
            # A group that explains fewer changes never outranks one that explains more, however large that is.
            raised[members] = np.maximum(own, np.minimum(chances, 0.99 * ceiling))
            ceiling = raised[members].max()
        return raised

    def _doubts(self, working: Bools) -> list[frozenset[int]]:
        """For each route that is changed now, what it abandoned and nothing has cleared."""
        checks = (seen.probe.check for seen in self._latest.values())
        left = (frozenset(one for one in check.abandoned if not working[one]) for check in checks if check)
        return list(filter(None, left))

    def _cause(self, element: int) -> frozenset[int]:
        """Routing gives up both directions of a link at once."""
        return frozenset({element, self._model.opposite(element)})
