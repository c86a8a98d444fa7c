import itertools
import pickle
from collections import Counter
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pnt_core as pnt
from pnt_core.network.observation import Measurement, RouteCheck
from tests.plugins.strategies.exact_filter import ExactFilter, side_by_side
from tests.support import EXAMPLE, model_of, networks, outcome_of, shared, worlds

FIXED = {"learn_rates": False}
METRICS = ["failure_precision", "failure_recall", "naming_delay"]


@pytest.fixture(scope="module")
def bics():
    return pnt.Model(pnt.load_paths())


@pytest.fixture(scope="module")
def grid():
    """All shortest paths between the border routers of a grid: too many for one round."""
    graph = nx.relabel_nodes(nx.grid_2d_graph(7, 7), lambda place: "r{}{}".format(*place))
    border = [node for node, degree in graph.degree if degree < 4]
    return pnt.Model(pnt.load_paths(topology=graph, monitors=border), "both")


def scores(session):
    return dict(zip(session.model.elements, session.scores(session.evidence).tolist(), strict=True))


def named(session):
    return set(session.model.names(np.flatnonzero(session.named)))


def patrol(session, rounds, answer, width=1):
    """The probes of each round. `answer` is the failed elements, or makes the result of a probe."""
    made = []
    for _ in range(rounds):
        made.append(session.ask_round(width))
        for probe in made[-1]:
            if callable(answer):
                session.observe(answer(probe))
            else:
                session.tell(probe, outcome_of(session.model.names(probe.elements), answer))
    return made


def tell_in_round(session, number, name, outcome, **changes):
    probe = replace(pnt.Probe.along(session.model, session.model.path_index(name)), round=number, **changes)
    session.observe(Measurement(probe, pnt.Outcome(outcome)))


# What it believes


@settings(max_examples=30)
@given(networks(), st.lists(st.integers(0, 7), min_size=1, max_size=12))
def test_working_paths_and_then_a_failed_one_give_the_exact_probabilities(network, order):
    model = model_of(network[0])
    session, exact = pnt.Session(model, "track", FIXED), ExactFilter(model, 0.001, 0.02)
    for left, number in zip(reversed(range(len(order))), order, strict=True):
        path, outcome = number % len(model.paths), "up" if left else "down"
        session.tell(path, outcome)
        expected = exact.step([(model.elements_of(path), outcome)])
        assert session.scores(session.evidence) == pytest.approx(expected, abs=0.02 if not left else 1e-12)


@pytest.mark.parametrize("width", [1, 3])
def test_it_keeps_close_to_the_exact_filter_while_failures_come_and_go(width):
    own, right = side_by_side(model_of(EXAMPLE), 0.002, 0.02, 500, width, seed=1)
    assert np.abs(own - right).sum() < 0.1 * right.sum()
    assert (own >= 0.9).sum() > 30
    assert right[own >= 0.9].mean() > 0.93


@pytest.mark.parametrize("options", [{}, FIXED])
def test_a_path_that_keeps_failing_names_neither_of_two_suspects(options):
    session = pnt.Session(model_of({"p": "a>b>c", "q": "a>d"}), "track", options)
    patrol(session, 200, {"b"}, width=2)
    assert named(session) == set()
    assert scores(session) == pytest.approx({"a": 0, "b": 0.5, "c": 0.5, "d": 0}, abs=0.05)


def test_an_outage_that_lasts_does_not_make_all_that_it_hides_failed():
    session = pnt.Session(model_of({"p": "a>b>c"}), "track", {"fail_rate": 0.01, "repair_rate": 0.2})
    patrol(session, 500, {"b"})
    assert max(scores(session).values()) < 0.45


def test_the_suspect_that_has_gone_unseen_for_longer_is_likelier():
    session = pnt.Session(model_of({"a": ["a"], "b": ["b"], "both": "a>b"}), "track", FIXED)
    for number, name, outcome in [(1, "a", "up"), (4, "b", "up"), (5, "both", "down")]:
        tell_in_round(session, number, name, outcome)
    assert scores(session) == pytest.approx({"a": 0.8, "b": 0.2}, abs=0.01)


