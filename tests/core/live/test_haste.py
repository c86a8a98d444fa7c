"""What keeps the rounds of a live run few and short."""

from collections import Counter
from itertools import permutations

import pytest

import pnt_core as pnt
from pnt_core.faults.casebook import Means
from pnt_core.network.known_routes import seen_part
from tests.scenarios.test_scenarios import paths_of, settings_of

pytestmark = pytest.mark.filterwarnings("ignore::pnt_core.PntWarning")


def first_round(hurried):
    """Twelve monitors on one router. Half of them would cover all, whichever send."""
    monitors = [f"m{number}" for number in range(12)]
    paths = [pnt.Path(f"{one}->{other}", (one, "r", other)) for one, other in permutations(monitors, 2)]
    paths = [path for path in paths if path.source in monitors[:3]]
    means = Means(flows=lambda source, target: iter(()), confirms=hurried)
    session = pnt.Session(pnt.Model(pnt.PathList(paths)), "face", means=means)
    session.tell("m0->m1", "up")
    session.tell("m1->m2", "up")
    return session.ask_round(100)


def test_a_hurried_round_has_the_same_cover_from_more_sources():
    usual, hurried = first_round(hurried=False), first_round(hurried=True)
    assert sorted(probe.path.target for probe in hurried) == sorted(probe.path.target for probe in usual)
    assert Counter(probe.path.source for probe in usual) == {"m0": 9}
    assert Counter(probe.path.source for probe in hurried) == {"m0": 3, "m1": 3, "m2": 3}


def test_a_loss_through_a_traced_fault_gets_no_trace_and_one_elsewhere_does():
    scenario = {"faults": [{"at": "spine1"}, {"at": "leaf5>h5"}], "config": {"parallel": 1}}
    results = []
    pnt.locate(paths=paths_of(scenario), on_result=results.append, **settings_of(scenario))
    downs = [seen.probe for seen in results if seen.outcome == "down" and not seen.probe.test]
    stops = {seen_part(pnt.Path("", probe.check.hops, reached=False))[-1] for probe in downs if probe.check}
    untraced = [probe for probe in downs if not probe.check]
    assert "leaf5" in stops and len(stops) > 1 and untraced
    assert all({"spine1", "leaf5"}.intersection(probe.path.hops) for probe in untraced)
