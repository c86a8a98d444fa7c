"""The faults that pnt must find on the test networks, an operator who runs it, and the judge of its verdicts."""

import itertools
import json
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

import pnt_core as pnt
from tests.support import PNT
from tests.system.lab import Fabric, Wan


@dataclass(frozen=True)
class Fault:
    """A method of Network and its arguments. Where OSPF `heals` around it, no path stays down."""

    kind: str
    where: tuple[str, ...]
    heals: bool = False

    def __str__(self):
        return f"{self.kind.replace('_', ' ')} {' '.join(self.where)}"

    @property
    def culprits(self):
        ways = [self.where] if self.kind == "one_way_drop" else itertools.permutations(self.where)
        return {">".join(way) for way in ways}

    def make(self, network):
        getattr(network, self.kind)(*self.where)
        if self.kind.endswith(("down", "monitor")):  # a filter changes no route
            network.converge()


FAULTS = {
    Wan: [
        Fault("black_hole_router", ("r10",)),
        Fault("black_hole_link", ("r7", "r8")),
        Fault("one_way_drop", ("r11", "r6")),
        Fault("dead_monitor", ("h4",)),
        Fault("link_down", ("r9", "r10"), heals=True),
        Fault("router_down", ("r7",), heals=True),
        Fault("router_down", ("r2",)),  # cuts h2 off
    ],
    Fabric: [
        Fault("black_hole_router", ("s2",)),
        Fault("black_hole_link", ("l1", "s3")),
        Fault("link_down", ("l4", "s0")),
        Fault("one_way_drop", ("s1", "l2")),
        Fault("dead_monitor", ("h3",)),
    ],
}


@dataclass(frozen=True)
class Finished:
    code: int
    out: str
    err: str
    seconds: float


class Operator:
    """Runs the real command line in a folder of its own, on the monitor `seat` or else outside the network."""

    def __init__(self, network, config=None, seat=None):
        self.network, self.folder = network, Path(network.folder, "work")
        self.folder.mkdir()
        (self.folder / "pnt.json").write_text(json.dumps(config or network.config()))
        (self.folder / "aliases.csv").write_text(network.alias_table())
        self._pnt = [*(["ip", "netns", "exec", network.spaces[seat]] if seat else []), *PNT]

    def start(self, command, *arguments):
        words = [*self._pnt, command, "pnt.json", *arguments]
        return subprocess.Popen(
            words, cwd=self.folder, text=True, stdout=subprocess.PIPE, stderr=subprocess.PIPE
        )

    def run(self, command, *arguments):
        started = time.monotonic()
        with self.start(command, *arguments) as process:
            try:
                out, err = process.communicate(timeout=600)
            finally:
                process.kill()
        return Finished(process.returncode, out, err, time.monotonic() - started)

    def discover(self, aliases=True):
        done = self.run("discover", *(["--aliases", "aliases.csv"] if aliases else []))
        assert done.code == 0, done.err
        return done

    def routes(self):
        return [path.hops for path in pnt.load_paths(paths=self.folder / "paths.json")]

    def links(self):
        return {link for route in self.routes() for link in itertools.pairwise(route)}

    def locate(self, fault=None):
        """Make `fault`, run `locate`, and mend it. Returns the run, and what is wrong with its verdict."""
        alike = lookalikes(self.network, fault) if fault else set()
        try:
            if fault:
                fault.make(self.network)
            done = self.run("locate", "--json")
        finally:
            self.network.mend()
        if done.code not in (0, 1) or not done.out:
            return done, [f"exit code {done.code}: {done.err[-500:]}"]
        return done, list(mistakes(done, fault, alike) if fault else false_alarms(done))


def lookalikes(network, fault):
    """The elements that lie on exactly the same true routes as a culprit, or as all the culprits together."""
    crossing = {}
    for route in (route for pair in network.pairs() for route in network.routes(*pair)):
        for element in (*route, *map(">".join, itertools.pairwise(route))):
            crossing.setdefault(element, set()).add(tuple(route))
    marks = [crossing[culprit] for culprit in fault.culprits]
    marks.append(set().union(*marks))

    def both_ways(element):
        return crossing[element] | crossing.get(">".join(element.split(">")[::-1]), set())

    is_cut = fault.kind in ("dead_monitor", "router_down")  # a host's link that is down looks the same
    return {one for one in crossing if crossing[one] in marks or (is_cut and both_ways(one) in marks)}


def mistakes(done, fault, alike):
    verdict = json.loads(done.out)
    elements = {element["id"]: element for element in verdict["elements"]}
    # The links of a node that is down are down too.
    broken = {name for name in elements if fault.culprits & {name, *name.split(">")}}
    if fault.kind == "black_hole_router":  # but a black hole's links deliver to it
        broken = fault.culprits
    for name, element in elements.items():
        if element["state"] == "working" and name in broken:
            yield f"the broken {name} is working"
        if element["state"] == "failed" and name not in broken:
            yield f"the healthy {name} is failed"
    lowest = min(elements[culprit]["score"] for culprit in fault.culprits)
    if rivals := {name for name in elements.keys() - alike if elements[name]["score"] >= lowest - 1e-9}:
        yield f"{sorted(rivals)} rank as high as the culprit, at {lowest:.3g}"
    if fault.heals and not fault.culprits <= set(next(iter(verdict["routed_around"]), [])):
        yield f"routed_around is {verdict['routed_around']}"
    if done.code != (0 if fault.heals else 1):
        yield f"exit code {done.code}"


def false_alarms(done):
    verdict = json.loads(done.out)
    if doubted := [element["id"] for element in verdict["elements"] if element["state"] != "working"]:
        yield f"{doubted} are not working"
    if done.code or verdict["routed_around"]:
        yield f"exit code {done.code}, and routed_around is {verdict['routed_around']}"
