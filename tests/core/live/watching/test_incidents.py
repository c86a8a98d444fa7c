"""How an incident opens, narrows, flaps and ends, and which results of a patrol are news."""

from dataclasses import replace

import pytest

from pnt_core.faults.catalogue import kinds_of
from pnt_core.live.watching.incidents import Incidents
from pnt_core.live.watching.news import News
from pnt_core.live.watching.rechecks import Rechecks
from pnt_core.live.watching.scheduler import Scheduler, StepClock
from pnt_core.plugins.fault_kinds import FaultKind, Hits
from pnt_core.verdict.finding import Finding
from tests.core.faults.cases import Case, claim, names

ROUTES = ("a r s b", "c r s d", "a r u b", "e v f")
FLOWS = list(Case(*ROUTES).model.flows)
WINDOW = 100


class Watch(Incidents):
    def __init__(self, **model):
        self.clock, self.case = StepClock(), Case(*ROUTES, **model)
        self.clock.sleep(7)
        super().__init__(self.clock, WINDOW)
        self.routes, self.kinds = self.case.routes, kinds_of(self.case.scope)

    def sees(self, *claims, examined=(), age=0, **how):
        self.clock.sleep(1)
        self.report(claims, self.now() - age, examined, **how)
        return self.standing[-1] if self.standing else None

    def later(self, seconds, incident, status):
        self.clock.sleep(seconds)
        self.note(incident, status)

    @property
    def events(self):
        return [alert.event for alert in self.alerts]


def said(at, *flows, kind="dead", probability=None, **more):
    finding = Finding(
        kind, tuple(at.split()), probability, f"{at} is {kind}.", paths=("p0", "p1") if at else ()
    )
    return claim(at, *(flows or FLOWS[:1]), kind=kind, finding=finding, **more)


@pytest.fixture
def watch():
    return Watch()


@pytest.mark.parametrize(
    ("fault", "event"),
    [
        (said("r", probability=1), "failed"),
        (said("r>s s>r", probability=1), "failed"),
        (said("r s", probability=1), "suspect"),
        (said("r", probability=0.99), "suspect"),
        (said("r", kind="slow"), "slow"),
        (replace(said("", kind="monitor"), kind="blind"), "blind"),
    ],
)
def test_only_one_proven_place_has_failed(watch, fault, event):
    watch.sees(fault)
    assert (watch.events, watch.alerts[0].path) == ([event], "p0" if fault.places else "")


def test_routes_may_go_around_a_place_for_half_a_minute_after_its_repair(watch):
    watch.later(100, watch.sees(said("r")), "present")
    assert watch.troubled == {("r",)}
    watch.later(1, watch.standing[0], "gone")
    watch.clock.sleep(29)
    assert (watch.standing, watch.troubled) == ([], {("r",)})
    watch.clock.sleep(2)
    assert watch.troubled == set()


def test_the_events_of_one_incident_share_an_id_and_a_start(watch):
    fault = said("r")
    watch.clock.sleep(0.12345)
    incident = watch.sees(fault)
    assert incident.since == incident.last_seen == incident.last_clear == watch.now()
    watch.later(5, incident, "unknown")
    assert watch.stands(fault) and not watch.stands(said("v", FLOWS[3]))
    watch.later(5, incident, "gone")
    common = {
        "elements": ("r",),
        "path": "p0",
        "finding": fault.finding.to_dict(),
        "id": incident.id,
        "start": 8.123,
    }
    assert [alert.to_dict() for alert in watch.alerts] == [
        common | {"event": "suspect", "summary": "r is dead.", "elapsed": 8.123},
        common | {"event": "repaired", "summary": "No longer true: r is dead.", "elapsed": 18.123},
    ]
    assert not watch.stands(fault)


def test_ids_are_short_distinct_and_the_same_in_a_repeated_rehearsal():
    def ids(pause, *faults):
        (watch := Watch()).clock.sleep(pause)
        watch.sees(*faults)
        return [alert.id for alert in watch.alerts]

    first = ids(0, said("r"), said("r", FLOWS[1], hits=Hits("c")))
    assert len(set(first)) == 2 and all(len(key) == 8 for key in first)
    assert ids(0, said("r")) == first[:1] != ids(0.5, said("r"))


