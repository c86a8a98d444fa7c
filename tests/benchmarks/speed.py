"""Each strategy's speed as a ratio to plain Python FaCe, and the command's start-up time. All are CPU time."""

import statistics
import sys
import time
from unittest import mock

import pnt_core as pnt
from tests.benchmarks.plain_face import plain_face
from tests.benchmarks.scale import measure
from tests.support import DATA, names, reference_cases

STRATEGIES = sys.argv[1:] or ["face", "pop", "bayes-cover", "gi", "gd"]
ROUNDS = 3


def timed(function, *arguments, **options):
    started = time.process_time()
    function(*arguments, **options)
    return time.process_time() - started


def ratios(paths):
    node_sets = [set(path.hops) for path in paths]
    print("| Case | Baseline | " + " | ".join(STRATEGIES) + " |")
    for number, case in enumerate(
        (one for one in reference_cases("minnesota") if len(one["failed"]) == 45), 1
    ):
        failed = case["failed"]
        baseline_order = [paths[index].id for index in plain_face(node_sets, set(failed))]
        assert baseline_order == names(pnt.run(paths=paths, strategy="face", fail=failed))
        seconds = {name: [] for name in ["baseline", *STRATEGIES]}
        for _ in range(ROUNDS):  # in turns, so that a slow moment hits all alike
            seconds["baseline"].append(timed(plain_face, node_sets, set(failed)))
            for strategy in STRATEGIES:
                seconds[strategy].append(
                    pnt.run(paths=paths, strategy=strategy, fail=failed).metrics["seconds"]
                )
        baseline, *others = map(min, seconds.values())
        print(
            f"| {number} | {baseline:.2f} s | "
            + " | ".join(f"{baseline / one:.1f}x" for one in others)
            + " |"
        )


def start_up():
    for argument in ("--help", "run"):
        print(f"pnt {argument}: {statistics.median(measure(argument)[1] for _ in range(ROUNDS)):.2f} s")


if __name__ == "__main__":
    with mock.patch("time.perf_counter", time.process_time):  # the clock of the metric `seconds`
        ratios(pnt.load_paths(paths=DATA / "reference/minnesota-paths.csv"))
    start_up()
