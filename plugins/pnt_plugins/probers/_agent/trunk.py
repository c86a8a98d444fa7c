"""The routers that all traces of one monitor cross first. They run out of answers first, and tell nothing new."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from pnt_core import Trace

_TRACES_TO_AGREE = 8
_MOST_BRANCHES = 4


class Trunk(NamedTuple):
    """A trace still asks its routers, but can do without their answers."""

    routers: tuple[str, ...] = ()
    branches: frozenset[str] = frozenset()
    """The addresses that have been seen next."""

    @property
    def cost(self) -> float:
        """The share of a turn that a trace takes, as the branches share the answering."""
        return 1 / min(len(self.branches), _MOST_BRANCHES) if self.routers else 1.0

    def was_taken(self, answers: Mapping[int, str]) -> bool:
        """By a flow with these answers at each TTL. Any other router would have had an answer to spare."""
        agree = all(answers.get(ttl, router) == router for ttl, router in enumerate(self.routers, 1))
        return agree and answers.get(len(self.routers) + 1) in self.branches


NO_TRUNK = Trunk()


class TrunkFinder:
    """Learns one monitor's trunk from its traces."""

    def __init__(self) -> None:
        self._routes: Counter[tuple[str, ...]] = Counter()
        self._has_met_silence = False

    def note(self, trace: Trace) -> None:
        if trace.reached and trace.target and all(trace.hops):
            self._routes[*map(min, trace.hops), trace.target] += 1
        elif trace.reached:  # a router may allow less than was thought, and then haste would hide it
            self._has_met_silence = True

    def trunk(self) -> Trunk:
        routes = self._routes.copy()  # other threads add to it
        if self._has_met_silence or routes.total() < _TRACES_TO_AGREE:
            return NO_TRUNK
        routers: list[str] = []
        for hops in zip(*routes, strict=False):
            if len(branches := frozenset(hops)) > 1:
                return Trunk(tuple(routers), branches)
            routers.append(hops[0])
        return NO_TRUNK