@pytest.mark.parametrize(
    ("first", "second", "kept", "events"),
    [
        (said("r s"), said("r"), "r", 2),
        (said("r"), said("r s"), "r", 1),
        (said("r"), said(""), "r", 1),
        (said(""), said("r"), "r", 2),
        (said("r"), said("r"), "r", 1),
        (said("r>s"), said("r>s s>r"), "r>s s>r", 2),
        (said("r"), said("r", kind="partial"), "r", 2),
        (said("r"), said("r", hits=Hits(target="b")), "r", 2),
        (said("r"), said("r s", kind="rerouted"), "r", 1),
        (said("r", kind="rerouted"), said("r s", kind="rerouted"), "r s", 2),
        (said("r s", hits=Hits(manner="loop")), said("r", hits=Hits(manner="loop")), "r s", 1),
        (said("r", hits=Hits(manner="loop")), said("r s", hits=Hits(manner="loop")), "r s", 2),
        (said("r>s", hits=Hits(manner="loop")), said("r>s s>r", hits=Hits(manner="loop")), "r>s s>r", 2),
        (said("r s"), said("r", hits=Hits(manner="loop")), "r", 2),
    ],
)
def test_a_second_look_is_announced_only_if_it_says_more(watch, first, second, kept, events):
    incident = watch.sees(first)
    watch.sees(second)
    assert (watch.standing, names(incident.claim.places), len(watch.alerts)) == ([incident], kept, events)
    assert incident.last_seen == watch.now()


def test_a_vaguer_look_adds_its_symptoms_and_nothing_is_said_twice(watch):
    incident = watch.sees(said("r"))
    watch.sees(said("r s", FLOWS[1]))
    assert set(incident.claim.symptoms) == set(FLOWS[:2])
    for kind in ("partial", "dead", "partial"):
        watch.sees(said("r", kind=kind))
    assert watch.events == ["suspect", "partial"]


def test_a_dead_link_becomes_a_reroute_only_when_dead_links_were_looked_for(watch):
    watch.sees(said("r>s"))
    watch.sees(said("r>s", kind="rerouted"), examined=["slow"])
    assert watch.events == ["suspect"]
    watch.sees(said("r>s", kind="rerouted"), examined=["dead"])
    assert watch.events == ["suspect", "rerouted"]


def test_a_second_sign_of_a_fault_opens_no_incident(watch):
    watch.sees(said("r"))
    watch.sees(said("r"), said("r>s", kind="rerouted"))
    assert watch.events == ["suspect"]


def test_a_claim_goes_to_the_incident_with_most_of_its_symptoms(watch):
    watch.sees(said("r", FLOWS[0]), said("s", *FLOWS[1:3]))
    watch.sees(said("r s", *FLOWS))
    assert [len(incident.claim.symptoms) for incident in watch.standing] == [1, 4]


@pytest.mark.parametrize(
    ("pause", "age", "kind", "event"),
    [
        (10, 0, "dead", ["flapping"]),
        (WINDOW - 1, 0, "dead", ["flapping"]),
        (WINDOW, 0, "dead", ["suspect"]),
        (10, 0, "partial", ["partial"]),
        (10, 11, "dead", []),
    ],
)
def test_a_fault_that_is_soon_back_flaps_unless_its_results_are_older_than_the_repair(
    watch, pause, age, kind, event
):
    watch.later(50, watch.sees(said("r")), "gone")
    watch.clock.sleep(pause)
    watch.sees(said("r", kind=kind), age=age)
    assert watch.events[2:] == event


@pytest.mark.parametrize(("status", "event"), [("present", "suspect"), ("gone", "repaired")])
def test_flapping_ends_after_a_whole_window_of_one_state(watch, status, event):
    incident = watch.sees(said("r s"), flaps=True)
    watch.sees(said("r"))
    watch.later(20, incident, "present")
    watch.later(0, incident, "gone")
    watch.later(WINDOW, incident, status)
    assert [alert.summary for alert in watch.alerts] == ["r s is dead. It comes and goes."]
    assert watch.alerts[0].finding.summary == watch.alerts[0].summary
    watch.later(1, incident, status)
    assert watch.events == ["flapping", event] and watch.alerts[1].summary.endswith("r is dead.")
    watch.sees(said("r"))
    assert watch.events[2:] == ["suspect"] * (status == "gone")


def test_a_path_is_news_when_it_dies_and_a_recovery_when_it_is_back(watch):
    news, case = News(watch), watch.case
    assert not news.note(case.plain(FLOWS[0], "up")) and news.has_recovery is False
    assert news.note(case.plain(FLOWS[0], "down")) and list(news.down) == FLOWS[:1]
    assert not news.note(case.plain(FLOWS[1], "up")) and not news.has_recovery
    for flow in FLOWS[:2]:
        assert not news.note(case.plain(flow, "up")) and news.has_recovery and not news.down


