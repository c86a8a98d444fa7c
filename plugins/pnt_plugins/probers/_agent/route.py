"""What a trace's packets have shown of a route so far."""

from pnt_core import Trace
from pnt_plugins.probers._agent.transfer import FULL_TTL

_LOOK_AHEAD = 3
"""How many silent hops in a row end a trace that does not arrive."""


class Route:
    def __init__(self, target: str, expected_length: int) -> None:
        self.target = target
        self.routers: dict[int, str] = {}
        """Who answered at each TTL."""
        self.length: int | None = None
        """The least TTL that reaches the far helper, once any packet has."""
        self.refused = False
        """Whether a router or the source itself has said that there is no way."""
        self._expected_length = expected_length
        self._refusals: set[int] = set()
        self._lengths_seen: set[int] = set()

    def arrived(self, ttl: int, left: int) -> None:
        # A middlebox may have raised the TTL on the way, and then only the sent one tells anything.
        needed = ttl - left + 1 if 0 < left <= ttl else ttl
        self.length = min(needed, self.length or needed)
        if left < ttl:
            self._lengths_seen.add(needed)

    def answered(self, ttl: int, router: str, expired: bool) -> None:
        self.refused |= not expired and router != self.target
        if ttl < FULL_TTL:
            self.routers.setdefault(ttl, router)
            if not expired:
                self._refusals.add(ttl)

    @property
    def contradictory(self) -> bool:
        """Whether the packets cannot all have gone one way."""
        if self.length is None:
            return False
        beyond = any(ttl >= self.length for ttl in self.routers)
        return beyond or bool(self._refusals) or len(self._lengths_seen) > 1

    def missing(self) -> list[int]:
        """The TTLs that are worth asking and have no answer."""
        return [ttl for ttl in range(1, self._horizon() + 1) if ttl not in self.routers]

    def gaps(self) -> list[int]:
        """The missing TTLs at which there surely is a router."""
        last = self.length or max(self.routers, default=2)
        return [ttl for ttl in self.missing() if ttl < last]

    def _horizon(self) -> int:
        if self.length is not None:
            return self.length - 1
        if self._refusals:
            return min(self._refusals)
        last = max(self.routers, default=0)
        if len(set(self.routers.values())) < len(self.routers) - 1:  # a loop
            return last
        return min(max(self._expected_length, last + _LOOK_AHEAD), FULL_TTL - 1)

    def trace(self, source: str, counted: bool) -> Trace:
        """`counted` says whether the far helper was listening. If not, only a refusal shows a loss."""
        last = self._horizon() if self.length or self._refusals else max(self.routers, default=0)
        replies = {ttl: [self.routers[ttl]] if ttl in self.routers else [] for ttl in range(1, last + 1)}
        # An ICMP error from the target ends the hops, but only the helper's count is an arrival.
        hops = Trace.from_replies(source, self.target, replies, self._refusals).hops
        return Trace(
            source, self.target, hops, self.length is not None, cut_short=not (counted or self.refused)
        )
