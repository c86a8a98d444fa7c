"""The agent prober's speed and exactness on namespace networks, with default ICMP limits. It needs root.

python -m tests.benchmarks.agent [fabric|wan]
"""

import itertools
import statistics
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from tests.plugins.probers.agent.monitors import build, path, probe
from tests.system.lab import Fabric, Wan


@contextmanager
def agent(network):
    prober = build(monitors=list(network.hosts), timeout=10, **network.config()["live"]["options"])
    try:
        yield prober
    finally:
        prober.teardown()


def timed(call, items):
    start = time.monotonic()
    with ThreadPoolExecutor(64) as pool:
        return list(pool.map(call, items)), time.monotonic() - start


def paths_of(network, prober, flows):
    by_pair = [
        [path(*pair, flow) for flow in itertools.islice(prober.flows(*pair), flows)]
        for pair in network.pairs()
    ]
    # Sources alternate, so that the threads are spread over them.
    by_pair = [by_pair[start :: len(network.hosts) - 1] for start in range(len(network.hosts) - 1)]
    return [paths[number] for number in range(flows) for group in by_pair for paths in group]


def trace_all(title, network, flows):
    with agent(network) as prober:
        paths = paths_of(network, prober, flows)
        traces, seconds = timed(prober.trace, paths)
    silent = wrong = 0
    for one, trace in zip(paths, traces, strict=True):
        names = [one.source, *(network.aliases[min(hop)] if hop else None for hop in trace.hops)]
        names += [one.target] if trace.reached else []
        silent += None in names
        wrong += not any(
            all(name in (None, true) for name, true in zip(names, route, strict=False))
            for route in network.routes(one.source, one.target)
        )
    lost = sum(not trace.reached for trace in traces)
    print(
        f"{title}: {len(paths)} traces in {seconds:.1f} s; {lost} lost, {silent} with a silent hop, {wrong} wrong"
    )


def measure(network):
    with agent(network) as prober:
        probes = [probe(one.source, one.target, one.flow) for one in paths_of(network, prober, 2)]
        print(f"start and {len(probes)} probes: {timed(prober.probe, probes)[1]:.2f} s")
        median = statistics.median(timed(prober.probe, [one])[1] for one in probes)
        print(f"one probe that is up: {1000 * median:.1f} ms")
        counts, seconds = timed(lambda one: prober.count(one, 2000), probes)
        sent, lost = map(sum, zip(*counts, strict=True))
        print(f"counts: {lost} of {sent} packets lost, in {seconds:.1f} s")
    trace_all("healthy", network, 17)
    trace_all("at once after that", network, 2)
    time.sleep(6)
    router = "s0" if "s0" in network.routers else "r7"
    network.black_hole_router(router)
    trace_all(f"{router} a black hole", network, 2)
    network.mend()
    time.sleep(6)
    network.drop(router, "icmp type time-exceeded", "output")
    trace_all(f"{router} silent", network, 4)


if __name__ == "__main__":
    with {"fabric": Fabric, "wan": Wan}[sys.argv[1] if sys.argv[1:] else "fabric"]() as network:
        measure(network)