def test_a_silent_monitor_is_news_once_until_it_has_answered(watch):
    news, case = News(watch), watch.case
    silence = case.unreachable(FLOWS[0], "b")
    results = [silence, case.plain(FLOWS[1], "up"), case.plain(FLOWS[0], "unknown"), silence]
    results += [case.plain(FLOWS[2], "up"), silence]
    assert list(map(news.note, results)) == [True, False, False, False, False, True]


def test_a_move_is_news_once_and_the_return_is_a_recovery(watch):
    news, case = News(watch), watch.case
    assert not news.note(case.trace(FLOWS[0])) and not news.has_recovery
    moves = [case.trace(FLOWS[0], route) for route in ("a r u b", "a r u b", "a v b")]
    assert list(map(news.note, moves)) == [True, False, True]
    assert news.note(case.trace(FLOWS[1], "c r u d")) and not news.has_recovery
    news.note(case.trace(FLOWS[0], "a r"))
    assert not news.has_recovery
    news.down.clear()
    for flow in (FLOWS[0], FLOWS[3]):
        assert not news.note(case.trace(flow)) and news.has_recovery
    assert news.note(moves[0])
    detour = moves[0].of(replace(moves[0].probe, name="p0 (detour)"))
    assert not news.note(detour)


def test_a_flow_that_is_lost_on_a_new_route_is_down_and_its_move_is_news_under_an_incident(watch):
    news = News(watch)
    watch.sees(said("r"))
    lost = watch.case.trace(FLOWS[0], "a r v")
    assert (lost.outcome, news.note(lost), news.note(lost), list(news.down)) == (
        "unknown",
        True,
        False,
        FLOWS[:1],
    )


@pytest.mark.parametrize(
    ("fault", "flaps", "is_news"),
    [
        (said("r"), False, False),
        (said("r s"), False, False),
        (said("v", FLOWS[1]), False, False),
        (said("r a"), False, True),
        (said("r a"), True, False),
        (said("v"), True, True),
        (said("s>r"), False, True),
        (said(""), False, True),
        (said("r", hits=Hits(target="b")), False, True),
        (said("r", hits=Hits(some_flows=True)), False, True),
        (said("r", FLOWS[1], kind="slow"), False, True),
        (said("r", FLOWS[1], kind="blind"), False, True),
    ],
)
def test_a_further_dead_path_is_news_unless_an_incident_accounts_for_it(watch, fault, flaps, is_news):
    incident, news = watch.sees(fault, flaps=flaps), News(watch)
    watch.clock.sleep(5)
    assert news.note(watch.case.plain(FLOWS[1], "down")) is is_news
    assert (incident.last_seen == watch.now(), list(news.down)) == (not is_news, [FLOWS[1]])


def test_a_link_with_no_direction_accounts_for_both():
    for link in ("r>s", "s>r"):
        (watch := Watch(directed=False)).sees(said(link))
        assert not News(watch).note(watch.case.plain(FLOWS[1], "down"))


@pytest.mark.parametrize(("at", "is_news"), [("r a", False), ("v", True)])
def test_a_dead_fresh_flow_is_a_lead_only_away_from_every_incident(watch, at, is_news):
    watch.sees(said(at, hits=Hits(some_flows=True)))
    news, flow = News(watch), watch.case.fresh(FLOWS[1])
    assert (news.note(watch.case.trace(flow, "c r")), flow in news.down) == (is_news, is_news)


def brief_faults(pauses, is_back=True, flows=FLOWS[:2]):
    """After each pause, some flows are down. The investigation then finds them up."""
    news = News(watch := Watch())
    for pause in pauses:
        watch.clock.sleep(pause)
        results = [watch.case.plain(flow, "down") for flow in flows] + [watch.case.plain(FLOWS[3], "up")]
        list(map(news.note, results))
        book = Case(*ROUTES).arrive(*FLOWS) if is_back is True else Case(*ROUTES).die(*flows)
        book.unconfirmed = set(flows) if is_back == "unconfirmed" else set()
        claims = list(news.brief_faults(results, book))
        assert list(news.down) == ([] if is_back is True else flows)
    return claims


