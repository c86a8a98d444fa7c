"""Rounds of up to 200 probes beside one probe at a time, for bayes-cover on the Minnesota reference paths."""

import numpy as np

import pnt_core as pnt
from tests.support import DATA

CASES = 40

if __name__ == "__main__":
    paths = pnt.load_paths(paths=DATA / "reference/minnesota-paths.csv")
    print("| Failures | Rounds | Probes | Probes, one at a time | Ratio |")
    for failures in (0, 1, 5, 25):
        rows = []
        for seed in range(CASES if failures else 1):
            case = {"paths": paths, "strategy": "bayes-cover", "failures": failures, "seed": seed}
            wide, single = pnt.run(**case, parallel=200), pnt.run(**case)
            assert set(wide.failed) == set(single.failed)
            rows.append((wide.metrics["rounds"], len(wide.probes), len(single.probes)))
        rounds, probes, alone = np.mean(rows, axis=0)
        print(
            f"| {failures} | {rounds:.2f} | {probes:.1f} | {alone:.1f} | {probes / alone:.3f} |", flush=True
        )
