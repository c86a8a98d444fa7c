"""A watch that learns routes, on a WAN with backup links, through failures that routing heals and that soon end."""

import random
from itertools import pairwise

import pytest

import pnt_core as pnt

CORE = [*pairwise([*range(6, 12), 6]), (7, 10)]
UPLINKS = [(0, 6), (0, 7), (1, 7), (2, 8), (2, 9), (3, 9), (4, 10), (4, 11), (5, 11)]
USED = [f"r{one}--r{other}" for one, other in CORE + UPLINKS]
COSTS = dict.fromkeys(USED, 10) | {"r1--r2": 30, "r3--r4": 50, "r5--r6": 50}
LINKS = {link: {"cost": cost} for link, cost in COSTS.items()} | {f"h{n}--r{n}": {} for n in range(6)}

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::pnt_core.PntWarning")]


def settings(faults):
    options = {"links": LINKS, "monitors": [f"h{number}" for number in range(6)], "faults": faults}
    return {"directed": True, "live": {"prober": "network", "flap_window": 0, "options": options}}


def brief_failures(rng):
    start = 5.0
    for _ in range(3):
        end = start + rng.uniform(3, 14)
        at = rng.choice([*USED, *(f"r{number}" for number in range(6, 12))])
        yield {
            "at": at,
            "start": round(start, 1),
            "end": round(end, 1),
            "heals_after": rng.choice([0, 0.5, 1.5, 3]),
        }
        start = end + rng.uniform(2, 40)


@pytest.fixture(scope="module")
def paths():
    return pnt.discover(**settings([]))


@pytest.mark.parametrize("seed", range(10, 25))
def test_every_event_names_what_has_failed_and_every_incident_ends(paths, seed):
    faults = list(brief_failures(random.Random(seed)))
    alerts = list(pnt.watch(paths=paths, duration=faults[-1]["end"] + 50, seed=seed, **settings(faults)))
    for alert in alerts:
        failed = [set(fault["at"].split("--")) for fault in faults if fault["start"] < alert.elapsed]
        assert any(set(name.split(">")) in failed for name in alert.elements), (alert.summary, faults)
    assert set({alert.id: alert.event for alert in alerts}.values()) <= {"repaired"}
