"""`track` beside `dpop`: python -m tests.benchmarks.tracking [bics] [minnesota] [exact] [cost]"""

import pickle
import sys
import time

import numpy as np
from scipy import stats

import pnt_core as pnt
from tests.plugins.strategies.exact_filter import side_by_side
from tests.support import DATA, EXAMPLE, model_of

# None of these was used in choosing the strategy's constants.
SEEDS = range(20261220, 20261230)
METRICS = ["failure_precision", "failure_recall", "naming_delay"]
NETWORKS = {"bics": (0.001, 0.02, 3000), "minnesota": (0.00001, 0.002, 5000)}


def paths_of(network):
    return pnt.load_paths(paths=DATA / f"reference/{network}-paths.csv")


def variants(fail, repair):
    def told(failing, repairing, **others):
        return "track", {"fail_rate": fail * failing, "repair_rate": repair * repairing, **others}

    return {
        "`dpop`": ("dpop", {}),
        "`track`": told(1, 1),
        "`threshold` 0.45": told(1, 1, threshold=0.45),
        "both rates 10 times too high": told(10, 10),
        "both 10 times too low": told(0.1, 0.1),
        "`fail_rate` too high, `repair_rate` too low": told(10, 0.1),
        "the other way round": told(0.1, 10),
    }


def margin(values):
    return stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)


def ratio(own, other):
    """The ratio of the means, with its 95% margin by the delta method on the pairs."""
    value = own.mean() / other.mean()
    return f"{value:.2f} ±{margin(own - value * other) / other.mean():.2f}"


def accuracy(network):
    fail, repair, steps = NETWORKS[network]
    paths = paths_of(network)
    model = pnt.Model(paths)
    alone = model.monitored.sum() - sum(map(len, model.indistinguishable))
    print(f"\n{network}: {alone} of {model.monitored.sum()} nodes lie on a set of paths of their own")
    print("| | Precision | Recall | Delay | Recall over `dpop`'s | Delay over `dpop`'s |")
    world = {"paths": paths, "steps": steps, "dynamics": {"fail_rate": fail, "repair_rate": repair}}
    baseline = None
    for label, (strategy, options) in variants(fail, repair).items():
        runs = (pnt.run(strategy=strategy, options=options, seed=n, metrics=METRICS, **world) for n in SEEDS)
        values = np.array([[run.metrics[name] for name in METRICS] for run in runs]).T
        baseline = values if baseline is None else baseline
        cells = [f"{row.mean():.{d}f} ±{margin(row):.{d}f}" for row, d in zip(values, (2, 2, 1), strict=True)]
        print("|", " | ".join([label, *cells, *map(ratio, values[1:], baseline[1:])]), "|", flush=True)


def exact():
    """On the paper's example network, whose 10 nodes are few enough to follow every set of failures."""
    for width in (1, 3):
        runs = [side_by_side(model_of(EXAMPLE), 0.001, 0.02, 500, width, seed) for seed in SEEDS]
        own, right = map(np.concatenate, zip(*runs, strict=True))
        print(
            f"\n{width} to a round: scores differ by {np.abs(own - right).sum() / right.sum():.1%} of their sum; "
            f"{((own >= 0.9) & (right >= 0.9)).sum()} named by both, {(own >= 0.9).sum()} by track, "
            f"{(right >= 0.9).sum()} by the exact filter"
        )


def cost():
    """A step is asking the session for a round, and telling it the results."""
    model = pnt.Model(paths_of("minnesota"))
    for fail, repair, width, steps in [(1e-5, 0.002, 1, 1500), (0.001, 0.02, 1, 150), (1e-5, 0.002, 64, 15)]:
        rates = {"fail_rate": fail, "repair_rate": repair}
        network = pnt.Simulator(model, np.random.default_rng(SEEDS[0]), dynamics=pnt.Dynamics(**rates))
        session = pnt.Session(model, "track", rates)
        print(f"\nminnesota, rates {fail} and {repair}, {width} to a round")
        for part in range(1, 5):
            started = time.process_time()
            for _ in range(steps):
                network.advance()
                for probe in session.ask_round(width):
                    session.observe(network.observe(probe))
            each = (time.process_time() - started) / steps
            size = len(pickle.dumps(session.strategy)) - len(pickle.dumps(model))
            print(
                f"to step {part * steps}: {each * 1e3:.2f} ms a step, state {size / 1e3:.0f} kB", flush=True
            )


if __name__ == "__main__":
    for name in sys.argv[1:] or [*NETWORKS, "exact", "cost"]:
        accuracy(name) if name in NETWORKS else {"exact": exact, "cost": cost}[name]()
