"""What a history makes of results and events: the figures of each pair, and the record of each incident."""

import math
import sqlite3
from contextlib import closing
from dataclasses import replace
from datetime import datetime, timedelta, timezone
from pathlib import Path

import pytest

import pnt_core as pnt
from pnt_core.journal.history.opening import open_history, summary_of
from pnt_core.journal.history.pairs import pairs_over, worst_pairs
from pnt_core.journal.history.period import DAY, Period, period_of
from pnt_core.journal.history.recorder import Recorder
from pnt_core.journal.history.store import Store
from pnt_core.network.observation import Counted, Measurement, Outcome, Probe
from pnt_core.verdict.finding import Finding
from tests.core.faults.cases import Case

ROUTES = ("a r b", "b r a", "a r t", "a u b")
HOUR = 3600
WEDNESDAY = 6 * DAY  # 1970-01-07


@pytest.fixture
def case():
    return Case(*ROUTES)


@pytest.fixture
def recorder(case):
    return Recorder(Store(), case.model)


def complaint(work, *arguments, **keywords):
    with pytest.raises(pnt.InputError) as caught:
        work(*arguments, **keywords)
    return str(caught.value)


@pytest.mark.parametrize(
    ("when", "seconds"),
    [
        (" Today ", WEDNESDAY),
        ("yesterday", WEDNESDAY - DAY),
        ("monday", WEDNESDAY - 2 * DAY),
        ("wednesday", WEDNESDAY - 7 * DAY),
        ("thursday", WEDNESDAY - 6 * DAY),
        ("1.5 h", WEDNESDAY + 8.5 * HOUR),
        ("2d", WEDNESDAY + 10 * HOUR - 2 * DAY),
        ("1800000000.5", 1_800_000_000.5),
        (5, 5),
        ("1970-01-02t01:00z", DAY + HOUR),
        (datetime(1970, 1, 2), DAY),
        (datetime(1970, 1, 2, tzinfo=timezone(timedelta(hours=1))), DAY - HOUR),
    ],
)
def test_times_are_read_in_utc(monkeypatch, when, seconds):
    monkeypatch.setattr("time.time", lambda: WEDNESDAY + 10 * HOUR)
    periods = period_of(when), period_of(until=when), period_of(day=when)
    assert periods == ((seconds, math.inf), (-math.inf, seconds), (seconds, seconds + DAY))


def test_a_bad_period_is_named():
    for flag in ("since", "until", "day"):
        assert complaint(period_of, **{flag: "soon"}).startswith(f"--{flag}: 'soon' is no time. Write it")
    assert complaint(period_of, 5, 5) == "--until must be later than --since"
    assert complaint(period_of, 5, day=5) == "--day cannot be given with --since or --until"


def figures(recorder, now=DAY):
    recorder.store.save(now)
    pairs = pairs_over(recorder.store, Period())["pairs"]
    return {
        pair["source"] + pair["target"]: (pair["availability"], pair["loss"], pair["delay_ms"])
        for pair in pairs
    }


@pytest.mark.parametrize(
    ("results", "availability"),
    [
        ({100: "up", 103: "down"}, 1 / 4),
        ({100: "down", 100.5: "up"}, 1 / 3),
        ({100: "down", 1000: "up"}, 60 / 61),
        ({100: "up", 1000: "up", 2000: "down"}, 901 / 961),
        ({100: "up", 20_000: "up", 20_001: "down"}, 7201 / 7202),
        ({100: "up", 150: "unknown", 153: "down"}, 1 / 4),
        ({100: "up", 90: "down"}, 1),
        ({100: "up", 103: "lost"}, 1 / 4),
    ],
)
def test_a_result_speaks_for_the_time_since_the_last(case, recorder, results, availability):
    lost = case.trace(case[0], "a u")
    lost = lost.of(replace(lost.probe, test=None))
    for time, outcome in results.items():
        recorder.note(lost if outcome == "lost" else case.plain(case[0], outcome), time)
    assert figures(recorder) == {"ab": (round(availability, 6), None, None)}


def test_loss_comes_from_counts_alone(case, recorder):
    results = Counted(case.probe_of(case[0]), 100, 1), case.batch("count", case[0], 9, 200)
    for seen in (*results, case.batch("sweep", case[0], 3, delivery={"delay_ms": 5}), case.trace(case[0])):
        recorder.note(seen, 60)
    assert figures(recorder) == {"ab": (None, 0.033333, None)}


