"""Which readings of a history become evidence, for each basis, and how late a round trip is."""

import warnings
from dataclasses import replace

import pytest

import pnt_core as pnt
from pnt_core.diagnosis.histories import Histories, match
from pnt_core.diagnosis.round_trips import in_stretches, lateness
from pnt_core.inference.evidence import Evidence
from pnt_core.inference.window import Window, window_size
from pnt_core.network.noise import Noise
from pnt_core.network.observation import Outcome
from pnt_core.network.reading import Reading
from pnt_core.traces.matching import Matcher
from pnt_core.traces.naming import Naming
from tests.support import model_of

MODEL = model_of({"p": "a>r>b", "q": "a>r>c", "far": "e>f", "left": "g>u>h", "right": "g>v>h"})
NOISY = MODEL.with_noise(Noise(false_down=0.05, false_up=0.05))


def reading(name, result, time=None, **more):
    """`name` is a path, or two ends. `result` is an outcome, or how many packets were sent and lost."""
    where = dict(zip(("source", "target"), name.split(">"), strict=True)) if ">" in name else {"path": name}
    if isinstance(result, tuple):
        more |= {"sent": result[0], "lost": result[1]}
        result = "down" if result[0] == result[1] else "up"
    return Reading(Outcome(result), **where, time=time, **more)


def series(name, *results, start=0, **more):
    return [reading(name, result, time, **more) for time, result in enumerate(results, start)]


def histories(readings, model=MODEL):
    matcher = Matcher(model, Naming())
    return Histories(readings, match(readings, matcher), matcher)


