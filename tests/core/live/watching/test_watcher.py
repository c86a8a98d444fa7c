"""What the patrol, its investigations and the search send and announce, on a small simulated network."""

from dataclasses import replace
from functools import cache
from itertools import groupby

import pytest

import pnt_core as pnt
from pnt_core.files.settings import configured
from pnt_core.live.probing import Probing
from pnt_core.live.watching import watcher as watching
from pnt_core.live.watching.incidents import Incidents
from pnt_core.live.watching.scheduler import Scheduler, StepClock
from pnt_core.loop.session import QuietSession
from pnt_core.network.observation import Counted
from pnt_core.verdict.finding import Finding
from tests.core.faults.cases import claim, places
from tests.support import EXAMPLE

NETWORK = {"links": ["a--r", "r--s", "r--u", "s--v", "u--v", "v--b"], "monitors": ["a", "b"]}
pytestmark = pytest.mark.filterwarnings("ignore::pnt_core.PntWarning")


@cache
def discovered():
    return pnt.discover(live={"prober": "network", "options": NETWORK})


class Watch:
    """A watcher, with all that it records. `looks` and `searches` are the sessions of its investigations."""

    def __init__(self, faults, live, looks_first, settings):
        live = {"prober": "network", "options": NETWORK | {"faults": faults}} | live
        with configured(None, {"directed": True, "parallel": 4, "live": live} | settings) as given:
            paths = discovered() if live["prober"] == "network" else pnt.load_paths(paths=EXAMPLE)
            self.probing = Probing(given.config, paths)
        dispatcher, self.flows = self.probing.dispatcher, list(self.probing.model.flows)
        self.clock = dispatcher.clock if dispatcher.is_live else StepClock()
        self.scheduler, self.incidents = Scheduler(self.clock, dispatcher.is_live), Incidents(self.clock, 60)
        self.patrolled, self.aside, self.starts, self.concluded, self.looks, self.searches = (
            [],
            [],
            [],
            [],
            [],
            [],
        )
        self.script = {}
        """Under `looks` or `searches`, what each of them states in turn. It then sends nothing."""
        self.looks_first, self.watcher = looks_first, None

    def run(self, until):
        if not self.watcher:
            self.watcher = watching.Watcher(self.probing, None)
            self.watcher.start(self.scheduler, self.incidents, self, self.looks_first)
            assert (self.watcher.is_patrolling, self.watcher.steps) == (not self.looks_first, 0)
        for _ in range(5000):
            if self.clock.now() >= until:
                return self
            self.scheduler.advance(until - self.clock.now())
        raise AssertionError("no time passes")

    def of_patrol(self, seen):
        self.patrolled.append((self.clock.now(), seen))

    def of_search(self, seen):
        self.aside.append((self.clock.now(), seen))

    def fresh_start(self, results):
        self.starts.append(results)

    def searched(self, session):
        self.concluded.append(self.clock.now())

    @property
    def events(self):
        return [alert.event for alert in self.incidents.alerts]


@pytest.fixture
def watch(monkeypatch):
    watches = []

    class Noted(QuietSession):
        def __init__(self, *arguments, **keywords):
            super().__init__(*arguments, **keywords)
            watch, which = watches[-1], "looks" if "sliding" in keywords else "searches"
            self.began, self.given = watch.clock.now(), []
            self.says = watch.script[which].pop(0) if watch.script.get(which) else None
            getattr(watch, which).append(self)

        def restore(self, results):
            self.given = list(results)
            super().restore(self.given)

        def ask_round(self, width):
            self.width = width
            if self.says is None:
                return super().ask_round(width)
            self.book.stated = [own for own in self.says if own.cost is None]
            self.book.stated += (doubted := [own for own in self.says if own.cost])
            self.book.unconfirmed = {flow for own in doubted for flow in own.symptoms}
            return []

    def watch(*faults, looks_first=True, config=None, **live):
        discovered()
        monkeypatch.setattr(watching, "QuietSession", Noted)
        watches.append(Watch(faults, live, looks_first, config or {}))
        return watches[-1]

    yield watch
    for own in watches:
        own.scheduler.close()
        own.probing.close()