def test_a_result_of_any_of_a_pairs_routes_counts_and_a_free_one_does_not(case, recorder):
    for probe in (Probe.any_of(case.model, [0, 3], "a->b", Outcome.UP), Probe("free", ())):
        recorder.note(Measurement(probe, Outcome.UP), 60)
    assert figures(recorder) == {"ab": (1, None, None)}


@pytest.mark.parametrize(("gap", "round_trips"), [(60, ["ab", "ba"]), (61, [])])
def test_two_one_way_delays_make_a_round_trip_if_they_are_close_in_time(case, recorder, gap, round_trips):
    for number, time, delay in [
        (0, 100, 5004.126),
        (1, 100 + gap, -4990),
        (2, 100, 7),
        (2, 101, 10),
        (2, 102, None),
    ]:
        recorder.note(case.batch("delay", case[number], delivery={"delay_ms": delay}), time)
    assert figures(recorder) == dict.fromkeys(round_trips, (None, None, 14.13)) | {"at": (None, None, 8.5)}


def test_the_worst_pairs_come_first_and_only_they_have_a_series():
    store = Store()
    for number in range(50):
        store.add(60, ("z", f"{49 - number:02}"), seconds=1, seconds_up=1)
    worst = [{"seconds": 2, "seconds_up": 1}, {"sent": 4, "lost": 2}, {"sent": 4, "lost": 1}]
    worst += [{"timings": 1, "delay_ms": 0.6}, {"timings": 2, "delay_ms": 0.6}]
    for name, amounts in zip("zyxwv", worst, strict=True):
        store.add(180, ("zz", name), **amounts)
    store.save(200)
    pairs = pairs_over(store, Period())["pairs"]
    assert [pair["target"] for pair in pairs[:7]] == [*"zyxwv", "00", "01"]
    assert ["series" in pair for pair in pairs] == [True] * 50 + [False] * 5
    assert worst_pairs(store, Period()) == {
        "step": 60,
        "times": [60, 120, 180],
        "pairs": pairs[:50],
        "total": 55,
    }
    assert pairs[0]["series"] == {
        "availability": [None, None, 0.5],
        "loss": [None] * 3,
        "delay_ms": [None] * 3,
    }
    assert worst_pairs(store, Period(), "y")["total"] == 1
    assert pairs_over(store, Period(1000)) == {"step": 60, "times": [], "pairs": []}


@pytest.mark.parametrize(
    ("period", "step", "times"),
    [
        (Period(600, 720), 60, [600, 660]),
        (Period(659, 721), 60, [600, 660, 720]),
        (Period(60, 7260), 60, range(60, 7260, 60)),
        (Period(60, 7261), 120, range(60, 7261, 120)),
    ],
)
def test_a_period_has_the_minutes_that_touch_it_in_at_most_120_points(period, step, times):
    store = Store()
    for minute in range(130):
        store.add(60 * minute + 30, ("a", "b"), timings=1, delay_ms=minute)
    store.save(8000)
    found = pairs_over(store, period)
    assert (found["step"], found["times"]) == (step, list(times))
    assert found["pairs"][0]["series"]["delay_ms"][1] == times[1] / 60 + (step > 60) / 2


def test_figures_are_kept_for_90_days():
    store = Store()
    store.add(10 * DAY, ("a", "b"), seconds=1)
    kept = [store.save(now) and len(pairs_over(store, Period())["pairs"]) for now in (100 * DAY, 101 * DAY)]
    assert kept == [1, 0]


def event(name, key="1", elements=("r",), **finding):
    said = {"event": name, "id": key, "elements": list(elements), "path": "p0", "summary": f"It is {name}."}
    if not finding:
        return said
    return said | {"finding": Finding("dead", tuple(elements), 1.0, "", **finding).to_dict()}


def only_incident(recorder):
    (incident,) = summary_of(recorder.store, Period())["incidents"]
    return incident


