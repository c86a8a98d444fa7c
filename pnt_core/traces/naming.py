"""Turning traces into paths, by deciding which answers are the same router.

- A public address names its router. A private one is `address@source`, since every site reuses them.
- A hop with several addresses is one element, `a|b`, apart from `a` and from `b`. A working path
  proves only that one of them works.
- A silent hop is `*(before~after)`, shared only by traces that have the same neighbours around it.
- The unseen rest of a trace that does not arrive is one element, `*?(last~target)`.
"""

import ipaddress
import pathlib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

from pnt_core.network.paths import Path, PathList
from pnt_core.network.topology import clean_name
from pnt_core.network.trace import Trace, canonical_host, parse_address
from pnt_core.traces.aliases import read_aliases

SILENT = "*"
EITHER = "|"
UNNAMED = "?"

_PRIVATE_NETWORKS = [
    ipaddress.ip_network(network)
    for network in (
        *("10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16", "100.64.0.0/10", "192.0.0.0/29"),
        *("127.0.0.0/8", "169.254.0.0/16", "fc00::/7", "fe80::/10", "::1/128"),
    )
]
_PRIVATE_DOMAINS = (
    ".local",
    ".lan",
    ".home",
    ".localdomain",
    ".internal",
    ".home.arpa",
    ".box",
    ".attlocal.net",
)


def _is_private(host: str) -> bool:
    if parse_address(host) is None:
        return "." not in host or host.endswith(_PRIVATE_DOMAINS)
    address = ipaddress.ip_address(host)
    return any(address in network for network in _PRIVATE_NETWORKS)


@dataclass(frozen=True)
class Naming:
    """How addresses become routers. With `one_network`, private addresses are the same for every source."""

    aliases: Mapping[str, str] = field(default_factory=dict)
    one_network: bool = False

    @classmethod
    def of(cls, alias_file: str | pathlib.Path | None, one_network: bool) -> "Naming":
        return cls(read_aliases(alias_file) if alias_file else {}, one_network)

    def path(self, trace: Trace) -> Path:
        source = self._aliased(trace.source or "") or clean_name(trace.source)
        seen = [EITHER.join(sorted({self._router(host, source) for host in hop})) for hop in trace.hops]
        target = [self._router(trace.target, source)] if trace.target else []
        reached = trace.reached
        if target and target[0] in seen:  # it answered from another of its addresses
            seen, reached = seen[: seen.index(target[0])], True
        while not reached and seen and not seen[-1]:
            seen.pop()
        hops = _name_silent([source, *seen, *(target if reached else [])])
        if not reached:
            hops += [f"{SILENT}?({hops[-1]}~{target[0] if target else source})", *target]
        return Path(f"{source}->{trace.name or trace.target or UNNAMED}", tuple(hops), reached)

    def _router(self, host: str, source: str) -> str:
        local = f"{host}@{source}"
        is_local = _is_private(host) and not self.one_network
        return self.aliases.get(local) or self._aliased(host) or (local if is_local else host)

    def _aliased(self, host: str) -> str | None:
        return self.aliases.get(canonical_host(host))


def _name_silent(hops: Sequence[str]) -> list[str]:
    """Name each run of silent hops after its neighbours, and keep once a router that answers twice running."""
    runs = [(hop, len(list(repeats))) for hop, repeats in groupby(hops)]
    named = []
    for place, (hop, length) in enumerate(runs):
        if hop:
            named.append(hop)
        else:
            between = f"({runs[place - 1][0]}~{runs[place + 1][0]})"
            counts = [f"{number}/{length}" for number in range(1, length + 1)] if length > 1 else [""]
            named += [f"{SILENT}{count}{between}" for count in counts]
    return named


def paths_from_traces(traces: Iterable[Trace], naming: Naming) -> PathList:
    """One path for each distinct route. Later routes between the same ends get `#2`, `#3` and so on."""
    uses: Counter[str] = Counter()
    paths = []
    for path in dict.fromkeys(map(naming.path, traces)):
        uses[path.id] += 1
        paths.append(path if uses[path.id] == 1 else replace(path, id=f"{path.id}#{uses[path.id]}"))
    return PathList(paths)
