"""A watch that checks routes, on the simulated fabric."""

import pytest

import pnt_core as pnt


def test_a_healed_link_is_announced_once_and_outlives_a_restart_and_a_new_discovery(discovered, cli):
    discovered.change({"kind": "rerouted", "at": "s1--l2"})
    ((event, *names),) = discovered.watch(20)
    assert (event, set(names)) == ("rerouted", {"l2>s1", "s1>l2"})
    assert cli("diagnose", "--results", "c.watch.jsonl").code == 0
    discovered.discover()
    with pytest.warns(pnt.PntWarning, match="these alerts stand: rerouted"):
        assert discovered.watch(20) == []
    discovered.change()
    assert [event for event, *_ in discovered.watch(40)] == ["repaired"]


@pytest.mark.parametrize("restart", [False, True])
def test_an_alert_that_no_ping_can_disprove_ends_when_its_paths_are_back(restart):
    calls = iter(range(10**6))

    @pnt.register("ping")
    class Ping(pnt.Prober):
        def probe(self, probe):
            return "down" if next(calls) < 60 and probe.path.target == "b" else "up"

    paths = {"one": "a>x>b", "two": "a>y>b", "near": "a>c", "far": "c>d", "back": "b>c"}
    settings = {
        "paths": paths,
        "ecmp": True,
        "journal": "j",
        "live": {"prober": "ping", "rate": 1e6, "confirm": 0},
    }
    steps = (60, 30) if restart else (90,)
    found = [
        (alert.event, *alert.elements) for count in steps for alert in pnt.watch(**settings, steps=count)
    ]
    assert found == [("suspect", "x", "y"), ("repaired", "x", "y")]


@pytest.mark.filterwarnings("ignore::pnt_core.PntWarning")
def test_a_path_that_dies_on_its_detour_is_an_outage(discovered):
    detours = {f"spare--l{leaf}": {"cost": 5} for leaf in range(3)}
    cuts = [{"kind": "rerouted", "at": f"l0--s{spine}"} for spine in range(3)]
    links = {link: {} for link in discovered.options["links"]} | detours
    discovered.change(*cuts, {"at": "spare", "answers": True, "start": 30}, links=links, named=True)
    found = discovered.watch(60)
    assert [(event, "spare" in names) for event, *names in found if event != "rerouted"] == [
        ("suspect", True)
    ]
    assert not any("l0>h0" in event for event in found)  # it lies past the last answer, and is not avoided
    assert pnt.diagnose(results="c.watch.jsonl").alerts
    discovered.change(*cuts)
    assert [event for event, *names in discovered.watch(30) if "spare" in names] == ["repaired"]
