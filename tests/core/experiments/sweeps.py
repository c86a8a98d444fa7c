"""What the tests of sweeps share."""

from pathlib import Path

import pandas as pd

SWEEP = {"strategies": ["pop", "face", "gi"], "failures": [1, 3], "repetitions": 4, "per_probe": ["r1"]}

PLUGIN = """
import os, pathlib, time
from pnt_core import Strategy, hookimpl

class Mine(Strategy):
    def choose(self, evidence):
        {fault}
        return evidence.best(self.rng.random(len(evidence.open_paths)))

@hookimpl
def pnt_strategy():
    return Mine
"""


def untimed(folder):
    results = pd.read_csv(Path(folder, "results.csv")).query("metric != 'seconds'")
    return results.to_csv(), *(Path(folder, name).read_text() for name in ("curves.csv", "trials.csv"))
