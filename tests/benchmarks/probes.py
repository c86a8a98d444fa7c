"""bayes-cover's mean probes over PoP's, on failure sets and networks that it was not tuned on.

The argument `limits` gives only the first table, which sets both beside the fewest probes possible.
"""

import sys
import tempfile

import numpy as np
from scipy.stats import entropy

import pnt_core as pnt
from tests.support import DATA, failing

SEED = 20261220
MANY = [0, 1, 5, 15, 25, 35, 45]
NETWORKS = {
    "Minnesota, reference paths": {"paths": DATA / "reference/minnesota-paths.csv", "failures": MANY},
    "BICS, reference paths": {
        "paths": DATA / "reference/bics-paths.csv",
        "failures": [0, 1, 2, 3, 4, 5],
        "repetitions": 200,
    },
    "topozoo/TataNld, 30 monitors": {
        "topology": "topozoo/TataNld",
        "monitors": 30,
        "failures": [0, 1, 2, 5, 8, 12],
    },
    "backbone/europe, 50 monitors": {"topology": "backbone/europe", "monitors": 50, "failures": MANY},
    "gabriel/400/0, 50 monitors": {"topology": "gabriel/400/0", "monitors": 50, "failures": MANY[:5]},
}

LIMIT_CASES = 20


def verdict_bits(result, rate):
    """The sum of the entropies of a converged run's outcomes. Its mean is the entropy of the verdict."""
    model = result.evidence.model
    evidence, priors, bits = pnt.Evidence(model), np.full(len(model.elements), rate), 0.0
    for seen in result.probes:
        (works,) = evidence.path_probabilities(priors)[evidence.open_paths == seen.probe.index].clip(0, 1)
        bits += entropy([works, 1 - works], base=2)
        evidence.add(seen)
    assert evidence.converged and evidence.exact
    return bits


def limits():
    """The entropy is a limit only where elements fail independently, so the number of failures varies."""
    paths = pnt.load_paths(topology="backbone/europe", monitors=50, seed=SEED)
    model, rng = pnt.Model(paths), np.random.default_rng(SEED)
    monitored = np.flatnonzero(model.monitored)
    print(f"backbone/europe: {len(paths)} paths over {len(monitored)} of {len(model.elements)} nodes")
    print("| Mean failures | pop | bayes-cover | floor | Entropy, in bits |")
    for mean in (1, 5, 15, 25, 45):
        rate, rows = mean / len(monitored), []
        for _ in range(LIMIT_CASES):
            case = failing(model.names(monitored[rng.random(len(monitored)) < rate]))
            pop = pnt.run(paths=paths, strategy="pop", **case)
            ours = pnt.run(paths=paths, strategy="bayes-cover", metrics=["floor"], **case)
            rows.append((len(pop.probes), len(ours.probes), ours.metrics["floor"], verdict_bits(ours, rate)))
        print(f"| {mean} | " + " | ".join(f"{one:.1f}" for one in np.mean(rows, axis=0)) + " |", flush=True)


def ratios():
    for name, network in NETWORKS.items():
        with tempfile.TemporaryDirectory() as folder:
            settings = {"strategies": ["pop", "bayes-cover"], "repetitions": 40, "seed": SEED} | network
            summary = pnt.compare(out=folder, **settings).summary
        rows = {(row.strategy, row.failures): row for row in summary if row.metric == "probes"}
        pop, ours = ([rows[one, count] for count in network["failures"]] for one in ("pop", "bayes-cover"))
        print(f"\n| {name}: failures | " + " | ".join(map(str, network["failures"])) + " |")
        print("|---" * (len(pop) + 1) + "|")
        for label, series in (("pop", pop), ("bayes-cover", ours)):
            print(f"| {label} | " + " | ".join(f"{row.estimate.mean:.1f}" for row in series) + " |")
        ratios = (
            f"{own.estimate.mean / other.estimate.mean:.2f} ±{own.difference.margin / other.estimate.mean:.2f}"
            for own, other in zip(ours, pop, strict=True)
        )
        print("| ratio | " + " | ".join(ratios) + " |", flush=True)


if __name__ == "__main__":
    limits()
    if sys.argv[1:] != ["limits"]:
        ratios()
