"""Time and memory of whole `pnt run` commands on topohub's backbone/world, with 40 failures.

The arguments are strategies, or `million` for pop on a million paths.
"""

import os
import subprocess
import sys

from tests.support import PNT


def measure(*arguments, status=0):
    """A command's output, CPU seconds and peak megabytes."""
    with subprocess.Popen([*PNT, *map(str, arguments)], stdout=subprocess.PIPE, text=True) as process:
        output = process.stdout.read()
        _, ended, usage = os.wait4(process.pid, 0)
    assert os.waitstatus_to_exitcode(ended) == status
    return output, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


if __name__ == "__main__":
    print("| Strategy | Paths | Probes | Exact | Whole command | Peak memory |")
    million = sys.argv[1:] == ["million"]
    for strategy in ["pop"] if million else sys.argv[1:] or ["face", "pop", "bayes-cover", "gd", "all"]:
        for monitors in [1414] if million else [64, 201, 450]:
            network = ["--topology", "backbone/world", "--monitors", monitors, "--failures", 40]
            output, seconds, megabytes = measure("run", *network, "--strategy", strategy)
            paths = monitors * (monitors - 1) // 2
            probes = output.split("probes=")[1].split()[0]
            exact = "no" if "Not exact" in output else "yes"
            print(
                f"| {strategy} | {paths:,} | {int(probes):,} | {exact} | {seconds:.1f} s | {megabytes:.0f} MB |",
                flush=True,
            )
