"""Whole commands on the Minnesota reference paths where much has failed. The work varies with where.

The argument is the strategy to run, which is pop by default.
"""

import statistics
import sys
import tempfile
from pathlib import Path

import numpy as np

import pnt_core as pnt
from tests.benchmarks.scale import measure
from tests.support import DATA

PATHS = DATA / "reference/minnesota-paths.csv"
SEEDS = {45: 3, 90: 6, 130: 1, 200: 1, 438: 1}


def row(label, runs, usual=None):
    seconds = [one for _, one, _ in runs]
    exact = sum("Not exact" not in output for output, _, _ in runs)
    ratio = f"{max(seconds) / usual:.1f}" if usual else ""
    print(
        f"| {label} | {exact} of {len(runs)} | {statistics.median(seconds):.1f} s | {max(seconds):.1f} s | {ratio} |"
    )


def only_downs(failures, folder):
    """An alert feed: 100 of the paths that random failures break, and no word of the others."""
    model, rng = pnt.Model(pnt.load_paths(paths=PATHS)), np.random.default_rng(failures)
    broken = np.flatnonzero(model.crossings(rng.choice(np.flatnonzero(model.monitored), failures, False)))
    results = Path(folder, "results.csv")
    lines = [f"{model.paths[index].id},down\n" for index in rng.choice(broken, 100, False)]
    results.write_text("path,outcome\n" + "".join(lines))
    return measure("diagnose", "--results", results, "--paths", PATHS, status=1)


if __name__ == "__main__":
    command, usual = ["run", "--paths", PATHS, "--strategy", *(sys.argv[1:] or ["pop"])], None
    print("| Failures | Exact | Median | Longest | Longest over the median with 45 |")
    for failures, seeds in SEEDS.items():
        runs = [measure(*command, "--failures", failures, "--seed", seed) for seed in range(seeds)]
        usual = usual or statistics.median(seconds for _, seconds, _ in runs)
        row(failures, runs, usual)
    with tempfile.TemporaryDirectory() as folder:
        row("100 down results", [only_downs(failures, folder) for failures in (5, 25, 45)])