def test_a_result_fades_by_rounds_however_many_results_they_hold():
    session = pnt.Session(model_of({"a": ["a"], "b": ["b"], "c": ["c"]}), "track", FIXED)
    tell_in_round(session, 1, "a", "up")
    tell_in_round(session, 2, "a", "down")
    for name in "bc":
        tell_in_round(session, 2, name, "up")
    assert scores(session)["a"] == pytest.approx(1)
    tell_in_round(session, 12, "b", "up")
    assert scores(session)["a"] == pytest.approx((1 + 20 * 0.979**10) / 21, abs=0.01)
    assert named(session) == set()


def test_the_order_of_a_rounds_results_does_not_matter():
    found = []
    for order in itertools.permutations(["m1", "m4", "m5", "m6"]):
        session = pnt.Session(model_of(EXAMPLE), "track")
        for name in order:
            tell_in_round(session, 1, name, outcome_of(EXAMPLE[name], {"v10"}))
        found.append(scores(session))
    assert all(one == pytest.approx(found[0]) for one in found)


def test_the_later_of_two_results_in_one_step_holds():
    session = pnt.Session(model_of({"a": ["a"]}), "track")
    for outcome in ["down", "up", "down", "up"]:
        tell_in_round(session, 0, "a", outcome)
    assert scores(session) == {"a": 0}
    tell_in_round(session, 0, "a", "down")
    assert named(session) == {"a"}


def test_the_threshold_and_the_priors_decide_between_suspects():
    model = model_of({"p": "a>b"}, prior=0.01, priors={"a": 0.03})
    for threshold, expected in [(0.9, set()), (0.7, {"a"}), (0.2, {"a", "b"})]:
        session = pnt.Session(model, "track", {"threshold": threshold})
        session.tell("p", "down")
        assert named(session) == expected