def taken(basis, readings, model=MODEL):
    """The observations, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return getattr(histories(readings, model), basis)(), [str(warning.message) for warning in caught]


@pytest.mark.parametrize(
    ("times", "added", "lasting"),
    [
        ([10, 10], 0, False),
        ([10, 10.5], 0.5, False),
        ([10, 30, 31], 20, True),
        ([10, 10, 10, 50, 40], 30, True),
        ([10, 10, 10, 30, 50], 40, False),
        ([10, 10, 10, 31, 50], 21, True),
        ([10, 12, 10, 18], 0, False),
        ([10, 12, 10, 19], 9, False),
        ([10, 11, 16, 15], 5, True),
        ([1, *[10] * 5, 30], 20, False),
    ],
)
def test_lateness_is_over_a_low_usual_time_and_beyond_the_jitter(times, added, lasting):
    late = lateness("probe", times)
    assert (late.probe, late.added_ms, late.lasting) == ("probe", added, lasting)


def test_one_time_shows_no_lateness_and_few_times_are_their_own_stretches():
    assert lateness("probe", [10]) is None
    assert (in_stretches([1, 2]), in_stretches([4] * 29 + [90])) == ([1, 2], [4] * 10)


def test_a_path_is_late_by_its_latest_result_if_that_arrived():
    def added(*results, by_packet=False):
        readings = [
            reading("p", outcome, time, rtt_ms=rtt, rtts_ms=each) for outcome, time, rtt, each in results
        ]
        found = histories(readings).lateness(True) if by_packet else histories(readings).lateness()
        return [late.added_ms for late in found]

    assert added(("up", 2, 50, ()), ("up", 1, 10, ())) == [40]
    assert added(("up", None, 10, ()), ("down", 2, None, ()), ("up", 1, 50, ())) == [40]
    assert (
        added(("up", 1, 10, ()), ("down", 2, 50, ())) == added(("up", 1, 10, ()), ("up", 2, None, ())) == []
    )
    run = ("up", 3, 20, (10,) * 6 + (70,) * 4)
    assert (added(run), added(run, by_packet=True)) == ([], [60])
    assert added(("up", 1, 10, ()), run, by_packet=True) == [60]
    assert (
        added(("up", 1, 10, ()), run)
        == added(("up", 1, 10, ()), ("up", 2, 10, ()), run, by_packet=True)
        == [10]
    )


def test_a_late_round_trip_may_have_been_held_up_on_any_route_and_on_the_way_back():
    model = model_of({"left": "g>u>h", "right": "g>v>h", "back": "h>w>g"})
    (late,) = histories(
        [reading("g>h", "up", 1, rtt_ms=1), reading("g>h", "up", 2, rtt_ms=9)], model
    ).lateness()
    assert set(model.names(late.probe.elements)) == set("guvhw")


def test_earlier_rounds_go_back_from_the_last_result_but_one():
    readings = [*series("p", "down", "unknown", "up", "up")[::-1], *series("q", "down", "up")]
    rounds = [
        [(seen.probe.name, seen.outcome) for seen in own] for own in histories(readings).earlier_rounds(2)
    ]
    assert rounds == [[("p", "up"), ("q", "down")], [("p", "unknown")]]


def test_a_result_of_no_path_is_kept_only_if_it_is_down():
    readings = [
        reading("p", (9, 1), note="why"),
        reading("q", "up", note="so"),
        reading("x>y", "down"),
        reading("y>x", "up"),
    ]
    seen, said = taken("as_proof", readings)
    assert [(own.probe.name, own.note) for own in seen] == [
        ("p", "why"),
        ("q", "so"),
        ("x->y", "it matches no path"),
    ]
    assert (seen[0].sent, seen[0].lost, len(seen[2].probe.elements), seen[2].probe.kind) == (
        9,
        1,
        0,
        "ambiguous",
    )
    assert said == ["2 results match no path, and say nothing of any element: x->y, y->x"]


def test_readings_that_cannot_be_matched_are_named():
    with pytest.raises(pnt.InputError, match=r"^line 7: unknown path 'x'"):
        histories([reading("x", "up", place="line 7")])
    with pytest.raises(pnt.InputError, match=r"^unknown path 'x'"):
        histories([reading("x", "up")])
    with pytest.raises(pnt.InputError) as caught:
        histories([reading(f"x>{number}", "up") for number in range(4)])
    assert str(caught.value) == (
        "no result matches a path: the results are for x->0, x->1, x->2 and 1 more, and the paths are a->b, a->c, "
        "e->f and 1 more. Name the source with source=, and the addresses with aliases=."
    )
    flows = pnt.Model(pnt.PathList([pnt.Path("p", ("a", "b"), flow=pnt.Flow(1, 2))]))
    with pytest.raises(
        pnt.InputError, match=r"^the paths are single flows, .* has\. Give results by path, .*paths\.$"
    ):
        histories([reading("a>b", "up")], flows)


def test_for_a_proof_the_latest_count_of_a_path_stands():
    seen, _ = taken("as_proof", [*series("p", (5, 5), (5, 1)), reading("far", (5, 1), 0)])
    assert [(own.outcome, getattr(own, "lost", None)) for own in seen] == [("up", None), ("up", 1)]
    flows, _ = taken("as_proof", [reading("g>h", (5, 5)), reading("g>h", (5, 5))])
    assert [own.lost for own in flows] == [5, 5]


def test_a_later_up_does_not_end_an_outage_of_one_of_several_routes():
    (up, doubt), _ = taken("as_proof", series("g>h", (5, 5), (5, 0)))
    assert (up.outcome, doubt.outcome) == ("up", "unknown")
    assert doubt.note == "it was down before it was up, and the later probe may have taken another route"


@pytest.mark.parametrize(
    ("lost", "first_kept"),
    [
        ([0, 0, 0, 20, 20], 3),
        ([20, 20, 20, 0, 0], 3),
        ([0, 20, 20], 1),
        ([60, 60, 30, 30, 30, 30, 30], 2),
        ([30, 30, 30, 30, 30, 60, 60], 5),
        ([0, 0, 20, 20, 60, 60], 4),
        ([0, 0, 0, 2, 2], 0),
        ([0, 0, 50, 0, 0], 0),
        ([0, 0, 0, 0, 50], 0),
        ([0, 100], 1),
        ([100, 0], 1),
        ([0, 100, 100, 0], 3),
        ([100, 100], 0),
    ],
)
def test_counts_add_up_since_the_loss_last_changed_for_good(lost, first_kept):
    seen, said = taken("as_loss", series("p", *((100, each) for each in lost))[::-1])
    assert [own.lost for own in seen][::-1] == lost[first_kept:]
    when = f"1970-01-01T00:00:0{first_kept}+00:00"
    change = f"the loss of p changed at {when}, so {first_kept} earlier results are left out"
    assert said == ([change] if first_kept else [])


def test_after_a_change_only_the_last_loss_of_another_path_stays():
    readings = [reading("a>b", (9, 0), 1), reading("a>b", (9, 9), 5, is_dated=False, place="line 2")]
    readings += [*series("far", (9, 1), (9, 2)), reading("q", (9, 0), 2), reading("left", (9, 0))]
    seen, said = taken("as_loss", readings)
    assert [(own.probe.name, own.lost) for own in seen] == [("p", 9), ("far", 2), ("left", 0)]
    assert said == ["the loss of a->b changed at line 2, so 3 earlier results are left out"]


@pytest.mark.parametrize(
    ("flows", "kept"),
    [
        ([(3, 0), (3, 3)], 1),
        ([(3, 0), (3, 3), (3, 0)], 3),
        ([(10, 0), (10, 10), (10, 0)], 2),
        ([(10, 10), (10, 10)], 2),
    ],
)
def test_flows_on_several_routes_change_only_by_an_outage(flows, kept):
    seen, said = taken("as_loss", series("g>h", *flows, start=1))
    assert (len(seen), bool(said)) == (kept, kept < len(flows))


@pytest.mark.parametrize(
    ("result", "time", "is_kept"), [((9, 0), 1, False), ((9, 1), 1, True), ((9, 0), 3, True)]
)
def test_a_clean_count_from_before_an_outage_on_its_way_is_left_out(result, time, is_kept):
    seen, said = taken(
        "as_loss", [reading("p", result, time), reading("q", (9, 9), 2), reading("far", (9, 0), 1)]
    )
    assert [own.probe.name for own in seen] == ["p"] * is_kept + ["q", "far"]
    assert said == ["1 results are left out, since a path that shares elements with them went down later"] * (
        not is_kept
    )


@pytest.mark.parametrize(
    ("outcomes", "first_kept"),
    [
        ("uuuuuudddddd", 6),
        ("dddddduuuuuu", 6),
        ("uuuuudddddddddduuuuu", 15),
        ("uuuuuuuuuuud", 0),
        ("uuuuuuuuuudd", 0),
        ("uuuuuuuuuddd", 9),
        ("uuuuuu??????", 0),
        ("uduuuuduuudu", 0),
    ],
)
def test_noisy_results_count_since_the_last_clear_switch(outcomes, first_kept):
    words = [{"u": "up", "d": "down", "?": "unknown"}[letter] for letter in outcomes]
    seen, said = taken("as_noisy", series("far", *words), NOISY)
    assert [own.outcome for own in seen] == words[first_kept:]
    when = f"1970-01-01T00:00:{first_kept:02}+00:00"
    assert said == [f"the network changed at {when}, so {first_kept} earlier results are left out"] * bool(
        first_kept
    )


def test_a_switch_keeps_what_has_no_time_and_a_path_that_was_last_down():
    readings = series("far", *["up"] * 6, *[(3, 3)] * 6, is_dated=False, place="line 7")
    readings += [*series("p", "up", "down")[::-1], *series("q", "down", "up"), reading("left", "up")]
    seen, said = taken("as_noisy", readings, NOISY)
    assert [own.probe.name for own in seen] == ["far"] * 6 + ["p", "p", "left"]
    assert not hasattr(seen[0], "lost")
    assert said == ["the network changed at line 7, so 8 earlier results are left out"]


def test_noise_needs_results_of_one_route():
    with pytest.raises(pnt.InputError, match=r"g->h \(any of 2 routes\) may have taken several"):
        taken("as_noisy", [reading("g>h", "up")], NOISY)


def test_a_window_goes_on_from_the_evidence_that_it_holds():
    seen, _ = taken("as_proof", [reading("p", "up"), reading("far", "up")])
    window = Window.holding(evidence := Evidence(MODEL, seen[:1]))
    assert (window.evidence, window.size) == (evidence, None)
    window.extend(seen[1:])
    assert list(window.evidence.observations) == seen


def test_a_reading_with_one_end_or_with_a_known_id_is_matched_by_its_id():
    readings = [replace(reading("q", "up"), source="e"), replace(reading("e>f", "up"), path="p")]
    readings.append(replace(reading("e>f", "up"), path="other"))
    assert list(map(histories(readings).paths_of, readings)) == [(1,), (0,), (2,)]


@pytest.mark.parametrize(("outcomes", "kept"), [(["up", "down"], 1), (["down", "up"], 1), (["up", "up"], 2)])
def test_with_little_noise_one_result_is_a_switch(outcomes, kept):
    model = MODEL.with_noise(Noise(false_down=1e-6, false_up=1e-6))
    assert len(taken("as_noisy", series("far", *outcomes), model)[0]) == kept
    assert len(taken("as_noisy", series("far", outcomes[0], *outcomes), model)[0]) == (3 if kept == 2 else 1)


def test_noise_makes_a_window_longer_by_half_the_results_that_a_path_needs():
    """The cover takes all five paths, and at 5% noise a path needs four results."""
    assert (window_size(MODEL, None), window_size(NOISY, None)) == (8, 15)


def test_a_dead_count_blames_nothing_once_a_path_that_shares_its_way_has_come_back():
    readings = [reading("p", (9, 9), 1), reading("q", (9, 9), 1), reading("q", (9, 0), 2)]
    (dead, _), _ = taken("as_loss", readings)
    assert (dead.probe.name, dead.outcome, len(dead.probe.elements)) == ("p", "down", 0)


def test_the_two_directions_of_one_path_do_not_outdate_each_other():
    seen, _ = taken("as_proof", [reading("e>f", "down", 1), replace(reading("f>e", "up", 2), path="back")])
    assert [own.outcome for own in seen] == ["down", "up"]
