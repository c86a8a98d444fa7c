"""The history that a journal gives by itself, as one from a release that kept none must."""

import json
import os
from pathlib import Path

import pytest

import pnt_core as pnt
from pnt_core.journal.history.opening import replay
from pnt_core.journal.history.store import Store

START = {"type": "start", "time": 1000, "window": 5}


@pytest.fixture
def journal():
    """Writes the file `j`, with a real header."""
    pnt.locate(paths={"p": "a>r>b"}, live={"prober": "simulated"}, journal="real")
    header = json.loads(Path("real").read_text().partition("\n")[0])

    def journal(*records, **more):
        Path("j").write_text("".join(json.dumps(line) + "\n" for line in (header | more, *records)))
        os.utime("j", (2000, 2000))
        return Path("j")

    return journal


def event(name, time, key):
    return {"event": name, "time": time, "id": key, "elements": ["r"], "path": "p"}


def spans(file):
    return [(own["id"], own["start"], own["end"]) for own in pnt.history(file)["incidents"]]


def test_only_a_watch_has_a_history(journal):
    Path("empty").touch()
    files = [
        lambda: Path("empty"),
        journal,
        lambda: journal(START | {"window": None}),
        lambda: journal(START),
    ]
    files += [
        lambda: journal(START, {"type": "inquiry", "time": 1001}),
        lambda: journal(events=[event("failed", 5, "1")]),
    ]
    assert [replay(file(), Store()) for file in files] == [None, None, None, 1000, 1001, 2000]


def test_the_events_before_a_rotation_and_what_stood_then_are_kept(journal):
    events = [event("failed", 10, "1"), event("repaired", 20, "1"), event("failed", 30, "2")]
    standing = {
        "standing": [["r"]],
        "incidents": [{"kind": "failed", "elements": ["r"], "id": "2", "since": 30}],
    }
    assert spans(journal(START, events=events, **standing)) == [("1", 10, 20), ("2", 30, None)]
    assert spans(journal(START, {"type": "standing", "time": 1005}, events=events, **standing))[1] == (
        "2",
        30,
        1005,
    )
    alert = {"type": "alert", **event("failed", 1005, "2"), **standing}
    assert spans(journal(START, alert)) == [("2", 1005, None)]


def test_the_results_of_the_patrol_and_of_the_search_give_figures(journal):
    results = [
        {"type": "result", "time": 1001, "path": "p", "outcome": "up"},
        {"type": "search", "time": 1004, "path": "p", "outcome": "down"},
        {"type": "count", "time": 1005, "path": "p", "outcome": "up", "sent": 10, "lost": 1},
        {"type": "search", "time": 1006, "path": "no path", "outcome": "up"},
    ]
    (pair,) = pnt.history(journal(START, *results))["pairs"]
    assert (pair["availability"], pair["loss"]) == (0.25, 0.1)


@pytest.mark.parametrize(
    ("records", "more", "words"), [([{"type": "start"}], {}, "a journal"), ([], {"format": 99}, "99")]
)
def test_a_damaged_or_newer_journal_is_named(journal, records, more, words):
    with pytest.raises(pnt.InputError, match=f"^j: .*{words}"):
        replay(journal(*records, **more), Store())
