"""What a result says of the elements, whichever route it took."""

from typing import NamedTuple

import numpy as np

from pnt_core import Ints, Observation, Outcome


class Finding(NamedTuple):
    passed: Ints
    """The elements that packets crossed."""
    presumed: Ints
    """Those that they probably crossed."""
    blamed: Ints
    """Those of which one dropped the probe."""
    avoided: Ints
    """Those of which one may be why the route changed."""

    @property
    def silent(self) -> bool:
        return not any(map(len, self))

    def tests(self, planned: Ints) -> bool:
        """Whether it settles if a path over `planned` has a fault."""
        works = {*self.passed.tolist(), *self.presumed.tolist()}
        faulty = {*self.blamed.tolist(), *self.avoided.tolist()}
        return works.issuperset(planned.tolist()) or not faulty.isdisjoint(planned.tolist())


class Findings:
    def __init__(self) -> None:
        self._detours: dict[str, tuple[tuple[int, ...], int]] = {}
        """For each probe that is off its route: what it has abandoned, and since which step."""

    def of(self, seen: Observation, now: int, seen_working: Ints) -> Finding:
        probe, check = seen.probe, seen.probe.check
        passed, blamed = (
            set(probe.elements.tolist() if seen.outcome is outcome else ())
            for outcome in (Outcome.UP, Outcome.DOWN)
        )
        presumed, avoided = set[int](), set[int]()
        if check:
            passed.update(check.forwarded)
            presumed.update(check.presumed)
            since = self._since(probe.name, check.abandoned, now)
            # An element that has carried other traffic since then is not why this route stays away.
            avoided = {element for element in check.abandoned if seen_working[element] <= since}
            # While flows are being moved, this one may have been too, just past its last answer.
            if blamed and self._detours:
                blamed.update(check.alternatives)
        parts = (passed, presumed - passed, blamed - passed, avoided - passed)
        return Finding(*(np.array(sorted(part), int) for part in parts))

    def _since(self, name: str, abandoned: tuple[int, ...], now: int) -> int:
        before, since = self._detours.pop(name, ((), now))
        if abandoned:
            self._detours[name] = abandoned, since if abandoned == before else now
        return since if abandoned == before else now
