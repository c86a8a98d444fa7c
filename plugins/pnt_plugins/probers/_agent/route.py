"""What a trace's packets have shown of a route so far."""

from pnt_core import Trace
from pnt_plugins.probers._agent.transfer import FULL_TTL
from pnt_plugins.probers._agent.trunk import NO_TRUNK, Trunk

_LOOK_AHEAD = 3
"""How many silent hops in a row end a trace that does not arrive."""
_FURTHEST_TARGET = 32


class Route:
    """`trust_ttl` lets the TTL that a packet has left give the length, which a middlebox can make wrong."""

    def __init__(self, target: str, expected_length: int, trust_ttl: bool, trunk: Trunk = NO_TRUNK) -> None:
        self.target, self.trunk = target, trunk
        self.routers: dict[int, str] = {}
        """Who answered at each TTL."""
        self.length: int | None = None
        """The least TTL that reaches the far helper, once any packet has."""
        self.refused = False
        """Whether a router or the source itself has said that there is no way."""
        self.is_known = expected_length > 1
        """Whether an earlier trace has shown the flow's route."""
        self._expected_length, self._trust_ttl = expected_length, trust_ttl
        self._arrivals: set[int] = set()
        self._refusals: set[int] = set()
        self._lengths: set[int] = set()
        self._changed = False

    def arrived(self, ttl: int, left: int) -> None:
        self._arrivals.add(ttl)
        if self._trust_ttl and 0 < left <= ttl:
            self._lengths.add(ttl - left + 1)
        self.length = min(self._arrivals | self._lengths)

    def answered(self, ttl: int, router: str, expired: bool) -> None:
        self.refused |= not expired and router != self.target
        if ttl < FULL_TTL:
            self._changed |= self.routers.setdefault(ttl, router) != router
            if not expired:
                self._refusals.add(ttl)

    @property
    def contradictory(self) -> bool:
        """Whether the packets cannot all have gone one way."""
        if self._changed or self.length is None:
            return self._changed
        return max(self.routers, default=0) >= self.length or bool(self._refusals) or len(self._lengths) > 1

    def missing(self) -> list[int]:
        """The TTLs that are worth asking, and have neither had an answer nor arrived."""
        known = self.routers.keys() | self._arrivals | self.implied().keys()
        return [ttl for ttl in range(1, self._horizon() + 1) if ttl not in known]

    def implied(self) -> dict[int, str]:
        """The routers of the trunk by their TTL, if the flow has arrived by way of it."""
        if self.length and self.trunk.was_taken(self.routers | {self.length: self.target}):
            return dict(enumerate(self.trunk.routers, 1))
        return {}

    def gaps(self, further: bool) -> list[int]:
        """The silent TTLs before the last thing heard. With `further`, also the one after it."""
        end = max(self.routers, default=1) + 1 + (further and bool(self.routers))
        if self.length and self.length < FULL_TTL:
            end = self.length
        return [ttl for ttl in self.missing() if ttl < end]

    def look_further(self) -> bool:
        """An answer does not say which TTL was left, so a target behind silent routers must be sought."""
        if self.length != FULL_TTL or self._horizon() >= _FURTHEST_TARGET:
            return False
        self._expected_length = self._horizon() + _LOOK_AHEAD + 1
        return True

    def _horizon(self) -> int:
        if self.length is not None and self.length < FULL_TTL:
            return self.length  # a packet with just this TTL confirms it, and costs no router an answer
        if self._refusals:
            return min(self._refusals)
        last = max(self.routers, default=0)
        if len(self.routers) - len(set(self.routers.values())) > 1:  # a loop
            return last
        return min(max(self._expected_length, last + _LOOK_AHEAD), FULL_TTL - 1)

    def trace(self, source: str, counted: bool) -> Trace:
        """`counted` says whether the far helper was listening. If not, only a refusal shows a loss."""
        last = self.length - 1 if self.length else min(self._refusals, default=max(self.routers, default=0))
        if self.length == FULL_TTL:  # nothing has shown how many hops are silent
            last = max(self.routers, default=0) + 1
        routers = self.implied() | self.routers
        replies = {ttl: [routers[ttl]] if ttl in routers else [] for ttl in range(1, last + 1)}
        # An ICMP error from the target ends the hops, but only the helper's count is an arrival.
        hops = Trace.from_replies(source, self.target, replies, self._refusals).hops
        return Trace(source, self.target, hops, bool(self.length), cut_short=not (counted or self.refused))
