import networkx as nx
import numpy as np
import pytest

import pnt_core as pnt
from pnt_core.config import Change
from tests.support import EXAMPLE, model_of, names


def test_ask_repeats_itself_until_told():
    session = pnt.Session(model_of(EXAMPLE), "gc")
    assert session.ask() is session.ask()


@pytest.mark.parametrize(
    ("settings", "stop"),
    [
        ({}, "converged"),
        ({"budget": 2}, "budget"),
        ({"budget": 4}, "converged"),
        ({"strategy": "dpop"}, "steps"),
    ],
)
def test_why_a_run_stops(settings, stop):
    assert pnt.run(paths=EXAMPLE, fail=["v9"], **settings).stop == stop


def test_paths_that_cannot_be_probed_block_the_run():
    session = pnt.Session(model_of(EXAMPLE))
    while probe := session.ask():
        session.tell(probe, "unknown" if "v9" in probe.path.hops else "up")
    result = session.result()
    assert (result.stop, result.unknown["blocked"], result.failed) == ("blocked", ["v9", "v10"], [])


def test_a_prior_per_element_steers_the_posterior():
    result = pnt.run(paths={"p": "a>b"}, fail=["a"], priors={"b": 0.5})
    assert result.suspects == pytest.approx({"b": 0.5 / 0.55, "a": 0.1 / 0.55})
    assert result.suspect_groups == [["b", "a"]]


def test_failures_and_paths_do_not_depend_on_the_strategy():
    settings = {"topology": nx.grid_2d_graph(5, 5), "monitors": 6, "failures": 3, "seed": 7}
    runs = [pnt.run(strategy=strategy, **settings) for strategy in ("pop", "af", "all")]
    assert len({(tuple(run.truth), tuple(run.evidence.model.paths)) for run in runs}) == 1
    assert pnt.run(**settings | {"seed": 8}).truth != runs[0].truth


def test_with_nothing_open_a_dynamic_run_probes_the_oldest_path():
    paths = {"p": "a>b", "q": "b>a", "r": "a"}
    assert names(
        pnt.run(paths=paths, strategy="dpop", options={"window": 9}, steps=5, dynamics={"fail_rate": 0})
    ) == list("pqrpq")


def test_any_networkx_node_can_fail():
    assert pnt.run(topology=nx.grid_2d_graph(3, 3), monitors=9, fail=[(1, 1)]).failed == ["(1, 1)"]


def test_a_change_after_the_last_step_gets_a_warning():
    with pytest.warns(pnt.PntWarning, match="step 9 comes after the run's 5 steps"):
        pnt.run(steps=5, dynamics={"timeline": [{"step": 9, "fail": ["Kiev"]}]})


def test_a_window_that_cannot_cover_gets_a_warning():
    with pytest.warns(pnt.PntWarning, match="window of 2 probes cannot cover"):
        pnt.run(paths=EXAMPLE, strategy="dface", options={"window": 2}, steps=5)


def test_the_simulator_flips_at_its_rates():
    model = model_of({"p": [f"n{number}" for number in range(500)]})
    network = pnt.Simulator(
        model, np.random.default_rng(0), dynamics=pnt.Dynamics(fail_rate=0.02, repair_rate=0.08)
    )
    history = []
    for _ in range(200):
        history.append(network.failed.copy())
        network.advance()
    before, after = np.array(history[:-1]), np.array(history[1:])
    assert history[0].mean() == pytest.approx(0.2, abs=0.05)
    assert (after[~before].mean(), (~after)[before].mean()) == pytest.approx((0.02, 0.08), rel=0.1)


def test_a_timeline_is_followed_to_the_step():
    timeline = [Change(step=2, fail=["a"]), Change(step=4, repair=["a"])]
    result = pnt.run(paths={"p": "a"}, strategy="dpop", steps=5, dynamics={"timeline": timeline})
    assert [seen.outcome for seen in result.probes] == ["up", "down", "down", "up", "up"]
