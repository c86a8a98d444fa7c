"""Accuracy against packets on Minnesota, with one to three nodes that lose 1% to 5%.

The arguments are the number of cases and each path's background loss.
"""

import sys

import numpy as np

import pnt_core as pnt
from tests.support import DATA


def case(model, number, background):
    lossy = pnt.Lossy(rate=(0.01, 0.05), background=background)
    return pnt.Simulator(model, np.random.default_rng(number), failures=1 + number % 3, lossy=lossy)


def evenly(model, network, packets):
    session = pnt.Session(model, "all", loss=0.01)
    session.restore(
        network.observe(pnt.Probe.along(model, path), packets) for path in range(len(model.paths))
    )
    return session


def progressively(model, network):
    session = pnt.Session(model, "bayes-cover", loss=0.01)
    while probes := session.ask_round(64):
        for probe in probes:
            session.observe(network.observe(probe, session.loss.packets))
    return session


def row(title, model, probing, cases, background):
    """A lossy node counts as found if it is named alone, or with only those on exactly the same paths."""
    groups = [set(group) for group in model.indistinguishable]
    packets = named = right = found = faults = 0
    for number in range(cases):
        network = case(model, number, background)
        evidence, truth = probing(network).result().evidence, set(np.flatnonzero(network.failed).tolist())
        packets += sum(seen.sent for seen in evidence.observations)
        sets = evidence.failed_sets
        named, right = named + len(sets), right + sum(not truth.isdisjoint(one) for one in sets)
        found += sum(len(truth & one) for one in sets if len(one) == 1 or any(map(one.issubset, groups)))
        faults += len(truth)
    print(f"| {title} | {packets / cases:,.0f} | {right / named:.3f} | {found / faults:.3f} |", flush=True)


if __name__ == "__main__":
    cases = int(sys.argv[1]) if sys.argv[1:] else 60
    background = float(sys.argv[2]) if sys.argv[2:] else 0.0001
    model = pnt.Model(pnt.load_paths(paths=DATA / "reference/minnesota-paths.csv"))
    print("| Probing | Packets | Precision | Recall |\n|---|---|---|---|")
    row("`bayes-cover`", model, lambda network: progressively(model, network), cases, background)
    for packets in (12, 25, 50, 100, 200, 400):
        title = f"every path, {packets} packets"
        row(title, model, lambda network, each=packets: evenly(model, network, each), cases, background)
