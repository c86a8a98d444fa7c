"""CPU time for a step of each dynamic strategy on the Minnesota reference paths, and whether memory grows."""

import resource
import time

import numpy as np

import pnt_core as pnt
from pnt_core.config import Dynamics
from pnt_core.simulation.simulator import Simulator
from tests.support import DATA

STEPS = 500
RATES = {"the default rates": Dynamics(), "0.00001 and 0.002": Dynamics(fail_rate=1e-5, repair_rate=2e-3)}


def play(session, network):
    """Milliseconds for a step, and the peak megabytes so far."""
    started = time.process_time()
    for _ in range(STEPS):
        probe = session.ask()
        network.advance()
        session.observe(network.observe(probe))
    seconds = time.process_time() - started
    return 1000 * seconds / STEPS, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


if __name__ == "__main__":
    model = pnt.Model(pnt.load_paths(paths=DATA / "reference/minnesota-paths.csv"))
    print(f"| Strategy | Rates | Step | Peak after {STEPS:,} steps | After {4 * STEPS:,} |")
    for strategy in ("dpop", "dface", "track"):
        for name, rates in RATES.items():
            session = pnt.Session(model, strategy)
            network = Simulator(model, np.random.default_rng(0), dynamics=rates)
            times, peaks = zip(*(play(session, network) for _ in range(4)), strict=True)
            print(
                f"| {strategy} | {name} | {np.mean(times):.2f} ms | {peaks[0]:.1f} MB | {peaks[-1]:.1f} MB |"
            )
