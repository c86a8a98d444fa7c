"""`watch --find all` on the Campus network: some healthy minutes, and then each fault RUNS times. It needs root.

python -m tests.benchmarks.selective_watch MINUTES RUNS [WORD...]
"""

import sys
import time
from statistics import median

from tests.system.faults import Operator
from tests.system.lab import Campus
from tests.system.selective_faults import CASES, Case, announced
from tests.system.watching import Watching

SEARCH_SECONDS = 25
"""The search repeats so often, and a repair begins it anew. The faults begin in each part of that time."""


def avoid_link(network):
    network.link_down("l1", "s0")
    network.route_statically()


def avoid_router(network):
    network.router_down("s1")
    network.route_statically()


FURTHER_CASES = {
    "a black-hole link": Case(lambda net: net.black_hole_link("s0", "c0"), "failed", "s0 c0"),
    "a black-hole router": Case(lambda net: net.black_hole_router("s1"), "suspect", "s1"),
    "a link that routing avoids": Case(avoid_link, "rerouted", "l1 s0"),
    "a router that routing avoids": Case(avoid_router, "rerouted", "s1"),
    "5% loss": Case(lambda net: net.one_way_loss("s0", "c0", 0.05), "lossy", "s0 c0"),
}


def figures(seconds):
    return f"{median(seconds):.1f} s ({min(seconds):.1f} to {max(seconds):.1f})"


def measure(watching, network, name, case, times):
    """Only the first fault lasts long enough for its events to be judged."""
    runs = []
    for turn in range(times if case.kinds else 1):
        time.sleep(SEARCH_SECONDS * turn / times + 1)
        whole_linger = 45 if case.kinds else 120
        runs.append(announced(watching, network, case, 3 if runs else whole_linger, may_narrow=True))
    first, repaired = [run.seconds for run in runs], [run.seconds_to_repair for run in runs]
    said = f"announced in {figures(first)}, repaired in {figures(repaired)}" if case.kinds else "no fault"
    print(f"{name}: {said}", *runs[0].mistakes, sep="\n    WRONG: ", flush=True)


minutes, times, *words = sys.argv[1:]
with Campus() as network:
    # The faults follow each other closely, and are no flapping.
    operator = Operator(network, network.config(flap_window=0))
    operator.discover()
    with Watching(operator, "--find", "all") as watching:
        time.sleep(60 * float(minutes))
        print(f"{minutes} healthy minutes: {watching.take()}", flush=True)
        for name, case in (FURTHER_CASES | CASES).items():
            if any(word in name for word in words) if words else name != "healthy":
                measure(watching, network, name, case, int(times))
        print(*watching.warnings, sep="")
