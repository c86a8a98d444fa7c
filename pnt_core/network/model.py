"""What strategies know in advance: which elements each path crosses, and how likely each is to fail."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from copy import copy
from functools import cached_property, reduce
from itertools import chain, combinations, pairwise
from operator import add
from typing import Literal, Self, get_args

import numpy as np
from scipy.sparse import csr_array

from pnt_core.base.arrays import Bools, Floats, Ints, read_only
from pnt_core.base.errors import InputError, located, unknown_name
from pnt_core.network.batches import Traffic
from pnt_core.network.columns import Columns, incidence
from pnt_core.network.contracts import check_paths
from pnt_core.network.devices import SILENT, UNSEEN
from pnt_core.network.discovered import DiscoveredPaths, known_flows, targets_of
from pnt_core.network.inventory import Inventory
from pnt_core.network.noise import Noise
from pnt_core.network.packed import PackedPaths
from pnt_core.network.paths import Path, PathSet
from pnt_core.network.routers import routers_of
from pnt_core.network.targets import Target, with_shared_hosts
from pnt_core.network.topology import clean_name, link_name

ElementKind = Literal["nodes", "links", "both"]

LEAST_PRIOR = 1e-12
"""Below this, products of priors can leave the range of a float."""


def check_prior(prior: float) -> float:
    if not 0 < prior < 1:
        raise InputError(f"a prior must lie strictly between 0 and 1, not {prior}")
    if prior < LEAST_PRIOR:
        raise InputError(f"a prior must be at least {LEAST_PRIOR}, not {prior}")
    return prior


class Model:
    """A path set seen as a sparse path-by-element matrix, with a prior for each element.

    Paths and elements are known by their index. Nodes come before links, and the link between `a`
    and `b` is named `a--b`. If `directed`, its directions `a>b` and `b>a` are elements in its place.
    With `round_trip`, a path also crosses the elements of its way back. `groups` are shared risks, each with
    the names of its members. They come last, and a path crosses a group if it crosses any member.

    >>> from pnt_core import Path, PathList
    >>> model = Model(PathList([Path("m1", ("a", "b"))]), elements="both", priors={"a": 0.5})
    >>> model.elements, model.priors.tolist()
    (('a', 'b', 'a--b'), [0.5, 0.1, 0.1])
    """

    noise = Noise()
    """How often a result is wrong. It is false if none ever is."""
    confidence = 0.95
    """With noise, how sure a verdict must be."""
    inventory = Inventory()
    """What findings can say of its addresses."""

    def __init__(
        self,
        paths: PathSet,
        elements: ElementKind = "nodes",
        prior: float = 0.1,
        priors: Mapping[str, float] | None = None,
        round_trip: bool = False,
        directed: bool = False,
        groups: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        if not isinstance(paths, PathSet):
            raise InputError("a Model needs a PathSet, such as load_paths returns")
        if elements not in get_args(ElementKind):
            raise unknown_name("kind of element", elements, get_args(ElementKind))
        check_paths(paths)
        self.paths = paths
        self.kind = elements
        self.round_trip = round_trip
        self.directed = directed
        self._nodes = () if elements == "links" else tuple(paths.topology.nodes)
        self._links = () if elements == "nodes" else tuple(paths.topology.links)
        if directed:
            self._links = tuple(way for link in self._links for way in (link, link[::-1]))
        self.elements = self._nodes + tuple(self.step_name(*link) for link in self._links)
        self._element_index = {name: index for index, name in enumerate(self.elements)}
        if len(self._element_index) < len(self.elements):
            joint = self.step_name("", "")
            raise InputError(
                f"two elements have the same name; rename the nodes whose names contain {joint!r}"
            )
        if not self.elements:
            raise InputError(f"the topology has no {elements}")

        members = {clean_name(name): self._members(name, own) for name, own in (groups or {}).items()}
        self.groups = dict(enumerate(members.values(), len(self.elements)))
        """The members of each element that is a shared risk."""
        self._element_index |= dict(zip(members, self.groups, strict=True))
        self.elements += tuple(members)
        self.matrix = self._build_matrix()
        self.columns = Columns(self.matrix)
        self.monitored: Bools = read_only(self.columns.sizes > 0)

        chances = np.full(len(self.elements), check_prior(prior))
        for name, chance in (priors or {}).items():
            chances[self.element_indices(name)] = check_prior(chance)
        self.priors: Floats = read_only(chances)

    def with_noise(self, noise: Noise, confidence: float = 0.95) -> Self:
        """This model, for results that may be wrong. A verdict on it holds at `confidence`."""
        if not 0.5 < confidence < 1:
            raise InputError(f"a confidence lies between 0.5 and 1, not at {confidence}")
        twin = copy(self)
        twin.noise, twin.confidence = noise, confidence
        return twin

    def elements_of(self, path: int) -> Ints:
        """The elements that `path` crosses."""
        return read_only(self.matrix.indices[self.matrix.indptr[path] : self.matrix.indptr[path + 1]])

    def paths_through(self, element: int) -> Ints:
        """The paths that cross `element`."""
        return self.columns[element]

    def crossings(self, elements: Iterable[int]) -> Ints:
        """For every path, how many of `elements` it crosses."""
        return np.bincount(self.columns.joined(elements), minlength=len(self.paths))

    def names(self, elements: Iterable[int]) -> list[str]:
        """The names of `elements`."""
        return [self.elements[element] for element in elements]

    def step_name(self, one: str, other: str) -> str:
        """The name of the link that a packet crosses from `one` to `other`."""
        return f"{one}>{other}" if self.directed else link_name(one, other)

    def opposite(self, element: int) -> int:
        """The other direction of a directed link. Any other element is its own opposite."""
        link = element - len(self._nodes)
        return len(self._nodes) + (link ^ 1) if self.directed and 0 <= link < len(self._links) else element

    def ends_of(self, element: int) -> tuple[str, ...]:
        """The two nodes of a link, or the name of any other element alone."""
        link = element - len(self._nodes)
        return self._links[link] if 0 <= link < len(self._links) else (self.elements[element],)

    def is_router(self, element: int) -> bool:
        return element < len(self._nodes)

    def with_groups(self, elements: Iterable[int | None]) -> list[int]:
        """`elements`, and then the groups that hold any of them."""
        own = [one for one in elements if one is not None]
        return own + [group for group, members in self.groups.items() if not members.isdisjoint(own)]

    def with_members(self, failed: Bools) -> Bools:
        """For every element, whether it is among the `failed` or is taken down by one of them."""
        members = [one for group, own in self.groups.items() if failed[group] for one in own]
        return failed | np.isin(np.arange(len(failed)), members) if members else failed

    @property
    def group_names(self) -> dict[str, list[str]]:
        """The groups as a config gives them."""
        return {self.elements[group]: self.names(sorted(own)) for group, own in self.groups.items()}

    def elements_along(self, hops: Sequence[str]) -> list[int | None]:
        """Each hop and each step between two, in turn: its element, or None where it is none."""
        names = [name for one, other in pairwise(hops) for name in (one, self.step_name(one, other))]
        return [self._element_index.get(name) for name in [*names, *hops[-1:]]]

    def element_indices(self, name: str) -> list[int]:
        """The elements that `name` means. Where links are directed, `a--b` means both directions."""
        cleaned = clean_name(name)
        readings = [[cleaned]]
        for cut in re.finditer(r" ?(--|>) ?", cleaned):
            ends = cleaned[: cut.start()], cleaned[cut.end() :]
            ways = [ends, ends[::-1]] if cut[1] == "--" and self.directed else [ends]
            readings.append([self.step_name(*way) for way in ways])
        for names in readings:
            if names[0] in self._element_index:
                return [self._element_index[one] for one in names]
        what = {"nodes": "node", "links": "link", "both": "node or link"}[self.kind]
        raise unknown_name(what, name, self.elements)

    def element_index(self, name: str) -> int:
        """The index of the element called `name`. An undirected link may be `a--b` or `a>b`, in either order."""
        index, *others = self.element_indices(name)
        if others:
            raise InputError(f"{name!r} has two directions: {' and '.join(self.names([index, *others]))}")
        return index

    def has_path(self, name: str) -> bool:
        return name in self._path_index

    def path_index(self, name: str) -> int:
        """The index of the path with the id `name`."""
        if name not in self._path_index:
            raise unknown_name("path", name, self._path_index)
        return self._path_index[name]

    @cached_property
    def neighbours(self) -> tuple[tuple[int, ...], ...]:
        """For every element, the elements that touch it in the topology."""
        index = self._element_index
        pairs: list[tuple[int, int]] = []
        links_at = defaultdict(list)
        for one, other in self._links or self.paths.topology.links:
            if self.kind == "nodes":
                pairs.append((index[one], index[other]))
            else:
                for end in (one, other):
                    links_at[end].append(index[self.step_name(one, other)])
        for node, links in links_at.items():
            pairs += combinations(links, 2) if self.kind == "links" else [(index[node], to) for to in links]
        touching: list[list[int]] = [[] for _ in self.elements]
        for first, second in pairs:
            touching[first].append(second)
            touching[second].append(first)
        return tuple(tuple(sorted(set(near))) for near in touching)

    @cached_property
    def indistinguishable(self) -> tuple[tuple[int, ...], ...]:
        """The groups of two or more monitored elements that lie on exactly the same paths."""
        groups = defaultdict(list)
        for element in np.flatnonzero(self.monitored).tolist():
            groups[self.columns[element].tobytes()].append(element)
        return tuple(tuple(group) for group in groups.values() if len(group) > 1)

    @cached_property
    def devices(self) -> tuple[int, ...]:
        """For every element, the first that is probably the same thing, as two addresses of one router are."""
        router = self._routers

        def device(ends: tuple[str, ...]) -> Hashable:
            if len(ends) == 1 or not self.directed:
                return len(ends), frozenset(router.get(end, end) for end in ends)
            # Parallel links differ in the address at which they end.
            return router.get(ends[0], ends[0]), router.get(ends[1]) if ends[1].startswith(SILENT) else ends[
                1
            ]

        return self._firsts(device)

    @cached_property
    def causes(self) -> tuple[int, ...]:
        """Like `devices`, with the two directions of a link as one."""
        return self._firsts(lambda ends: (len(ends), frozenset(self._routers.get(end, end) for end in ends)))

    @cached_property
    def flows(self) -> dict[Traffic, Path]:
        """Every flow whose route is known: the paths in their order, and then any spare ones."""
        return known_flows(self.paths)

    @cached_property
    def silent_routers(self) -> frozenset[str]:
        """The hops of known flows that never answer, as a trace names them: without their number.

        Any other silent hop is a router whose answer was lost.
        """
        hops = {hop for flow, path in self.flows.items() if flow.flow.source_port for hop in path.hops}
        silent = (hop for hop in hops if hop.startswith(SILENT) and not hop.startswith(UNSEEN))
        return frozenset(hop.rpartition("#")[0] or hop for hop in silent)

    @cached_property
    def targets(self) -> Mapping[str, Target]:
        """The ends of paths that run no helper, by name. A probe of one is a round trip."""
        return targets_of(self.paths)

    @property
    def delays(self) -> Mapping[str, float]:
        """The usual delay of each path that discovery has timed, in milliseconds, by its id."""
        return self.paths.delays if isinstance(self.paths, DiscoveredPaths) else {}

    def carries_large(self, flow: Traffic) -> bool:
        """Whether full-size packets can be sent on it."""
        target = self.targets.get(flow.target)
        return target is None or target.large_port == flow.flow.target_port

    @cached_property
    def by_pair(self) -> dict[tuple[str, str], Path]:
        """One known route for each source and target that have any."""
        return {ends.pair: path for ends, path in self.flows.items()}

    @cached_property
    def to_target(self) -> dict[str, list[Path]]:
        routes = defaultdict(list)
        for path in self.flows.values():
            routes[path.target].append(path)
        return routes

    def router_of(self, node: str) -> str:
        """One name for all the nodes that are probably the same router."""
        return self._routers.get(node, node)

    def along(self, hops: Sequence[str]) -> list[int]:
        """The elements that a route crosses."""
        return self.with_groups(self.elements_along(hops))

    @cached_property
    def _routers(self) -> dict[str, str]:
        return with_shared_hosts(routers_of(self.paths), self.targets, self.paths.topology.nodes)

    def _firsts(self, key: Callable[[tuple[str, ...]], Hashable]) -> tuple[int, ...]:
        first: dict[Hashable, int] = {}
        return tuple(first.setdefault(key(self.ends_of(one)), one) for one in range(len(self.elements)))

    def greedy_cover(self) -> tuple[int, ...]:
        """Paths that cover every monitored element, each adding the most elements not yet covered."""
        gains = np.diff(self.matrix.indptr).astype(np.int64)
        covered = np.zeros(len(self.elements), bool)
        cover = []
        while gains[path := int(gains.argmax())]:
            cover.append(path)
            crossed = self.elements_of(path)
            gains -= self.crossings(crossed[~covered[crossed]])
            covered[crossed] = True
        return tuple(cover)

    @cached_property
    def _path_index(self) -> dict[str, int]:
        return {path.id: index for index, path in enumerate(self.paths)}

    def _members(self, group: str, names: Sequence[str]) -> frozenset[int]:
        with located(f"group {group!r}"):
            name = clean_name(group)
            if not name or name in self.paths.topology.node_index or re.search("--|>", name):
                raise InputError("a group needs a name that is no node's, and has no '--' or '>'")
            if not names:
                raise InputError("it has no members")
            return frozenset(one for member in names for one in self.element_indices(member))

    def _build_matrix(self) -> "csr_array[np.float64]":
        index = self.paths.topology.node_index
        hops, lengths = _walks(self.paths, self.round_trip)
        width = len(self.elements)
        parts = []
        if self._links:
            ends = np.array([(index[one], index[other]) for one, other in self._links], np.int64)
            keys = self._step_keys(ends[:, 0], ends[:, 1])
            order = np.argsort(keys).astype(np.int32)
            owners = np.arange(len(lengths), dtype=np.int32).repeat(lengths)
            moves = (owners[1:] == owners[:-1]) & (hops[1:] != hops[:-1])
            steps = self._step_keys(hops[:-1][moves], hops[1:][moves])
            links = order[np.searchsorted(keys[order], steps)] + len(self._nodes)
            parts.append(incidence(links, np.bincount(owners[1:][moves], minlength=len(lengths)), width))
        if self._nodes:
            parts.append(incidence(hops, lengths, width))
        crossed = reduce(add, parts)
        if self.groups:
            pairs = np.array([(one, group) for group, own in self.groups.items() for one in own], np.int32)
            crossed += crossed @ csr_array((np.ones(len(pairs), bool), tuple(pairs.T)), shape=(width, width))
        crossed.sum_duplicates()  # a path may cross an element twice
        return csr_array((np.ones(crossed.nnz), crossed.indices, crossed.indptr), shape=crossed.shape)

    def _step_keys(self, tails: Ints, heads: Ints) -> Ints:
        if not self.directed:
            tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
        return tails.astype(np.int64) * len(self.paths.topology.nodes) + heads


def _walks(paths: PathSet, round_trip: bool) -> tuple[Ints, Ints]:
    """The nodes that each path visits, one path after another, and how many they are for each."""
    if isinstance(paths, PackedPaths) and not round_trip:
        return paths.hops.astype(np.int32), paths.lengths
    walks = round_trips(paths) if round_trip else [path.hops for path in paths]
    hops = map(paths.topology.node_index.__getitem__, chain.from_iterable(walks))
    return np.fromiter(hops, np.int32), np.fromiter(map(len, walks), np.int64)


def round_trips(paths: PathSet) -> list[tuple[str, ...]]:
    """Each path followed by its way back. Without one known way back, the route is taken as symmetric."""
    between: dict[tuple[str, str], list[Path]] = defaultdict(list)
    for path in paths:
        between[path.source, path.target].append(path)
    ways_back = (between.get((path.target, path.source), []) for path in paths)
    return [
        path.hops + (back[0].hops if len(back) == 1 else path.hops[::-1])
        for path, back in zip(paths, ways_back, strict=True)
    ]
