"""How soon a watch of ten targets starts, announces each fault, and calls it repaired. It needs root.

python -m tests.benchmarks.office [WORD...]
"""

import sys
import time

from tests.support import wait_for
from tests.system.office import FAULTS, Office, Watch, serve

_SECONDS_TO_CALM_DOWN = 65
"""A fault that follows another too closely would be taken for flapping."""


def timings(office, watch, cause):
    began = time.monotonic()
    cause(office)
    wait_for(lambda: watch.events, 180)
    office.mend()
    mended = time.monotonic()
    wait_for(lambda: watch.events[-1]["event"] == "repaired", 120)
    return watch.events[0]["arrived"] - began, watch.events[-1]["arrived"] - mended


if __name__ == "__main__":
    with Office() as office:
        office.sysctl("me", {"ipv4/ping_group_range": "0 2147483647"})
        serve(office, "t0")
        with Watch(office, *office.flags()) as watch:
            print(f"watching after {watch.start_seconds:.1f} s", flush=True)
            for name, (cause, *_) in FAULTS.items():
                if not any(word in name for word in sys.argv[1:] or [""]):
                    continue
                time.sleep(_SECONDS_TO_CALM_DOWN)
                first, repaired = timings(office, watch, cause)
                said = [event["summary"] for event in watch.events[:-1]]
                print(
                    f"{name}: {first:.1f} s, repaired after {repaired:.1f} s", *said, sep="\n    ", flush=True
                )
                watch.events.clear()
