"""How soon `watch` announces faults on the OSPF test network, with default settings. It needs root.

`python -m tests.benchmarks.watch 600` adds ten healthy minutes.
"""

import sys
import time

from tests.system.faults import Fault, Operator
from tests.system.lab import Wan
from tests.system.watching import Watching

FAULTS = [
    Fault("black_hole_router", ("r10",)),
    Fault("black_hole_link", ("r7", "r8")),
    Fault("one_way_drop", ("r11", "r6")),
    Fault("black_hole_router", ("r6",)),
    Fault("link_down", ("r9", "r10"), heals=True),
    Fault("router_down", ("r7",), heals=True),
]
# Each as the link, the seconds that it is down and then up, and how often.
FLAPS = [(("r8", "r9"), 4, 7), (("r10", "r11"), 2, 12)]


def report(case, seconds, events, culprits):
    strays = [one for one in events if one["event"] != "repaired" and culprits.isdisjoint(one["elements"])]
    said = "; ".join(f"{one['event']} {' '.join(one['elements'][:3])}" for one in events)
    print(f"| {case} | {seconds:.1f} | {len(events)} | {len(strays)} | {said} |", flush=True)


if __name__ == "__main__":
    print("| Fault | Seconds to the first event | Events | Naming no culprit | Said |\n|---|---|---|---|---|")
    with Wan() as network:
        (operator := Operator(network)).discover()
        with Watching(operator) as watching:
            time.sleep(float(sys.argv[1]) if sys.argv[1:] else 15)
            report("healthy", 0, watching.take(), set())
            for fault in FAULTS:
                began = time.monotonic()
                fault.make(network)
                seconds = watching.first_event() - began
                time.sleep(8)
                network.mend()
                watching.until_all_is_repaired()
                time.sleep(6)  # for the routers' ICMP allowance to fill again
                report(fault, seconds, watching.take(), fault.culprits)
            for link, period, times in FLAPS:
                began = time.monotonic()
                for _ in range(times):
                    network.black_hole_link(*link)
                    time.sleep(period)
                    network.mend()
                    time.sleep(period)
                seconds, fault = watching.first_event() - began, Fault("black_hole_link", link)
                report(f"{fault}, {period} s in every {2 * period}", seconds, watching.take(), fault.culprits)
