"""The paper's definitions applied to a list of every failure set, with none of pnt's code.

`python -m tests.reference.judge` rewrites `cases.jsonl` from its `failed` and `prior` columns.
"""

import csv
import itertools
import json
import math
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
EPSILON = 0.05


def stored_cases():
    return [json.loads(line) for line in (HERE / "cases.jsonl").read_text().splitlines()]


def paths_file(case):
    return HERE / f"{case['network']}.csv"


class Judge:
    def __init__(self, case):
        with paths_file(case).open() as file:
            self.paths = {row["path"]: set(row["hops"].split(" > ")) for row in csv.DictReader(file)}
        self.nodes = sorted(set().union(*self.paths.values()))
        self.prior = case["prior"]
        self.worlds = np.array(list(itertools.product([False, True], repeat=len(self.nodes))))
        self.weights = np.where(self.worlds, self.prior, 1 - self.prior).prod(axis=1)
        self.works_in = {
            name: ~self.worlds[:, [node in hops for node in self.nodes]].any(axis=1)
            for name, hops in self.paths.items()
        }
        self.up = {name: hops.isdisjoint(case["failed"]) for name, hops in self.paths.items()}

    def possible(self, probed):
        agreeing = [self.works_in[name] == self.up[name] for name in probed]
        return np.logical_and.reduce([self.weights > 0, *agreeing])

    def residual(self, name, probed):
        return self.paths[name].difference(*(self.paths[other] for other in probed if self.up[other]))

    def pop(self, name, probed):
        possible = self.possible(probed)
        working = possible & self.works_in[name]
        works = self.weights[working].sum() / self.weights[possible].sum()
        newly_failed = self.worlds[working].all(axis=0).sum() - self.worlds[possible].all(axis=0).sum()
        size = len(self.residual(name, probed))
        return (size + newly_failed) * works + (size == 1) * (1 - works)

    def face(self, name, probed):
        downs = {frozenset(self.residual(other, probed)) for other in probed if not self.up[other]}
        minimal = [one for one in downs if not any(other < one for other in downs)]

        def centrality(node):
            if not (sets := [one for one in minimal if node in one]):
                return self.prior
            share = len(sets) / len(frozenset().union(*sets))
            return share if share < 1 else 1 - EPSILON / share

        residual = self.residual(name, probed)
        works = math.prod(1 - centrality(node) for node in residual)
        return len(residual) * works + (len(residual) == 1) * (1 - works)

    def order(self, utility):
        probed = []
        while True:
            possible = self.possible(probed)
            undecided = [name for name, works in self.works_in.items() if 0 < works[possible].mean() < 1]
            if not undecided:
                return probed
            utilities = {name: utility(name, probed) for name in undecided}
            best = max(utilities.values())
            probed.append(next(name for name in undecided if utilities[name] >= best * (1 - 1e-9)))

    def posterior(self):
        weights = self.weights * self.possible(self.paths)
        chances = weights @ self.worlds / weights.sum()
        return {
            node: round(chance, 12)
            for node, chance in zip(self.nodes, chances.tolist(), strict=True)
            if chance
        }

    def floor(self):
        """The fewest paths that rule out every failure set that all of them together rule out."""
        ruled_out = [int.from_bytes(np.packbits(~self.possible([name]))) for name in self.paths]
        everything = int.from_bytes(np.packbits(~self.possible(self.paths)))
        count, unions = 0, {0}
        while everything not in unions:
            count, unions = count + 1, {union | more for union in unions for more in ruled_out}
        return count


def judged(case):
    judge = Judge(case)
    orders = {"pop": judge.order(judge.pop), "face": judge.order(judge.face)}
    return case | orders | {"floor": judge.floor(), "posterior": judge.posterior()}


if __name__ == "__main__":
    (HERE / "cases.jsonl").write_text("".join(json.dumps(judged(case)) + "\n" for case in stored_cases()))