def test_a_brief_fault_is_news_the_third_time_within_two_windows():
    assert not brief_faults([0, 1]) and not brief_faults([0, 1, 1], is_back=False)
    assert not brief_faults([0, WINDOW, WINDOW + 1]) and brief_faults([0, 1, 1], is_back="unconfirmed")
    (found,) = brief_faults([0, WINDOW, WINDOW])
    assert (found.kind, set(found.finding.elements), list(found.symptoms)) == (
        "dead",
        {"r", "r>s", "s"},
        FLOWS[:2],
    )
    assert found.finding.summary.endswith(" has probably failed.")
    assert found.finding.evidence == "2 paths were down for moments."
    assert brief_faults([0, 1, 1], flows=FLOWS[3:])[0].finding.evidence == "1 path was down for a moment."


def test_a_flow_that_was_down_once_does_not_shift_the_blame_for_a_fault_that_keeps_coming():
    news, book = News(watch := Watch()), Case(*ROUTES).arrive(*FLOWS)
    for flows in (FLOWS[2:3], FLOWS[:2], FLOWS[:2], FLOWS[:2]):  # the first shares only r with the others
        claims = list(news.brief_faults([watch.case.plain(flow, "down") for flow in flows], book))
    assert [set(found.finding.elements) for found in claims] == [{"r", "r>s", "s"}]


class Told(FaultKind):
    """Stands in for a kind: its recheck does `work`, and says `status`."""

    examine = explain = say = None

    def __init__(self, clock, status, work):
        self.clock, self.status, self.work, self.times = clock, status, work, []

    def recheck(self, claim, book):
        self.times.append(self.clock.now() - 8)
        self.work(book)
        yield []
        return self.status


def rechecked(monkeypatch, status, seconds, work=lambda book: None, at_once=False, watch=None):
    """The times of the rechecks of one incident, and those of the calls for a new look."""
    watch, changes = watch or Watch(), []
    monkeypatch.setitem(watch.kinds, "monitor", kind := Told(watch.clock, status, work))
    watch.sees(said("r", kind="monitor"), said("", FLOWS[3], kind="blind"))
    scheduler = Scheduler(watch.clock, overlaps=False)

    def on_change(is_repair):
        changes.append((watch.clock.now() - 8, is_repair))

    rechecks = Rechecks(scheduler, watch, lambda incident: Case(*ROUTES), None, on_change)
    rechecks.follow(at_once) if at_once else rechecks.follow()
    rechecks.follow()
    while watch.clock.now() < 8 + seconds:
        scheduler.advance(1)
    return kind.times, changes, rechecks, scheduler


def test_an_incident_is_rechecked_at_a_steady_pace_and_when_woken(monkeypatch):
    times, changes, rechecks, scheduler = rechecked(
        monkeypatch, "present", 11, lambda book: book.die(FLOWS[0])
    )
    pause = times[0]
    assert 0 < pause < 5 and times[:3] == [pause, 2 * pause, 3 * pause] and not changes
    rechecks.wake()
    scheduler.advance(0)
    assert times[-1] == 11
    assert rechecked(monkeypatch, "present", 5, at_once=True)[0][:2] == [0, pause]
    traced = rechecked(monkeypatch, "present", 30, lambda book: book.trace(FLOWS[0]))[0]
    assert traced[1] - traced[0] > 2 * pause


def test_a_slow_recheck_rests_as_long_as_it_took(monkeypatch, watch):
    times, *_ = rechecked(monkeypatch, "present", 50, lambda book: watch.clock.sleep(20), watch=watch)
    assert times[1] - times[0] == 40


def test_a_repair_ends_the_rechecks_and_asks_for_a_new_look(monkeypatch, watch):
    times, changes, *_ = rechecked(monkeypatch, "gone", 20, watch=watch)
    assert (len(times), changes, watch.events[-1]) == (1, [(times[0], True)], "repaired")


def test_a_recheck_of_what_has_changed_meanwhile_repairs_nothing(monkeypatch, watch):
    def change(book):
        watch.standing[0].claim = said("s", kind="monitor")

    assert len(rechecked(monkeypatch, "gone", 20, change, watch=watch)[0]) == 2


@pytest.mark.parametrize(
    "work", [lambda book: book.die(FLOWS[0]), lambda book: book.trace(FLOWS[0], "a r u b")]
)
def test_a_recheck_that_cannot_tell_asks_for_a_look_ever_more_seldom(monkeypatch, work):
    times, changes, *_ = rechecked(monkeypatch, "unknown", 260, work)
    gaps = [later[0] - earlier[0] for earlier, later in zip(changes, changes[1:], strict=False)]  # noqa: RUF007
    assert changes[0] == (times[0], False) and gaps[0] == times[1] - times[0]
    assert gaps == sorted(gaps) and gaps[-2] == gaps[-1] > 4 * gaps[0]
    assert not rechecked(monkeypatch, "unknown", 10)[1]
