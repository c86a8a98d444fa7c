import pytest
from hypothesis import given
from hypothesis import strategies as st

import pnt_core as pnt
from tests.support import EXAMPLE, failing, model_of, names, networks, outcome_of, states

CONVERGING = ["pop", "face", "bayes-cover", "optimal", "all", "gi", "gd"]


@given(networks(), st.sampled_from(CONVERGING), st.integers(2, 9), st.randoms())
def test_rounds_told_in_any_order_give_the_verdict_of_one_at_a_time(network, strategy, width, shuffler):
    paths, failed = network
    session = pnt.Session(model_of(paths), strategy)
    while probes := session.ask_round(width):
        assert len({probe.name for probe in probes}) == len(probes) <= width
        for probe in shuffler.sample(probes, len(probes)):
            session.tell(probe.name, outcome_of(probe.path.hops, failed))
    assert states(session.result()) == states(pnt.run(paths=paths, strategy=strategy, **failing(failed)))


class Trusting(pnt.Strategy):
    """Remembers every element that it was ever shown as working, and gives up on paths with no other."""

    def setup(self):
        self.cleared = set()

    def choose(self, evidence):
        self.cleared |= set(evidence.working.nonzero()[0])
        useful = (path for path in evidence.open_paths if set(self.model.elements_of(path)) - self.cleared)
        return next(useful, None)


class Captive(pnt.Strategy):
    """Keeps the first evidence that it sees, and so never sees a supposition."""

    def choose(self, evidence):
        self.evidence = getattr(self, "evidence", evidence)
        return next(iter(self.evidence.open_paths), None)


@pytest.mark.parametrize("strategy", [Trusting, Captive, "apc", "gc"])
@given(networks())
def test_a_strategy_with_a_memory_proves_no_less_in_rounds(strategy, network):
    paths, failed = network
    proofs = []
    for width in (1, 5):
        session = pnt.Session(model_of(paths), strategy)
        while probes := session.ask_round(width):
            for probe in probes:
                session.tell(probe, outcome_of(probe.path.hops, failed))
        proofs.append(session.evidence.working | session.evidence.failed)
    assert (proofs[1] >= proofs[0]).all()


def test_a_round_stays_until_all_of_it_is_told():
    session = pnt.Session(model_of(EXAMPLE), "all")
    first, second, third = session.ask_round(3)
    session.tell(second, "up")
    session.tell("m6", "up")
    assert session.ask_round(3) == [first, third]


def test_a_healthy_network_takes_one_round_of_the_same_probes():
    alone, together = (pnt.run(failures=0, parallel=width, metrics=["hops"]) for width in (1, 50))
    assert (names(together), together.metrics["rounds"]) == (names(alone), 1)
    assert "rounds" not in alone.metrics
    assert together.metrics["hops"] == sum(len(seen.probe.path.hops) - 1 for seen in alone.probes)


def test_a_round_keeps_to_the_budget():
    assert len(pnt.run(failures=2, parallel=4, budget=6).probes) == 6


def test_a_dynamic_step_is_a_round():
    result = pnt.run(
        paths=EXAMPLE, strategy="dpop", steps=7, parallel=3, fail=["v9"], dynamics={"timeline": []}
    )
    assert (result.metrics["rounds"], result.metrics["probes"]) == (7, 21)


def test_freely_routed_probes_go_one_to_a_round():
    metrics = pnt.run(strategy="af", failures=2, parallel=8).metrics
    assert metrics["rounds"] == metrics["probes"]
