"""Faults that hit only some traffic, through the real command line and the agent. The labs wait side by side."""

import json
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from tests.system.faults import Operator
from tests.system.lab import Campus, TwoCables
from tests.system.namespaces import Network, require
from tests.system.selective_faults import CASES, Case, announced, locate, mistakes
from tests.system.watching import Watching

LABS = 5
ALL = ("--find", "all")


def on_campus(names, aliases):
    with Campus() as network:
        operator = Operator(network)
        operator.discover(aliases)
        return [
            f"{name} {flags}: {mistake}"
            for name in names
            for flags in (ALL, ())
            for mistake in locate(operator, CASES[name], *flags)[1]
        ]


def under_watch():
    with Campus() as network:
        operator = Operator(network, network.config(find="partial", loss_interval=2))
        operator.discover()
        with Watching(operator) as watching:
            names = ("one flow in 8 on a link", "one flow in 4 on a spine", "one destination")
            return [
                f"{name} under watch: {one}"
                for name in names
                for one in announced(watching, network, CASES[name]).mistakes
            ]


def test_each_fault_is_one_finding_and_nothing_innocent_is_named():
    require("tc")
    shares = [partial(on_campus, list(CASES)[lab::LABS], aliases=lab > 0) for lab in range(LABS)]
    with ThreadPoolExecutor(LABS + 1) as pool:
        assert [
            mistake
            for done in [pool.submit(one) for one in (*shares, under_watch)]
            for mistake in done.result()
        ] == []


def chain():
    links = [("r0", "r1", 1), ("r1", "r2", 1), ("r1", "r3", 1)]
    return Network(links, {"h0": "r0", "h1": "r2", "h2": "r3"})


def one_of_two_cables():
    with TwoCables() as network:
        operator = Operator(network)
        operator.discover()
        case = Case(TwoCables.cut_second_cable, "dead", "r1 r2", "10.99.200.")
        return [mistake for flags in (ALL, ()) for mistake in locate(operator, case, *flags)[1]]


def a_silent_router():
    with chain() as network:
        network.silent, silence = "r1", partial(network.drop, "r1", "meta l4proto icmp", "output")
        silence()
        operator = Operator(network)
        operator.discover()
        case = Case(lambda net: (silence(), net.black_hole_router("r1")), "dead", "r1", "silent router")
        return [mistake for flags in (ALL, ()) for mistake in locate(operator, case, *flags)[1]]


def a_fault_during_discovery():
    with chain() as network:
        network.black_hole_link("r1", "r2")
        operator = Operator(network)
        operator.discover()
        broken = operator.run("locate", "--json", *ALL)
        network.mend()
        wrong = list(mistakes(network, Case(None), operator.run("locate", "--json", *ALL)))
    verdict = json.loads(broken.out)
    places = [
        ("r1" in one["summary"] and "r2" in one["summary"], len(one["elements"]) <= 4)
        for one in verdict["findings"]
    ]
    if (broken.code, places) != (1, [(True, True)]):
        wrong.append(verdict["findings"])
    return wrong


def test_parallel_links_a_silent_router_and_a_fault_during_discovery():
    with ThreadPoolExecutor() as pool:
        runs = [pool.submit(one) for one in (one_of_two_cables, a_silent_router, a_fault_during_discovery)]
        assert [done.result() for done in runs] == [[], [], []]
