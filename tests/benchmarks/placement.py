"""Nodes with a signature of their own under each placement, over five seeds."""

import statistics
import time
from pathlib import Path

import pnt_core as pnt
from tests.support import DATA

NETWORKS = [
    (DATA / "inputs/topologies/minnesota.gml", 62),
    ("topozoo/TataNld", 30),
    ("topozoo/Geant2012", 12),
]


def identified(topology, monitors, placement, seed):
    started = time.process_time()
    paths = pnt.load_paths(topology=topology, monitors=monitors, routing={"placement": placement}, seed=seed)
    seconds, model = time.process_time() - started, pnt.Model(paths)
    return int(model.monitored.sum()) - sum(map(len, model.indistinguishable)), seconds


if __name__ == "__main__":
    print("| Network | Monitors | `leaves` | `best` | Least ratio | Seconds |\n|---|---|---|---|---|---|")
    for topology, monitors in NETWORKS:
        leaves, best = (
            [identified(topology, monitors, how, seed) for seed in range(5)] for how in ("leaves", "best")
        )
        means = " | ".join(f"{statistics.fmean(count for count, _ in runs):.0f}" for runs in (leaves, best))
        least = min(one / other for (one, _), (other, _) in zip(best, leaves, strict=True))
        longest = max(seconds for _, seconds in best)
        print(f"| {Path(topology).stem} | {monitors} | {means} | {least:.2f} | {longest:.1f} |")
