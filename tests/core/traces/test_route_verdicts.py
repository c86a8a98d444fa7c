"""A traced route against the known ones. Routes are written as their hops."""

import itertools
from dataclasses import replace

import pytest

import pnt_core as pnt
from pnt_core.network.known_routes import KnownRoutes


def traced(text):
    """A route that ends in `.` stopped there."""
    return pnt.Path(
        "s->t", tuple(text.removesuffix(".").split()), reached=not text.endswith(".") and "*?" not in text
    )


def known_routes(texts, others=(), **settings):
    paths = [replace(traced(text), id=text) for text in [*others, *texts]]
    return KnownRoutes(pnt.Model(pnt.PathList(paths), **settings), range(len(others), len(paths)))


def fits(known, seen):
    """The definition, hop by hop."""
    ours, theirs = (list(itertools.takewhile(lambda hop: hop[:2] != "*?", one.hops)) for one in (known, seen))
    if known.reached and not (len(ours) == len(theirs) if seen.reached else len(ours) > len(theirs)):
        return False
    pairs = zip(ours, theirs, strict=False)
    return all("*" in one + other or set(one.split("|")) & set(other.split("|")) for one, other in pairs)


def test_the_routes_that_fit_are_those_that_agree_hop_by_hop():
    middles = [
        " ".join(hops)
        for size in range(3)
        for hops in itertools.product(["a", "b", "*1", "a|c"], repeat=size)
    ]
    texts = [f"s {middle} {end}" for middle in middles for end in ("t", "*?x t")]
    texts = [text for text in texts if len(set(text.split())) == len(text.split())]
    known = known_routes(texts[::3] + texts[1::3], others=["x y"])
    paths = known.model.paths
    for seen in map(traced, [*texts, "s.", "s c.", "s d a t", "s a b c t"]):
        same = [index for index in known.indices if seen.reached and paths[index].hops == seen.hops]
        assert known.fitting(seen) == (same or [index for index in known.indices if fits(paths[index], seen)])


def verdict(known, text, outcome, asked=None):
    """The result in words: only what differs from a plain one along an unchanged route."""
    model = known.model
    probe = None if asked is None else pnt.Probe.along(model, model.path_index(asked))
    seen = known.judge(traced(text), pnt.Outcome(outcome), asked=probe)
    check = seen.probe.check
    assert (check.hops, check.reached) == (traced(text).hops, traced(text).reached)
    parts = {part: getattr(check, part) for part in ("forwarded", "presumed", "abandoned", "alternatives")}
    found = {part: " ".join(sorted(model.names(some))) for part, some in parts.items()}
    found |= {"changed": check.changed, "lost": check.lost, "note": seen.note}
    found[str(seen.outcome)] = " ".join(sorted(model.names(seen.probe.elements)))
    return {part: value for part, value in found.items() if value}


CHANGED = {"changed": True, "note": "the route changed"}
NEVER = {"note": "it has never reached its target"}
ONE, TWO = ["s a b t"], ["s a b t", "s a c t"]


@pytest.mark.parametrize(
    ("known", "text", "outcome", "expected"),
    [
        (ONE, "s a b t", "up", {"up": "a b s t"}),
        (ONE, "s * b t", "up", {"up": "b s t", "presumed": "a"}),
        (ONE, "s a|x b t", "up", {"up": "b s t", "presumed": "a"}),
        (["s a|x b t"], "s x b t", "up", {"up": "a|x b s t x"}),
        (["s *1 b t"], "s x b t", "up", {"up": "b s t x", "presumed": "*1"}),
        (ONE, "s a.", "up", {"up": "s t", "presumed": "a b"}),
        (["s a|x b t"], "s a|x b t", "up", {"up": "a|x b s t"}),
        (["s a|x|y b t"], "s a|x b t", "up", {"up": "a|x|y b s t"}),
        (["s *1 a *?a t"], "s x a y t", "up", {"up": "*?a a s t x y", "presumed": "*1"}),
        (
            ["s *1 *?a t", "s *2 *?a t"],
            "s x y a.",
            "unknown",
            {"unknown": "*1 *2 *?a s t", "forwarded": "s x y"},
        ),
        (ONE, "s.", "up", {"up": "s t", "presumed": "a b"}),
        (ONE, "s a b.", "down", {"down": "a b s t", "forwarded": "a s"}),
        (ONE, "s a b *?b t", "down", {"down": "a b s t", "forwarded": "a s"}),
        (ONE, "s a.", "unknown", {"unknown": "a b s t", "forwarded": "s"}),
        (ONE, "s a b t", "down", {"down": "a b s t"}),
        (ONE, "s a x t", "up", {"up": "a s t x", "abandoned": "b", **CHANGED}),
        (ONE, "s a x t", "down", {"down": "a s t x", "abandoned": "b", **CHANGED}),
        (ONE, "s a x t", "unknown", {"unknown": "a b s t", "abandoned": "b", **CHANGED}),
        (ONE, "s a new t", "down", {"unknown": "a b s t", "abandoned": "b", "lost": True, **CHANGED}),
        (ONE, "s new b t", "down", {"unknown": "a b s t", "abandoned": "a", "lost": True, **CHANGED}),
        (
            ONE,
            "s a x.",
            "down",
            {"unknown": "a b s t", "forwarded": "a s", "abandoned": "b t", "lost": True, **CHANGED},
        ),
        (TWO, "s a c t", "up", {"up": "a c s t"}),
        (TWO, "s a * t", "up", {"up": "a s t"}),
        (TWO, "s a.", "down", {"down": "a b c s t", "forwarded": "s"}),
        (TWO, "s a x t", "up", {"up": "a s t x", "abandoned": "b c", **CHANGED}),
        (["s *1 b t", "s *1 c t"], "s x * t", "up", {"up": "s t x", "presumed": "*1"}),
        (["s *1 t", "s *2 t"], "s * t", "up", {"up": "s t"}),
        (["s a *?a t"], "s a.", "down", {"unknown": "*?a a s t", "forwarded": "s", **NEVER}),
        (["s a *?a t"], "s a x t", "up", {"up": "*?a a s t x"}),
        (["s a *?a t"], "s a x y.", "unknown", {"unknown": "*?a a s t", "forwarded": "a s x"}),
        (
            ["s a *?a t"],
            "s x.",
            "down",
            {"unknown": "*?a a s t", "forwarded": "s", "abandoned": "*?a a t", **CHANGED},
        ),
        (["s a *?a t", "s b t"], "s b.", "down", {"down": "b s t", "forwarded": "s"}),
        (["s a *?a t", "s a b c d t"], "s a b c d t", "down", {"down": "a b c d s t"}),
        (["s a *?a t", "s a b c d t"], "s a * c d t", "up", {"up": "a c d s t"}),
        (["s a t", "s b u"], "s x y", "up", {"up": "s x y", **CHANGED}),
    ],
)
def test_what_a_result_speaks_of(known, text, outcome, expected):
    assert verdict(known_routes(known, others=["x y"]), text, outcome) == expected


