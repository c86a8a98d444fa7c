"""The wall time of `discover` and `locate` on the namespace networks, with default settings. It needs root."""

import json
import os
import statistics

from tests.system.faults import FAULTS, Fault, Operator
from tests.system.lab import Campus

NETWORKS = FAULTS | {
    Campus: [
        Fault("black_hole_router", ("s1",)),
        Fault("black_hole_router", ("c1",)),
        Fault("black_hole_link", ("s0", "c0")),
        Fault("black_hole_link", ("l1", "s0")),
        Fault("one_way_drop", ("s1", "l2")),
    ]
}


def cpu_seconds():
    """Of pnt, its helpers, and the commands that make the faults."""
    times = os.times()
    return times.children_user + times.children_system


def timings(kind):
    with kind() as network:
        operator = Operator(network)
        before = cpu_seconds()
        seconds = operator.discover().seconds
        cpu = cpu_seconds() - before
        found, used = operator.links(), network.used_links()
        links = f"{len(found & used)} of {len(used)} directed links, {len(found - used)} invented"
        print(
            f"| {kind.__name__} | discover | {seconds:.1f} | {cpu:.1f} | | {links}, {len(operator.routes())} flows |"
        )
        for fault in (None, *NETWORKS[kind]):
            before = cpu_seconds()
            done, mistakes = operator.locate(fault)
            cost = f"{done.seconds:.1f} | {cpu_seconds() - before:.1f}"
            probes = len(json.loads(done.out)["probes"]) if done.out else ""
            verdict = "; ".join(mistakes) or "right"
            print(
                f"| {kind.__name__} | {fault or 'healthy'} | {cost} | {probes} | {verdict} |",
                flush=True,
            )
            if fault:
                yield done.seconds


if __name__ == "__main__":
    print("| Network | Case | Seconds | CPU seconds | Probes | Result |\n|---|---|---|---|---|---|")
    for kind in NETWORKS:
        seconds = list(timings(kind))
        print(f"locate with a fault: median {statistics.median(seconds):.1f} s, longest {max(seconds):.1f} s")
    print(f"load average: {os.getloadavg()[1]:.1f}, on {os.cpu_count()} cores")
