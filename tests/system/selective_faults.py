"""Faults that hit only some traffic on the Campus network, and the judge of what pnt says of them."""

import json
import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Case:
    """`culprits` are routers, or links as two routers. With no `kinds`, there must be no finding."""

    make: Callable
    kinds: str = ""
    culprits: str = ""
    says: str = ""


def both_ways(make):
    return lambda net: (make(net, "l1", "s0"), make(net, "s0", "l1"))


def congest(net, on=1, off=0):
    net.shape("s0", "c0", "rate 2mbit latency 75ms")
    net.load("s0", "c0", bits=2.6e6 if not off else 3.2e6, on=on, off=off)


def queue(net, milliseconds):
    net.shape("s1", "l2", "rate 4mbit limit 1m")
    net.load("s1", "l2", backlog=500 * milliseconds)


def loop(net):
    net.misroute("c1", "h4", via="c0")


CASES = {
    "healthy": Case(lambda net: None),
    "one flow in 8 on a link": Case(
        both_ways(lambda net, one, other: net.drop_flows(one, 8, other)), "partial", "l1 s0", "some flows"
    ),
    "one flow in 4 on a spine": Case(lambda net: net.drop_flows("s1", 4), "partial", "s1", "some flows"),
    "one pair": Case(
        lambda net: net.drop(
            "c0", f"ip saddr {net.addresses['h0']} ip daddr {net.addresses['h3']}", "forward"
        ),
        "partial",
        "c0",
        "what h0 sends to h3",
    ),
    "one destination": Case(
        lambda net: net.misroute("c0", "h3", "blackhole"), "partial", "c0", "what is sent to h3"
    ),
    "one destination, at its last router but one": Case(
        lambda net: net.drop("c1", f"ip daddr {net.addresses['h3']}", "forward"),
        "partial",
        "c1",
        "what is sent to h3",
    ),
    "a router that rejects": Case(
        lambda net: net.misroute("c0", "h4", "prohibit"), "partial", "c0", "prohibited"
    ),
    "large packets": Case(lambda net: net.drop_large("c0", "s1", 1400), "mtu", "s1 c0", "over 1,400 bytes"),
    "a smaller MTU that is signalled": Case(lambda net: net.set_mtu("c0", "c1", 1300), says="1,300 bytes"),
    "a loop": Case(loop, "loop", "c1", "circle"),
    "congestion": Case(congest, "lossy", "s0 c0"),
    "congestion that comes and goes": Case(lambda net: congest(net, 2, 4), "lossy", "s0 c0"),
    "a queue of 290 ms": Case(lambda net: queue(net, 290), "slow", "s1 l2"),
    "a queue of 690 ms": Case(lambda net: queue(net, 690), "slow", "s1 l2"),
    "an idle slow link": Case(lambda net: net.shape("c0", "c1", "rate 512kbit latency 75ms")),
    "a policer": Case(lambda net: net.drop("c1", 'iifname "to-c0" limit rate over 200/second')),
    "the target's firewall": Case(
        lambda net: net.drop("h2", "udp dport 24700-24763", "input", "reject"), "monitor", "h2", "firewall"
    ),
}


def routers_in(network, element):
    """The true routers that an element's name speaks of. A silent hop is the network's `silent` router."""
    if "~" in element and ">" not in element:
        return {getattr(network, "silent", element)}
    ends = [re.sub(r"\[.*", "", end) for end in element.split(">")]
    return {getattr(network, "silent", end) if "~" in end else network.aliases.get(end, end) for end in ends}


def is_guilty(network, case, element):
    """With no alias, the address at which a link ends stands for that link too."""
    routers, culprits = routers_in(network, element), set(case.culprits.split())
    is_address = element in network.aliases or ("[" in element and ">" not in element)
    return routers == culprits or (is_address and len(culprits) == 2 and routers <= culprits)


def mistakes(network, case, done, must_find=True):
    """Without `must_find`, pnt may miss the fault, but may still blame nothing innocent."""
    if done.code not in (0, 1):
        yield f"exit code {done.code}: {done.err[-2000:]}"
        return
    verdict = json.loads(done.out)
    findings = verdict["findings"]
    for element in verdict["elements"]:
        is_named = element["state"] == "failed" or element["score"] > 0.6
        if is_named and not is_guilty(network, case, element["id"]):
            yield f"the innocent {element} is named"
    for finding in findings:
        if (
            not any(is_guilty(network, case, one) for one in finding["elements"])
            or len(finding["elements"]) > 4
        ):
            yield f"it names {finding['elements']}: {finding['summary']}"
    said = [finding["summary"] for finding in findings] + verdict["notes"]
    if must_find or findings:
        if [finding["kind"] for finding in findings] != case.kinds.split() or done.code != bool(case.kinds):
            yield f"exit code {done.code}, with {said}"
        elif must_find and case.says not in " ".join(said):
            yield f"it says {said}"


def locate(operator, case, *flags):
    try:
        case.make(operator.network)
        done = operator.run("locate", "--json", *flags)
    finally:
        operator.network.mend()
    return done, list(mistakes(operator.network, case, done, must_find="--find" in flags))


class Announcement(NamedTuple):
    seconds: float
    seconds_to_repair: float
    mistakes: list


def announced(watching, network, case, linger=8, may_narrow=False):
    """Make a fault under a watch, and mend it later. If an incident `may_narrow`, only its last event counts."""
    started = time.monotonic()
    case.make(network)
    try:
        seconds = watching.first_event() - started if case.kinds else 0
        time.sleep(linger)
        events = watching.take()
    finally:
        mended = time.monotonic()
        network.mend()
    if case.kinds:
        watching.until_all_is_repaired()
    repaired = time.monotonic()
    time.sleep(0.5)
    judged = {event["id"]: event for event in events}.values() if may_narrow else events
    kinds = [[event["event"] for event in some] for some in (judged, watching.take())]
    wrong = (
        [] if kinds == [case.kinds.split(), ["repaired"] * bool(case.kinds)] else [f"the events are {kinds}"]
    )
    innocent = (one for one in events if not any(is_guilty(network, case, name) for name in one["elements"]))
    return Announcement(
        seconds, repaired - mended, [*wrong, *(f"it says {one['summary']}" for one in innocent)]
    )