def rounds_of(watch):
    """The number of each round, with the time at which it ended."""
    return {seen.probe.round: time for time, seen in watch.patrolled}


def purposes(results):
    return {getattr(seen.probe.test, "purpose", None) for _, seen in results} - {None}


@pytest.mark.parametrize(
    ("live", "config", "interval"),
    [({}, {}, 1), ({"interval": 0.5}, {}, 0.5), ({}, {"parallel": 2}, 1), ({}, {"parallel": 1}, 0)],
)
def test_a_healthy_patrol_keeps_its_interval_and_looks_into_nothing(watch, live, config, interval):
    own = watch(looks_first=False, config=config, **live).run(3.2 if interval else 0.3)
    rounds = rounds_of(own)
    assert list(rounds) == list(range(1, own.watcher.steps + 1)) and own.watcher.interval == interval
    assert rounds[3] - rounds[2] == pytest.approx(interval, abs=0.05)
    assert (own.looks, own.searches, own.starts, own.events, own.watcher.strategy) == (
        [],
        [],
        [],
        [],
        "track",
    )
    assert own.watcher.patrol.probes == len(own.patrolled)


def test_the_search_waits_while_news_is_looked_into_and_traces_nothing_that_is_up(watch):
    own = watch({"at": "r>s", "start": 2}, find="partial", flows=1, loss_interval=0.5, looks_first=False).run(
        1.9
    )
    assert own.searches[0].name == own.searches[1].name != "pop"
    assert own.aside and not any(seen.probe.check for _, seen in own.aside)
    look, announced = own.run(12).looks[0], own.incidents.alerts[0].elapsed
    assert look.name == own.searches[0].name
    assert not [time for time, _ in own.aside if look.began + 3 < time < announced]
    assert own.aside[-1][0] > announced


def test_the_first_look_traces_nothing_that_is_up_and_each_investigation_has_its_own_seed(watch):
    own = watch(find="partial", flows=1, loss_interval=2, config={"seed": 7}).run(4)
    (look,), (first, second) = own.looks, own.searches
    assert look.book.results and not any(seen.probe.check for seen in look.book.results)
    assert [session.book.window.seed for session in (look, first, second)] == [7, 8, 9]
    assert (look.book.scope.find, first.book.scope.find, look.width, first.width) == ((), ("partial",), 4, 2)
    assert look.book.window.size is None and look.book.means.confirms and first.book.means.batches
    assert (purposes(own.patrolled), purposes(own.aside), own.starts) == (set(), {"sweep"}, [])
    assert second.began == pytest.approx(own.concluded[0] + 2)


def test_a_static_strategy_is_refused_and_a_window_chooses_the_papers(watch):
    with pytest.raises(
        pnt.InputError, match=r"^strategy 'pop' is static, and watching needs a dynamic one: "
    ):
        watch(config={"strategy": "pop"}).run(0)
    own = watch(config={"options": {"window": 30}}).run(0.5)
    assert (own.watcher.strategy, own.watcher.patrol.window, own.looks[0].name) == ("dpop", 30, "dpop")


def test_a_greedy_patrol_that_never_converges_is_checked_every_three_windows(watch):
    config = {"strategy": "dface", "options": {"window": 2}, "parallel": 1}
    own = watch(prober="simulated", options={"failures": 0}, looks_first=False, config=config)
    own.script["looks"] = [[]] * 9
    own.run(22)
    assert [look.began for look in own.looks] == [7, 14, 21]
    assert list(rounds_of(own).values())[:3] == [1, 2, 3]


