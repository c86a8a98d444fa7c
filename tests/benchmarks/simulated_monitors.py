"""`discover`, and a black hole in a watch, with many monitors on a simulated fat tree of 320 switches.

python -m tests.benchmarks.simulated_monitors MONITORS
"""

import resource
import sys
import time
from itertools import product
from unittest.mock import patch

import pnt_core as pnt
from pnt_core.live.dispatch import Dispatcher

HALF = 8
HOLE, HOLE_START = "c3.3", 30.5


def links(hosts):
    for pod, one, other in product(range(2 * HALF), range(HALF), range(HALF)):
        yield f"e{pod}.{one}--a{pod}.{other}"
        yield f"a{pod}.{one}--c{one}.{other}"
    for number, host in enumerate(hosts):
        edge, pod = divmod(number % (2 * HALF * HALF), 2 * HALF)
        yield f"{host}--e{pod}.{edge}"


def settings(hosts, faults=()):
    options = {"links": list(links(hosts)), "monitors": hosts, "faults": list(faults)}
    return {"directed": True, "live": {"prober": "network", "options": options}}


def report(words):
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{words}. So far {time.process_time():.0f} s of CPU, and {peak:.0f} MB.", flush=True)


if __name__ == "__main__":
    hosts = [f"h{number}" for number in range(int(sys.argv[1]))]
    with patch.object(Dispatcher, "close", autospec=True, side_effect=Dispatcher.close) as close:
        paths = pnt.discover(**settings(hosts))
    seconds, found = close.call_args.args[0].clock.now(), len(paths.topology.links)
    report(
        f"discover: {seconds:.0f} simulated s, {len(paths):,} paths, {found:,} of {len([*links(hosts)]):,} links"
    )
    fault = {"at": HOLE, "answers": True, "start": HOLE_START}
    first = next(pnt.watch(paths=paths, duration=HOLE_START + 120, **settings(hosts, [fault])))
    report(f"watch: after {first.elapsed - HOLE_START:.1f} simulated s: {first.summary.rstrip('.')}")
