"""The wall time of `discover` and `locate` on the namespace networks, with default settings. It needs root."""

import json
import statistics

from tests.system.faults import FAULTS, Operator


def timings(kind):
    with kind() as network:
        operator = Operator(network)
        seconds = operator.discover().seconds
        found, used = operator.links(), network.used_links()
        links = f"{len(found & used)} of {len(used)} directed links, {len(found - used)} invented"
        print(f"| {kind.__name__} | discover | {seconds:.1f} | | {links}, {len(operator.routes())} flows |")
        for fault in (None, *FAULTS[kind]):
            done, mistakes = operator.locate(fault)
            probes = len(json.loads(done.out)["probes"]) if done.out else ""
            verdict = "; ".join(mistakes) or "right"
            print(
                f"| {kind.__name__} | {fault or 'healthy'} | {done.seconds:.1f} | {probes} | {verdict} |",
                flush=True,
            )
            if fault:
                yield done.seconds


if __name__ == "__main__":
    print("| Network | Case | Seconds | Probes | Result |\n|---|---|---|---|---|")
    seconds = [one for kind in FAULTS for one in timings(kind)]
    print(f"locate with a fault: median {statistics.median(seconds):.1f} s, longest {max(seconds):.1f} s")