def test_news_is_looked_into_with_its_results_and_a_repair_with_the_other_incidents_witnesses(watch):
    own = watch({"at": "r>s", "start": 1.5, "end": 35}, {"at": "v>u", "start": 1.5}).run(34)
    news = own.looks[1]
    assert {seen.outcome for seen in news.given} == {"down"}, "the others may be from before the fault"
    down = {news.book.reach.traffic_of(seen.probe) for seen in news.given if seen.outcome == "down"}
    assert set(news.book.leads) == down and len(own.incidents.standing) == 2
    assert all(seen.probe.check for seen in news.given if seen.outcome == "down")
    assert purposes(own.aside) == {"confirm"}
    looks = len(own.looks)
    own.run(40)
    (standing,) = own.incidents.standing
    assert own.events[-1] == "repaired" and len(own.looks) == looks + 1
    assert set(list(standing.claim.symptoms)[:4]) <= set(own.looks[-1].book.leads)
    assert [number for number, _ in groupby(seen.probe.round for _, seen in own.patrolled)] == list(
        range(1, own.watcher.steps + 1)
    )


def test_once_routes_have_changed_only_traced_results_count(watch):
    own = watch({"at": "r--s", "kind": "rerouted", "start": 0.5}, {"at": "v>b", "start": 40}).run(44)
    moves, later = own.looks[1], own.looks[-1]
    assert own.events[0] == "rerouted" and 0 < len(moves.given) < own.starts[0]
    assert all(seen.probe.check for seen in moves.book.results if not seen.probe.test)
    assert moves.book.announced == []
    assert all(later.book.is_announced("rerouted", place) for place in places("r>s s>r"))
    assert any(seen.outcome == "down" for seen in later.given)
    assert all(seen.probe.check for seen in later.given if seen.outcome == "up")


def said(own, at, kind="dead", alarming=True, **more):
    return claim(
        at,
        own.flows[0],
        kind=kind,
        finding=Finding(kind, tuple(at.split()), None, "", alarming=alarming),
        **more,
    )


@pytest.mark.parametrize(
    ("stated", "events", "looks"),
    [
        ([{"at": "r"}], ["suspect"], 1),
        ([{"at": "r", "alarming": False, "kind": "rerouted"}], ["rerouted"], 1),
        ([{"at": "r", "alarming": False, "kind": "slow"}], [], 1),
        ([{"at": "r", "cost": 1}], [], 1),
        ([{"at": "b", "kind": "monitor"}, None], [], 2),
        ([{"at": "b", "kind": "monitor"}] * 2, ["monitor"], 2),
        ([{"at": ""}] * 2, ["suspect"], 2),
        ([{"at": ""}, {"at": "b", "kind": "monitor"}, {"at": ""}, None], [], 4),
    ],
)
def test_what_was_not_challenged_is_announced_only_if_the_next_look_agrees(watch, stated, events, looks):
    own = watch(interval=0.1)
    own.script["looks"] = [[said(own, **how)] if how else [] for how in stated]
    own.run(0.6)
    assert (own.events, len(own.looks)) == (events, looks)


def test_a_search_repeats_itself_at_once_for_what_it_has_seen_once(watch):
    own = watch(find="slow", looks_first=False)
    own.script["searches"] = [[said(own, "", "slow")]] * 2 + [[]]
    own.run(0.5)
    assert (own.events, own.concluded, own.looks) == (["slow"], [0, 0], [])


def test_the_search_begins_anew_when_a_fault_is_announced_and_when_it_ends(watch):
    own = watch({"at": "r>s", "start": 0.5, "end": 18}, find="slow", loss_interval=100)
    own.script["searches"] = [[]] * 9
    own.run(24)
    assert len(own.events) == 2 and len(own.searches) == 3
    assert all(
        0 <= search.began - alert.elapsed < 3
        for search, alert in zip(own.searches[1:], own.incidents.alerts, strict=True)
    )


def test_a_standing_incident_is_rechecked_at_once_with_the_configs_size(watch):
    own = watch({"at": "v>b", "kind": "mtu"}, size=1450, looks_first=False)
    own.incidents.routes, own.incidents.kinds = None, {}
    own.incidents.report([said(own, "v>b", "mtu")], 0, ())
    own.run(1.9)
    assert {seen.size for _, seen in own.aside} == {1450} and own.events == ["mtu"]


