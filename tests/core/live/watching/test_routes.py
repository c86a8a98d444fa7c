"""A watch that checks routes, on the simulated fabric."""

import pytest

import pnt_core as pnt


@pytest.fixture
def watch(discovered, monkeypatch):
    monkeypatch.setattr("pnt_core.live.watching.tracing._SECONDS_BETWEEN_TRACES", 0)

    def watch(steps, **changes):
        """The events of a watch in which each of `changes`, such as at12=..., is called before that result."""
        calls, probe = iter(range(10**6)), discovered.probe

        def counted(self, asked):
            changes.get(f"at{next(calls)}", lambda: None)()
            return probe(self, asked)

        discovered.probe = counted
        found = [
            (alert.event, *sorted(alert.elements))
            for alert in pnt.watch("c.json", steps=steps, live={"interval": 0})
        ]
        discovered.probe = probe
        return found

    return watch


def test_a_healed_link_is_announced_once_and_so_is_its_return(discovered, watch, cli):
    graph = discovered.graph
    (event, *names), *others = watch(40, at100=lambda: graph.remove_edge("s1", "l2"))
    assert (event, others, {"l2>s1", "s1>l2"} <= set(names)) == ("rerouted", [], True)
    assert cli("diagnose", "--results", "c.watch.jsonl").code == 0
    assert [event for event, *_ in watch(40, at300=lambda: graph.add_edge("s1", "l2"))] == ["repaired"]


def test_a_black_hole_that_routes_then_avoid_is_not_repaired(discovered, watch):
    discovered.holes.add("s1")
    found = watch(60, at300=lambda: discovered.graph.remove_node("s1"))
    assert [(event, "s1" in names) for event, *names in found] == [("suspect", True), ("rerouted", True)]


def test_alerts_outlive_a_new_discovery(discovered, watch):
    discovered.graph.remove_edge("s1", "l2")
    assert [event for event, *_ in watch(20)] == ["rerouted"]
    pnt.discover("c.json", aliases="aliases.csv")
    with pytest.warns(pnt.PntWarning, match="these alerts stand: rerouted"):
        assert watch(20) == []
    discovered.graph.add_edge("s1", "l2")
    assert [event for event, *_ in watch(40)] == ["repaired"]
