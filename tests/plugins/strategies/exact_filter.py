"""The judge of `track`'s beliefs: the chance of every set of failed elements, step by step."""

import itertools

import numpy as np

import pnt_core as pnt


class ExactFilter:
    def __init__(self, model, fail, repair):
        self.sets = np.array(list(itertools.product([False, True], repeat=len(model.elements))))
        self.moves = np.array([[1 - fail, fail], [repair, 1 - repair]])
        self.chances = np.where(self.sets, fail, repair).prod(axis=1)

    def step(self, results):
        """Each element's chance of being failed, after a step with these pairs of elements and outcome."""
        for _ in range(self.sets.shape[1]):
            self.chances = (self.chances.reshape(2, -1).T @ self.moves).ravel()
        for elements, outcome in results:
            self.chances *= self.sets[:, elements].any(axis=1) == (outcome == "down")
        self.chances /= self.chances.sum()
        return self.chances @ self.sets


def side_by_side(model, fail, repair, steps, width, seed):
    """`track`'s scores and the exact probabilities, by step and element, from the same probes."""
    rates = {"fail_rate": fail, "repair_rate": repair}
    session = pnt.Session(model, "track", {**rates, "learn_rates": False})
    network = pnt.Simulator(model, np.random.default_rng(seed), dynamics=pnt.Dynamics(**rates))
    exact, own, right = ExactFilter(model, fail, repair), [], []
    for _ in range(steps):
        network.advance()
        results = [network.observe(probe) for probe in session.ask_round(width)]
        for seen in results:
            session.observe(seen)
        own.append(session.scores(session.evidence))
        right.append(exact.step((seen.probe.elements, seen.outcome) for seen in results))
    return np.array(own), np.array(right)
