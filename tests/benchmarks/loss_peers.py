"""Precision, recall and CPU time on the fat trees from Flock's simulator, by path and by ends."""

import json
import os
import subprocess
import time
from statistics import fmean

import pnt_core as pnt
from pnt_core.inference.loss.assessment import Belief
from tests.support import DATA, PNT

LOSS = DATA / "loss"


def network(case, by):
    if by == "path":
        return {"paths": LOSS / case["case"] / "paths.csv.gz"}
    return {"topology": LOSS / f"{case['tree']}-links.csv", "ecmp": True}


def scored(case, by):
    """The classes whose probabilities sum to 0.5, the lossy classes, and the CPU seconds of the inference alone."""
    results = LOSS / case["case"] / f"by-{by}.csv.gz"
    result = pnt.diagnose(results=results, elements="links", directed=True, **network(case, by))
    classes = json.loads((LOSS / f"{case['tree']}-classes.json").read_text()) if by == "ends" else []
    leader = {name: members[0] for members in classes for name in members}
    sums = dict.fromkeys((leader.get(one.id, one.id) for one in result.elements), 0.0)
    for one in result.elements:
        sums[leader.get(one.id, one.id)] += one.probability
    counts, model = result.evidence.assessment.counts, result.evidence.model
    fresh = type(counts).of(counts.sent, counts.lost, counts.crossed, counts.forks, counts.fork)
    started = time.process_time()
    Belief.of(fresh, model.priors, result.goal, 0, quick=False)
    seconds = time.process_time() - started
    named = {name for name, chance in sums.items() if chance >= 0.5}
    return named, {leader.get(name, name) for name in case["lossy"]}, seconds


def whole_command(case, by):
    """CPU seconds and peak megabytes."""
    flags = [f"--{key}" if value is True else f"--{key}={value}" for key, value in network(case, by).items()]
    results = LOSS / case["case"] / f"by-{by}.csv.gz"
    command = [*PNT, "diagnose", *flags, "--directed", "--elements=links", f"--results={results}"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        usage = os.wait4(process.pid, 0)[2]
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


if __name__ == "__main__":
    cases = [json.loads(line) for line in (LOSS / "cases.jsonl").read_text().splitlines()]
    print(
        "| By | Tree | Precision | Recall | Inference, mean and most | Whole command |\n|---|---|---|---|---|---|"
    )
    for by in ("path", "ends"):
        for tree in ("k6", "k10"):
            own = [case for case in cases if case["tree"] == tree]
            seconds, megabytes = whole_command(own[-1], by)
            named, lossy, times = zip(*(scored(case, by) for case in own), strict=True)
            right = sum(len(one & other) for one, other in zip(named, lossy, strict=True))
            shares = f"{right / sum(map(len, named)):.2f} | {right / sum(map(len, lossy)):.2f}"
            cost = f"{fmean(times):.3f} s, {max(times):.3f} s | {seconds:.1f} s, {megabytes:.0f} MB"
            print(f"| {by} | {tree} | {shares} | {cost} |", flush=True)
