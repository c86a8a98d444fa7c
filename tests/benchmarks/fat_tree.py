"""`discover`, `locate` and `watch` on a fat tree of namespaces, with default ICMP limits. It needs root.

python -m tests.benchmarks.fat_tree K [--no-aliases] [discover] [locate] [all] [watch]
"""

import json
import os
import sys
import time
from pathlib import Path
from statistics import median

from tests.system.faults import Fault, Operator
from tests.system.lab import FatTree
from tests.system.watching import Watching

HOLES = [
    Fault("black_hole_router", ("c5",)),
    Fault("black_hole_router", ("a2.1",)),
    Fault("black_hole_link", ("a1.0", "c2")),
    Fault("black_hole_link", ("e3.2", "a3.1")),
    Fault("one_way_drop", ("c1", "a0.0")),
]


def judged(network, fault, findings):
    """Whether there is one finding, and it names the culprit or, with no aliases, an address of one of its routers."""
    names = {network.aliases.get(name, name) for finding in findings for name in finding["elements"]}
    is_right = len(findings) == 1 and names & (fault.culprits | (set(fault.where) if NO_ALIASES else set()))
    return ("right: " if is_right else "WRONG: ") + " ".join(finding["summary"] for finding in findings)


def usage(process):
    """Its CPU seconds, and its peak of memory in MB."""
    fields = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()
    peak = Path(f"/proc/{process}/status").read_text().partition("VmHWM:")[2].split()[0]
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK"), int(peak) / 1024


def locate(operator, network):
    seconds = []
    for fault in HOLES:
        fault.make(network)
        done = operator.run("locate", "--json")
        network.mend()
        seconds.append(done.seconds)
        print(
            f"  {fault}: {done.seconds:.1f} s,",
            judged(network, fault, json.loads(done.out)["findings"]),
            done.err[-300:],
        )
    print(f"locate: {median(seconds):.1f} s at the median")


def find_all(operator, network):
    for name in ("healthy", "one flow in 4 on c5"):
        if name != "healthy":
            network.drop_flows("c5", 4)
        done = operator.run("locate", "--find", "all", "--json")
        network.mend()
        verdict = json.loads(done.out)
        said = [finding["summary"] for finding in verdict["findings"]] or verdict["summary"]
        print(f"locate --find all, {name}: {done.seconds:.0f} s,", said, verdict["notes"])


def watch(operator, network):
    with Watching(operator) as watching:
        time.sleep(30)  # its first inquiry traces a whole cover
        before, _ = usage(watching.pid)
        time.sleep(60)
        after, peak = usage(watching.pid)
        print(
            f"watch: {(after - before) / 60:.2f} cores, {peak:.0f} MB; events while healthy: {watching.take()}"
        )
        announced = []
        for fault in HOLES:
            started = time.monotonic()
            fault.make(network)
            announced.append(seconds := watching.first_event() - started)
            findings = [event["finding"] for event in watching.take()]
            print(f"  {fault}: first event after {seconds:.1f} s,", judged(network, fault, findings))
            network.mend()
            watching.until_all_is_repaired()
            time.sleep(5)
            watching.take()
        print(f"watch: {median(announced):.1f} s at the median")
        print(*watching.warnings, sep="")


NO_ALIASES = "--no-aliases" in sys.argv
if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    with FatTree(int(sys.argv[1])) as network:
        operator = Operator(network)
        done = operator.discover(aliases=not NO_ALIASES)
        found = {tuple(network.aliases.get(hop, hop) for hop in link) for link in operator.links()}
        true = network.used_links()
        print(
            f"discover: {done.seconds:.0f} s, {len(found & true)} of {len(true)} links, {len(found - true)} false"
        )
        print(
            f"  {len(operator.routes())} paths.",
            *(one for one in done.err.splitlines() if "traces," not in one),
        )
        for name, part in {"locate": locate, "all": find_all, "watch": watch}.items():
            if name in sys.argv or not {"discover", "locate", "all", "watch"} & set(sys.argv):
                part(operator, network)