@pytest.mark.parametrize(
    ("text", "outcome", "expected"),
    [
        ("s a b t", "up", {"up": "a b s t"}),
        ("s a * t", "up", {"up": "a s t", "presumed": "b"}),
        ("s a c t", "up", {"up": "a c s t", "abandoned": "b", **CHANGED}),
        ("s a.", "down", {"down": "a b s t", "forwarded": "s", "alternatives": "c"}),
        ("s a.", "unknown", {"unknown": "a b s t", "forwarded": "s"}),
        ("s a b.", "down", {"down": "a b s t", "forwarded": "a s"}),
        ("s a * t", "down", {"down": "a b s t"}),
    ],
)
def test_a_probe_that_was_meant_for_one_route_is_held_to_it(text, outcome, expected):
    assert verdict(known_routes(TWO), text, outcome, asked="s a b t") == expected


def test_two_flows_with_the_same_hops_are_each_unchanged():
    model = pnt.Model(pnt.PathList([pnt.Path(name, ("s", "a", "t")) for name in "pq"]))
    assert verdict(KnownRoutes(model, [0, 1]), "s a t", "up", asked="q") == {"up": "a s t"}


@pytest.mark.parametrize("outcome", ["up", "down"])
def test_a_result_keeps_what_was_asked_and_noted(outcome):
    known = known_routes(TWO)
    asked = replace(pnt.Probe.along(known.model, 1, utility=2.5), round=7)
    seen = known.judge(traced("s a c t"), pnt.Outcome(outcome), "slow", asked)
    assert (seen.probe.index, seen.probe.utility, seen.probe.round, seen.note) == (1, 2.5, 7, "slow")
    assert known.judge(traced("s a * t"), pnt.Outcome(outcome)).probe.name == "s->t (any of 2 routes)"


@pytest.mark.parametrize(
    ("elements", "expected"),
    [
        ("nodes", {"down": "b s t", "abandoned": "a"}),
        ("links", {"unknown": "a--b a--s b--t", "abandoned": "a--b a--s", "lost": True}),
        ("both", {"unknown": "a a--b a--s b b--t s t", "abandoned": "a a--b a--s", "lost": True}),
    ],
)
def test_a_failed_detour_is_blamed_only_if_all_its_elements_are_known(elements, expected):
    assert verdict(known_routes(ONE, elements=elements), "s b t", "down") == expected | CHANGED
    found = verdict(known_routes(ONE, others=["s b"], elements=elements), "s b t", "down")
    assert found["down"] == {"nodes": "b s t", "links": "b--s b--t", "both": "b b--s b--t s t"}[elements]


def test_a_trace_proves_the_links_between_routers_that_forwarded():
    found = verdict(known_routes(ONE, elements="links"), "s a b.", "down")
    assert found["forwarded"] == "a--s"


def test_a_changed_way_there_abandons_nothing_of_the_way_back():
    known = known_routes(["s a t"], others=["t b s", "s c t"], round_trip=True)
    assert verdict(known, "s c t", "up", asked="s a t") == {"up": "c s t", "abandoned": "a", **CHANGED}
    assert verdict(known_routes(TWO, round_trip=True), "s a new t", "up")["abandoned"] == "b c"