def test_an_incident_keeps_its_outline_its_events_and_the_results_that_bear_it_out(case, recorder):
    hit = {"affects": (("a", "b"),), "paths": ("p0", "p2"), "advice": "r."}
    results = [
        case.plain(case[0], "down"),
        case.plain(case[0], "up"),
        case.plain(case[1], "down"),
        case.plain(case[0], "down"),
        case.plain(case[2], "down", "no route"),
        case.batch("sweep", case[0], 1000, 2000, size=1400),
        case.trace(case[0], "a r"),
        case.trace(case[0], "a u b"),
    ]
    for time, seen in enumerate(results, 1):
        recorder.note(seen, time)
    recorder.announce(event("failed", **hit), 10)
    for time, number in [(11, 3), (95, 0)]:
        recorder.note(case.plain(case[number], "up"), time)
    recorder.note(case.plain(case[0], "down"), 96)
    recorder.announce(event("repaired"), 100)
    incident = only_incident(recorder)
    assert [(result["time"], result["path"], result["summary"]) for result in incident["results"]] == [
        (4, "p0", "down"),
        (5, "p2", "down, no route"),
        (6, "a->b", "1,000 of 2,000 lost, 1,400 bytes"),
        (7, "p0", "down, the trace stops: a > r"),
        (8, "p0", f"up, {results[-1].note}, the trace arrives: a > u > b"),
        (95, "p0", "up"),
    ]
    assert [(result["outcome"], result["hops"]) for result in incident["results"][-2:]] == [
        ("up", ("a", "u", "b")),
        ("up", None),
    ]
    outline = {
        "number": 1,
        "id": "1",
        "start": 10,
        "end": 100,
        "kind": "dead",
        "event": "failed",
        "elements": ["r"],
    }
    outline |= {"summary": "It is failed.", "state": "failed", "label": "r"}
    assert outline.items() <= incident.items()
    assert (incident["path_count"], incident["lines"]) == (
        2,
        ["Affected: traffic from a to b.", "Look at: r."],
    )
    assert incident["events"] == [
        event("failed") | {"time": 10, "state": "failed"},
        event("repaired") | {"time": 100, "state": "working"},
    ]
    assert "routes" in incident and "detail" not in incident
    recorder.note(case.plain(case[3], "down"), 101)
    recorder.announce(event("failed", "2", affects=(("a", "b"),)), 102)
    assert [result["time"] for result in recorder.store.incident(2)["detail"]["results"]] == [101]


@pytest.mark.parametrize(("delay_ms", "summaries"), [(None, []), (40, ["0 of 3 lost, round trip 1,234 ms"])])
def test_a_round_trip_bears_out_only_a_delay(case, recorder, delay_ms, summaries):
    recorder.note(case.batch("delay", case[2], delivery={"delay_ms": 1234.4}), 1)
    recorder.note(case.plain(case[2], "up"), 2)
    recorder.announce(event("slow", affects=(("a", "t"),), delay_ms=delay_ms), 3)
    recorder.note(case.plain(case[2], "up"), 4)
    recorder.announce(event("unwatched"), 5)
    assert [result["summary"] for result in only_incident(recorder)["results"]] == summaries


def test_a_long_incident_keeps_its_beginning_its_end_and_the_results_of_its_own_paths(case, recorder):
    recorder.note(case.plain(case[0], "down"), 0)
    for time in range(1, 26):
        for number in range(13 if time < 8 else 0):
            recorder.note(case.plain(case[3], "down", f"note {number}"), time)
        recorder.announce(event("failed", affects=(("a", "b"),), paths=("p0",) * 200), time)
    incident = only_incident(recorder)
    assert [told["time"] for told in incident["events"]] == [*range(1, 11), *range(16, 26)]
    times = [result["time"] for result in incident["results"]]
    assert (len(times), times[:2], times.count(1), times[-1]) == (60, [0, 1], 11, 7)
    assert (incident["path_count"], len(incident["finding"]["paths"])) == (200, 100)


@pytest.mark.parametrize(
    ("name", "elements", "kind", "label"),
    [
        ("failed", ["a>r"], "dead", "a>r"),
        ("suspect", ["a>r", "r>a", "b"], "dead", "a--r or 1 more"),
        ("flapping", ["r", "a>r", "r>a", "b"], "dead", "r or 2 more"),
        ("mtu", ["*(a~b)"], "mtu", "silent hop"),
        ("blind", [], "blind", "blind"),
    ],
)
def test_a_bare_event_gets_a_kind_and_a_label(recorder, name, elements, kind, label):
    recorder.announce(event(name, elements=elements), 5)
    recorder.announce(event("repaired", "unheard of"), 6)
    recorder.announce(event("repaired"), 4)
    incident = only_incident(recorder)
    assert (incident["kind"], incident["label"], incident["end"]) == (kind, label, 5)