def test_plain_counts_are_searched_and_rechecked_by_counting_and_must_be_seen_twice(watch):
    own = watch(prober="simulated", options={"failures": 0}, loss=0.2, loss_interval=0, looks_first=False)
    lossy = said(own, own.probing.model.paths[0].hops[1], "lossy")
    own.script["searches"] = [[replace(lossy)], [replace(lossy)], *[[]] * 9]
    own.run(0.5)
    assert own.events == [] and own.searches[0].book.window.evidence.goal.smallest == 0.2
    own.run(3.5)
    assert (own.events, own.concluded[:3]) == (["lossy", "repaired"], [0, 1, 2])
    assert [(type(seen), seen.sent) for _, seen in own.aside] == [(Counted, 14)]
    assert not any(isinstance(seen, Counted) for _, seen in own.patrolled)


def test_a_recheck_with_plain_probes_traces_them_all(watch):
    own = watch(looks_first=False)
    own.probing.means = replace(own.probing.means, flows=None, batches=False)
    own.incidents.routes, own.incidents.kinds = None, {}
    own.incidents.report([said(own, "r")], 0, ())
    own.run(0.9)
    assert [bool(seen.probe.check) for _, seen in own.aside] == [True] and own.events[-1] == "repaired"


def test_a_look_tries_the_witnesses_of_lost_flows_and_knows_what_is_avoided(watch):
    own = watch(config={"seed": 3, "strategy": "dpop", "options": {"window": 30}})
    standing = said(own, "r>s", "rerouted"), replace(said(own, "v"), symptoms={own.flows[1]: 1})
    own.incidents.routes, own.incidents.kinds = None, {}
    own.incidents.report(standing, 0, ())
    own.script["looks"] = [[]]
    (look,) = own.run(0.001).looks
    assert (look.book.leads, look.book.announced) == ([own.flows[1]], list(standing))
    assert look.strategy.options.window == 30 and own.watcher.patrol.book.window.seed == 3


@pytest.mark.parametrize(("second", "events"), [("b", ["monitor"]), ("a", [])])
def test_a_vague_look_at_a_standing_fault_needs_no_second(watch, second, events):
    own = watch(interval=0.1)
    own.script["looks"] = [[said(own, "b", "monitor")], [said(own, second, "monitor")], []]
    assert own.run(0.25).events[:1] == events
    own = watch(interval=0.1)
    own.incidents.routes, own.incidents.kinds = None, {}
    own.incidents.report([said(own, "r")], 0, ())
    own.script["looks"] = [[replace(said(own, ""), symptoms=dict.fromkeys(own.flows[:2], 1))]]
    assert list(own.run(0.001).incidents.standing[0].claim.symptoms) == own.flows[:2]


def test_a_fault_that_every_look_misses_is_announced_as_flapping(watch):
    own = watch(
        *({"at": "v>b", "start": start, "end": start + 4} for start in (1, 11, 21)), looks_first=False
    )
    own.run(30)
    assert own.events == ["flapping"] and own.incidents.alerts[0].elapsed > 21


def test_a_search_for_kinds_counts_no_plain_probes(watch):
    own = watch(find="partial", flows=1, loss=0.2, looks_first=False).run(1.5)
    assert own.searches[0].loss is None and not any(isinstance(seen, Counted) for _, seen in own.aside)


def test_a_search_that_was_cut_short_is_followed_by_a_whole_one(watch):
    own = watch({"at": "r>s", "kind": "lossy", "loss": 0.3}, find="lossy", loss_interval=1).run(40)
    books = [search.book for search in own.searches[:3]]
    assert [(book.may_cut_short, book.was_cut_short) for book in books] == [
        (True, True),
        (False, False),
        (True, False),
    ]
    assert own.events == ["lossy"]