@settings(max_examples=30)
@given(
    networks(),
    st.fixed_dictionaries(dict.fromkeys(["fail_rate", "repair_rate"], st.sampled_from([1e-12, 0.01, 0.5]))),
    st.sampled_from([1e-12, 0.1, 1 - 1e-9]),
    st.lists(st.tuples(st.sampled_from([0, 1, 10**7]), st.integers(0, 7), st.sampled_from(pnt.Outcome))),
    st.integers(1, 9),
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_results_at_any_rates_leave_probabilities_and_a_round(network, rates, prior, results, width):
    model = model_of(network[0], priors={network[0]["p0"][0]: prior})
    session, number = pnt.Session(model, "track", rates), 0
    for gap, path, outcome in results:
        tell_in_round(session, number := number + gap, model.paths[path % len(model.paths)].id, outcome)
        assert all(0 <= score <= 1 for score in scores(session).values())
    assert all(np.isfinite(probe.utility) for probe in session.ask_round(width))


# How it patrols


def test_it_names_more_failures_than_dpop_and_fewer_wrongly():
    settings = {"paths": shared("reference/bics-paths.csv"), "steps": 1000, "metrics": METRICS}
    own, dpop = (pnt.run(strategy=name, **settings).metrics for name in ("track", "dpop"))
    assert own["failure_precision"] > 0.93 > dpop["failure_precision"]
    assert own["failure_recall"] > 1.15 * dpop["failure_recall"]


@pytest.mark.parametrize(("learns", "expected"), [(True, {"v9"}), (False, set())])
def test_it_learns_that_failures_last_longer_than_it_was_told(learns, expected):
    options = {"fail_rate": 0.01, "repair_rate": 0.2, "learn_rates": learns}
    session = pnt.Session(model_of(EXAMPLE), "track", options)
    patrol(session, 200, {"v9"})
    session.tell("m1", "up")
    assert named(session) == expected


@pytest.mark.parametrize("told", [0.0005, 0.05])
def test_it_learns_how_often_elements_fail(told):
    model = model_of({name: [name] for name in "abcdefgh"})
    network = pnt.Simulator(model, np.random.default_rng(0), dynamics=pnt.Dynamics(fail_rate=0.005))
    session = pnt.Session(model, "track", {"fail_rate": told})
    for _ in range(1000):
        network.advance()
        patrol(session, 1, network.observe)
    for name in "ab":
        session.tell(name, "up")
    assert 0.0025 < scores(session)["a"] < 0.01


def test_a_round_covers_the_network_with_few_paths(grid):
    probes = pnt.Session(grid, "track").ask_round(len(grid.greedy_cover()) + 3)
    assert {one for probe in probes for one in probe.elements} == set(np.flatnonzero(grid.monitored))


def test_spare_room_in_rounds_goes_to_every_path_in_turn(bics):
    rounds = patrol(pnt.Session(bics, "track"), 6, set(), width=24)
    assert {probe.index for probes in rounds for probe in probes} == set(range(len(bics.paths)))


@pytest.mark.parametrize("width", [1, 4])
def test_no_element_goes_unprobed_for_long_behind_standing_failures(bics, width):
    busiest = bics.names(np.argsort(-bics.matrix.sum(axis=0))[:3])
    rounds = patrol(pnt.Session(bics, "track"), 300, set(busiest), width)
    cover = len(bics.greedy_cover()) / width
    for element in np.flatnonzero(bics.monitored):
        times = [
            0,
            *(n for n, probes in enumerate(rounds) if any(element in p.elements for p in probes)),
            300,
        ]
        assert np.diff(times).max() <= 4 * cover


def test_wide_rounds_name_a_new_failure_and_drop_a_repaired_one_at_once(grid):
    session = pnt.Session(grid, "track")
    standing = {"r33"}
    patrol(session, 20, standing, width=32)
    for element in ["r22", "r01--r02", "r56"]:
        patrol(session, 3, standing | {element}, width=32)
        assert named(session) == standing | {element}
        patrol(session, 1, standing, width=32)
        assert named(session) == standing


def test_one_round_tells_many_suspects_apart():
    paths = {"all": "a>b>c>d", "one": "a>b>v>w", "alike": "c>d>x>y", "across": "a>c"}
    paths |= {f"spare{number}": [f"s{number}"] for number in range(5)}
    session = pnt.Session(model_of(paths), "track", {"fail_rate": 1e-6, "repair_rate": 0.001})
    session.tell("all", "down")
    assert [probe.name for probe in session.ask_round(2)] in (["one", "across"], ["alike", "across"])


def test_memory_stays_flat(bics):
    session, rng = pnt.Session(bics, "track"), np.random.default_rng(0)
    sizes = []
    for _ in range(4):
        patrol(session, 250, lambda probe: Measurement(probe, list(pnt.Outcome)[rng.integers(3)]))
        sizes.append(len(pickle.dumps(session.strategy)))
    assert max(sizes) < 1.2 * sizes[0]


# Results that say less, or something else, than was asked


@pytest.mark.parametrize("width", [1, 8, 64])
def test_it_seldom_asks_a_monitor_that_does_not_answer_and_sees_it_return(bics, width):
    monitor = bics.paths[0].source

    def answer(probe):
        return Measurement(probe, pnt.Outcome("unknown" if monitor in probe.path.hops else "up"))

    session = pnt.Session(bics, "track")
    later = [probe for probes in patrol(session, 40 + 160 // width, answer, width)[16:] for probe in probes]
    share = np.mean([monitor in path.hops for path in bics.paths])
    assert 0 < np.mean([monitor in probe.path.hops for probe in later]) < 0.5 * share
    assert named(session) == set()
    patrol(session, 30 if width == 1 else 8, set(), width)
    assert scores(session)[monitor] < 0.02


@pytest.mark.parametrize("says", ["unknown", "up"])
def test_a_path_that_never_tests_its_suspect_is_not_probed_for_ever(says):
    paths = {"blind": "x>y", "all": "a>x>b", **{name: [name] for name in "abcdef"}}
    session = pnt.Session(model_of(paths), "track")

    def answer(probe):
        if probe.name == "blind":
            return Measurement(replace(probe, elements=probe.elements[:0]), pnt.Outcome(says))
        return Measurement(probe, pnt.Outcome("down" if probe.name == "all" else "up"))

    counts = Counter(probes[0].name for probes in patrol(session, 200, answer))
    assert counts["blind"] < 15 <= min(counts[name] for name in "cdef")


def test_a_failed_probe_clears_what_forwarded_it():
    session = pnt.Session(model_of({"p": "a>b>c"}), "track")
    tell_in_round(session, 1, "p", "down", check=RouteCheck(("a", "b", "c"), False, forwarded=(0, 1)))
    assert scores(session) == pytest.approx({"a": 0, "b": 0, "c": 1}, abs=1e-9)


def test_a_result_counts_for_the_elements_that_it_names():
    session = pnt.Session(model_of({"p": "a>b", "q": "c>d"}), "track")
    tell_in_round(session, 1, "p", "down", elements=np.array([3]))
    assert named(session) == {"d"}


def test_a_failure_ends_where_probes_arrive_past_a_silent_hop():
    session = pnt.Session(model_of({"p": "a>b>c", "a": ["a"], "c": ["c"]}), "track")
    patrol(session, 20, {"b"}, width=3)
    assert named(session) == {"b"}
    for _ in range(4):
        session.tell("p", "up", route=["a", "*", "c"])
    assert scores(session)["b"] < 0.1


def test_a_healed_failure_is_in_doubt_and_its_paths_are_not_probed_for_ever(grid):
    script = pnt.Dynamics(timeline=[{"step": 151, "repair": ["r33"]}])
    network = pnt.Simulator(grid, np.random.default_rng(0), ["r33"], dynamics=script, heal=1)
    session = pnt.Session(grid, "track")

    probes = []
    for _ in range(150):
        network.advance()
        probes += patrol(session, 1, network.observe)[0]
    found = scores(session)
    assert max(found, key=found.get) == "r33"
    assert 0.5 < found["r33"] < 0.8
    assert np.mean(["r33" in probe.path.hops for probe in probes[50:]]) < 0.5
    network.advance()
    patrol(session, 15, network.observe)
    assert scores(session)["r33"] < 0.05


def test_a_route_that_left_a_working_element_casts_no_lasting_doubt():
    paths = {"moved": "s>a>t", "a": ["a"], "other": "s>b>t", **{name: [name] for name in "cdef"}}
    session = pnt.Session(model_of(paths), "track")
    moved = 0
    for _ in range(120):
        probe = session.ask()
        session.tell(probe, "up", route=["s", "b", "t"] if probe.name == "moved" else None)
        moved += probe.name == "moved"
    assert 0 < moved < 10
    session.tell("moved", "up", route=["s", "b", "t"])
    assert scores(session)["a"] < 0.05


# Runs that have to end


@settings(max_examples=30)
@given(networks(most_nodes=6))
def test_without_a_window_it_converges_and_scores_by_the_posterior(network):
    paths, failed = network
    session = pnt.Session(model_of(paths), "track", sliding=False)
    while probe := session.ask():
        session.tell(probe, outcome_of(probe.path.hops, failed))
    outcomes = [(name, outcome_of(hops, failed)) for name, hops in paths.items()]
    possible = worlds(paths, dict.fromkeys(session.model.elements, 0.1), outcomes)
    expected = {name: sum(p for one, p in possible.items() if name in one) for name in session.model.elements}
    assert (session.stop, scores(session)) == ("converged", pytest.approx(expected))


def test_diagnose_scores_by_the_posterior():
    result = pnt.diagnose(paths=EXAMPLE, results={"m1": "up", "m4": "down"}, strategy="track")
    assert [one.score for one in result.elements] == [one.probability for one in result.elements]
