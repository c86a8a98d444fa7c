"""A watch keeps its own routes current, on the simulated fabric."""

from itertools import pairwise
from pathlib import Path

import pytest

import pnt_core as pnt
from pnt_core.live.watching.learner import Learner
from pnt_core.network.pairs import Pairs
from pnt_plugins.probers.network import Network

pytestmark = pytest.mark.filterwarnings("ignore::pnt_core.PntWarning")


NO_S2 = {"kind": "rerouted", "at": "s2"}


@pytest.fixture
def saving(monkeypatch):
    """A watch saves its routes only if its prober does not own up to simulated time."""
    setup = Network.setup
    monkeypatch.setattr(Network, "setup", lambda self: (setup(self), setattr(self, "virtual_time", False)))


@pytest.fixture
def growing(fabric, saving):
    """The spine s2 is new since the discovery."""
    fabric.change(NO_S2)
    fabric.discover()
    fabric.change(NO_S2 | {"end": 5})
    return fabric


def test_a_new_spine_is_saved_and_its_later_failure_is_named(growing):
    assert growing.watch(60) == []
    steps = {step for path in pnt.load_paths(paths="paths.json") for step in pairwise(path.hops)}
    assert sum("s2" in step for step in steps) == 6
    growing.change({"at": "s2"})
    assert growing.watch(20) == [("suspect", "s2")]


def test_learning_can_be_turned_off(growing):
    before = Path("paths.json").read_text()
    growing.watch(40, learn=False)
    assert Path("paths.json").read_text() == before


def test_a_network_that_stays_as_it_is_keeps_its_file(discovered, saving):
    before = Path("paths.json").stat().st_mtime_ns
    assert (discovered.watch(30), Path("paths.json").stat().st_mtime_ns) == ([], before)


def test_a_new_discovery_accepts_a_planned_change(discovered):
    discovered.change(NO_S2)
    alerts = pnt.watch("c.json", duration=40)
    assert next(alerts).event == "rerouted"
    discovered.discover()
    (ended,) = alerts
    assert (ended.event, ended.summary.startswith("Accepted as planned: ")) == ("repaired", True)
    assert pnt.diagnose(results="c.watch.jsonl").findings == []


def test_a_removed_monitor_is_no_longer_probed(discovered):
    def remove(_):
        discovered.change(fault, monitors=["h0", "h1"])

    discovered.change(fault := {"at": "l2", "start": 15})
    assert list(pnt.watch("c.json", duration=40, on_start=remove)) == []


def test_a_config_that_cannot_be_read_does_not_end_the_watch(discovered):
    discovered.change({"at": "s1", "start": 15})
    with pytest.warns(pnt.PntWarning, match="goes on as it was"):
        (alert,) = pnt.watch("c.json", duration=30, on_start=lambda _: Path("c.json").write_text("{"))
    assert alert.elements == ("s1",)


@pytest.mark.parametrize("is_removed", [False, True])
def test_a_new_discovery_ends_an_outage_only_if_every_flow_arrives(discovered, is_removed):
    discovered.change({"at": "s2"})
    alerts = pnt.watch("c.json", duration=40)
    assert "s2" in next(alerts).summary
    if is_removed:
        discovered.change(NO_S2)
    discovered.discover()
    assert any(alert.event == "repaired" for alert in alerts) == is_removed


def test_a_detour_is_not_stored_as_the_route_once_the_link_is_back(discovered):
    model = pnt.Model(pnt.load_paths(paths="paths.json"), directed=True)
    learner = Learner(model, lambda *_: iter(()), 0)
    index, path = next((place, one) for place, one in enumerate(model.paths) if "s1" in one.hops)
    detour = [hop.replace("s1", "s2") for hop in path.hops]
    seen = Pairs(model).judge(pnt.Probe.along(model, index), pnt.Outcome.UP, detour)
    learner.note(seen)
    assert (learner.revised({"s1"}), learner.revised(())) == (None, None)
    learner.note(seen)  # it has not gone back after all
    assert path.id not in {one.id for one in learner.revised(())}