def test_events_with_no_id_are_matched_by_their_places_and_sentences(recorder):
    told = [("suspect", "rs"), ("suspect", "su"), ("failed", "u"), ("repaired", "rx"), ("lossy", "")]
    for time, (name, elements) in enumerate(told):
        recorder.announce(event(name, "", elements) | {"summary": f"{elements}: {name}"}, time)
    recorder.announce(event("repaired", "", "") | {"summary": "No longer true: : lossy"}, 5)
    incidents = recorder.store.incidents(Period())
    assert [[told["time"] for told in incident["events"]] for incident in incidents] == [
        [0, 3],
        [1, 2],
        [4, 5],
    ]


def test_a_restart_agrees_with_the_journal_on_what_stands(case):
    first = Recorder(Store(Path("h")), case.model)
    for key, elements in [("kept", "r"), ("lost", "u"), ("", "b")]:
        first.announce(event("failed", key, elements), 1)
    first.store.save(2)
    second = Recorder(Store(Path("h")), case.model)
    standing = [("kept", "r", 1), ("named", "b", 1), ("early", "u", 3), ("late", "a", 99)]
    second.settle([event("failed", key, elements) | {"time": time} for key, elements, time in standing], 9)
    assert [
        (own["number"], own["id"], own["start"], own["end"]) for own in second.store.incidents(Period())
    ] == [
        (1, "kept", 1, None),
        (2, "lost", 1, 9),
        (3, "named", 1, None),
        (4, "early", 3, None),
        (5, "late", 9, None),
    ]
    assert set(second.open) == {"kept", "named", "early", "late"}


@pytest.mark.parametrize("is_saved", [False, True])
def test_incidents_are_chosen_by_their_period_and_by_a_name(recorder, is_saved):
    recorder.announce(event("failed", "standing", ["x--y"]), 5)
    for key, start in [("first", 10), ("second", 30)]:
        recorder.announce(event("failed", key, [f"r>{key}"], affects=(("a", "b"),)), start)
        recorder.announce(event("repaired", key), start + 10)
    store = recorder.store
    if is_saved:
        store.save(50)
        assert [own["id"] for own in store.incidents(Period(), most=2)] == ["standing", "second"]
    periods = Period(0, 10), Period(20, 30), Period(21, 31), Period.of_what_stands()
    assert [[own["number"] for own in store.incidents(period)] for period in periods] == [
        [1],
        [1, 2],
        [1, 3],
        [1],
    ]
    assert "detail" not in store.incidents(Period())[0] and store.incident(4) is None
    assert (store.incident(2)["id"], store.incident(2)["detail"]["path_count"]) == ("first", 0)
    chosen = (summary_of(store, Period(), name)["incidents"] for name in ("y", "first", "r>first", "b", "-"))
    assert [[own["number"] for own in found] for found in chosen] == [[1], [2], [2], [2, 3], []]
    assert {"since": 5, "until": None}.items() <= summary_of(store, Period(5)).items()
    assert summary_of(store, Period())["format"] >= 1.3


def test_a_file_that_is_no_usable_history_is_named():
    assert (Store(Path("h")).version(), Store(Path("h")).rows("SELECT 1"), Path("h").exists()) == (
        0,
        [],
        False,
    )
    Store(Path("h")).save(0)
    assert open_history(Path("h")).file == Path("h")
    with closing(sqlite3.connect("h")) as database:
        database.execute("PRAGMA user_version = 990")
    assert "99" in complaint(Store, Path("h")) and "990" not in complaint(Store, Path("h"))
    assert complaint(Store(Path("no/h")).save, 0) == "no/h: unable to open database file"
    assert complaint(open_history, Path("none")) == "none: cannot read it: No such file or directory"


def test_a_blind_watch_is_a_kind_of_its_own(recorder):
    recorder.announce(event("blind", advice="pnt."), 1)
    assert only_incident(recorder)["kind"] == "blind"


def test_an_old_incident_that_still_stands_is_not_taken_for_another(recorder):
    recorder.announce(event("failed", "old-0"), 1)
    recorder.settle([event("failed", key) | {"time": 2} for key in ("new", "old-0")], 9)
    assert {key: own["start"] for key, own in recorder.open.items()} == {"old-0": 1, "new": 2}