def test_a_backup_link_that_falls_out_of_use_again_is_no_event(fabric):
    fabric.change(links={link: {} for link in fabric.options["links"]} | {"l0--l1": {"cost": 5}}, named=True)
    fabric.discover()
    fabric.change(*({"kind": "rerouted", "at": f"l0--s{spine}", "start": 5, "end": 50} for spine in range(3)))
    events = fabric.watch(90)
    assert (events[0][0], events[-1][0]) == ("rerouted", "repaired")
    assert not any("l0>l1" in event for event in events)


def test_no_traces_are_spent_on_showing_that_a_stored_detour_has_ended(fabric, saving):
    fabric.change(links={link: {} for link in fabric.options["links"]} | {"l0--l1": {"cost": 5}}, named=True)
    fabric.discover()
    fabric.change(*({"kind": "rerouted", "at": f"l0--s{spine}"} for spine in range(3)))
    fabric.watch(60)
    paths = pnt.load_paths(paths="paths.json")
    assert any(("l0", "l1") in pairwise(path.hops) for path in paths)
    fabric.change()
    probed = []
    assert pnt.locate("c.json", on_result=probed.append).findings == []
    assert all(seen.probe.index is not None for seen in probed)  # fresh flows are no paths


@pytest.mark.parametrize(
    ("end", "lag"), [(22, 0), (26, 0), (30, 0), (34, 0), (18, 12), (22, 12), (30, 12), (34, 12)]
)
def test_a_detour_never_becomes_the_usual_route_whenever_its_fault_ends(fabric, saving, end, lag):
    """With a `lag`, routing takes one direction back later than the other."""
    fabric.change(links={link: {} for link in fabric.options["links"]} | {"l0--l1": {"cost": 5}}, named=True)
    fabric.discover()
    ends = {"l0>s{}": end, "s{}>l0": end + lag}
    fabric.change(
        *(
            {"kind": "rerouted", "at": link.format(spine), "start": 5, "end": time}
            for link, time in ends.items()
            for spine in range(3)
        )
    )
    events = fabric.watch(110)
    assert events[-1][0] == "repaired"
    assert not any({"flapping", "l0>l1", "l1>l0"} & set(event) for event in events)
    assert not any({"l0", "l1"} == set(path.hops[1:-1]) for path in pnt.load_paths(paths="paths.json"))


def test_a_detour_is_looked_into_once_though_the_watch_learns_it(fabric):
    fabric.change(links={link: {} for link in fabric.options["links"]} | {"l0--l1": {"cost": 5}}, named=True)
    fabric.discover()
    fabric.change(*({"kind": "rerouted", "at": f"l0--s{spine}", "start": 5} for spine in range(3)))
    with pytest.warns(pnt.PntWarning, match="learnt new routes"):
        assert {event for event, *_ in fabric.watch(40)} == {"rerouted"}
    assert '"inquiry"' not in Path("c.watch.jsonl").read_text()  # new routes begin a new journal


@pytest.mark.parametrize("has_lasted", [False, True])
def test_after_an_investigation_a_move_is_stored_only_if_one_more_trace_shows_it(discovered, has_lasted):
    model = pnt.Model(pnt.load_paths(paths="paths.json"), directed=True)
    learner = Learner(model, lambda *_: iter(()), 0)
    moved = {place: path for place, path in enumerate(model.paths) if "s1" in path.hops}

    def note(index, spine):
        route = [hop.replace("s1", spine) for hop in moved[index].hops]
        learner.note(Pairs(model).judge(pnt.Probe.along(model, index), pnt.Outcome.UP, route))

    for index in moved:
        note(index, "s2")
    learner.moves_have_lasted = False
    assert learner.revised(()) is None
    note(learner.probe_from("h0").index, "s2" if has_lasted else "s1")
    assert (learner.revised(()) is not None) == has_lasted
