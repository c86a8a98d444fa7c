"""Routers, links, switches and ways back, as routes show them and as findings name them."""

from dataclasses import replace

import pytest

from pnt_core.faults.hidden import guessed_aliases, with_shared_faults_joined
from pnt_core.faults.phrases import advice, element_names, paths_that, places_in_words, where_traces_stop
from pnt_core.faults.reach import Sighting
from pnt_core.faults.ways_back import WaysBack
from pnt_core.network.route_map import RouteMap, fits
from pnt_core.network.routers import Routers, TracedHops, routers_of
from pnt_core.network.segments import segments_in
from pnt_core.plugins.fault_kinds import Hits
from pnt_core.verdict.finding import Finding
from tests.core.faults.cases import Case, both_ways, claim, hops, names, places
from tests.support import model_of

LAN = both_ways("a r s b", "a r u c", "b s u c")
CABLES = ("a r s[10.0.0.1] b", "a r s[10.0.0.5] b", "b s r a")
# Three routers in a row, each answering from the address by which the packet came in.
INBOUND = ("a 10.0.1.1 10.0.0.2 10.0.0.6 b", "b 10.0.2.1 10.0.0.5 10.0.0.1 a")


def groups(*routes):
    found = {}
    for hop, router in routers_of(Case(*routes).model.paths).items():
        found.setdefault(router, set()).add(hop)
    return {router: own - {router} for router, own in found.items() if len(own) > 1}


@pytest.mark.parametrize(
    ("routes", "found"),
    [
        (INBOUND, {"10.0.0.1": {"10.0.1.1"}, "10.0.0.2": {"10.0.0.5"}, "10.0.0.6": {"10.0.2.1"}}),
        (
            ("a 10.0.1.1 10.0.0.1 10.0.0.3 b", "b 10.0.2.1 10.0.0.2 10.0.0.0 a"),
            {"10.0.0.0": {"10.0.1.1"}, "10.0.0.1": {"10.0.0.2"}, "10.0.0.3": {"10.0.2.1"}},
        ),
        (
            ("a 10.0.1.1 10.0.3.2 10.0.4.6 b", "b 10.0.2.1 10.0.5.5 10.0.6.1 a"),
            {"10.0.1.1": {"10.0.6.1"}, "10.0.2.1": {"10.0.4.6"}},
        ),
        (("a 10.0.1.1 10.0.3.1 b", "c 10.0.2.1 10.0.4.1 b"), {"10.0.3.1": {"10.0.4.1"}}),
        (("a 10.0.1.1 10.0.3.1 b", "a 10.0.1.1 10.0.4.1 b"), {}),
        (("a 10.0.1.1 10.0.3.1 r b", "c 10.0.2.1 10.0.3.1 r b"), {"10.0.1.1": {"10.0.2.1"}}),
        (("a 10.0.1.1 r b", "a 10.0.2.1 r b", "b r 10.0.3.1 a"), {}),
        (("a 10.0.1.1 10.0.2.1 b", "b 10.0.1.1 10.0.2.1 a"), {}),
        (CABLES, {"s": {"s[10.0.0.1]", "s[10.0.0.5]"}}),
        (("a r[10.0.1.1] s b", "b s 10.0.0.1 a"), {"r": {"r[10.0.1.1]", "10.0.0.1"}}),
        (("a r *1 s b", "c r *2 u d", "e v *3 u d", "f w *4 x g"), {"*1": {"*2", "*3"}}),
        (("a r *1 *2 s b", "c r *3 *4 u d"), {"*1": {"*3"}, "*2": {"*4"}}),
        (("a r *?1 b", "b s *?2 a", "c r *?3 d", "e v *?4 b"), {"*?1": {"*?2", "*?3"}}),
    ],
)
def test_addresses_are_one_router_where_the_routes_show_it(routes, found):
    assert groups(*routes) == found


def test_paths_without_flows_join_only_the_ports_of_a_named_router():
    model = model_of({"p": "a>r[10.0.0.1]>10.0.3.1>b", "q": "c>10.0.4.1>b"})
    assert routers_of(model.paths) == {"r[10.0.0.1]": "r"}
    assert RouteMap(model).segments(places("a>r")) == []


def test_hops_that_the_routes_tell_apart_are_never_merged():
    routes = [
        "a 10.0.0.1 10.0.1.1 b",
        "a 10.0.0.1 10.0.2.1 b",
        "c 10.0.3.1 d",
        "d 10.0.3.1 c",
        *both_ways("e x f"),
    ]
    traced = TracedHops(list(map(hops, routes)))
    assert (traced.whole, traced.beside["10.0.1.1"]) == ({*"cdefx", "10.0.3.1"}, {"a", "10.0.0.1", "b"})
    assert traced.distances["10.0.1.1"] == {"a": {2}, "b": {1}}
    routers = Routers(traced, [])
    assert not routers.merge(["10.0.0.1", "10.0.1.1"]) and not routers.merge(["10.0.3.1", "x"])
    assert not routers.has_met_siblings
    assert not routers.merge(["10.0.1.1", "10.0.2.1"]) and routers.has_met_siblings
    assert [routers.lie_alike("10.0.1.1", other) for other in ("10.0.2.1", "10.0.0.1", "x")] == [
        True,
        False,
        False,
    ]
    assert routers.merge(["10.0.2.1", "x"]) and routers.lie_alike("10.0.1.1", "x")
    assert routers.names() == {"10.0.2.1": "x", "x": "x"}


def test_two_next_hops_whose_other_ends_one_asker_sees_are_parallel_links():
    routes = [f"a 10.0.1.1 10.0.0.{end} b" for end in (2, 6)] + [
        f"b 10.0.2.1 10.0.0.{end} a" for end in (1, 5)
    ]
    assert groups(*routes) == {"10.0.0.1": {"10.0.0.5", "10.0.1.1"}, "10.0.0.2": {"10.0.0.6", "10.0.2.1"}}


def test_a_triangle_that_no_route_crosses_twice_may_be_a_switch():
    found = {frozenset(segment) for segment in segments_in(map(hops, LAN))}
    stars = [f"{hub}>{one} {hub}>{other}" for hub, one, other in ("rsu", "sru", "urs")]
    stars += [star[::-1] for star in stars] + [f"{star} {star[::-1]}" for star in stars]
    assert found == {frozenset(places(text)) for text in [*stars, "r>s s>r r>u u>r s>u u>s"]}
    assert segments_in(map(hops, [*LAN, "a r s u c"])) == []
    one_way = segments_in(map(hops, ["a r s b", "a r u c", "b s u c"]))
    assert set(map(names, one_way)) == {"r>s r>u", "s>u r>s", "r>u s>u", "r>s r>u s>u"}


@pytest.mark.parametrize(
    ("seen", "reached", "does_fit"),
    [
        ("a r x b", True, True),
        ("a * s", False, True),
        ("a u|r", False, True),
        ("a u", False, False),
        ("a r s", True, False),
        ("a r s b c", False, False),
    ],
)
def test_a_trace_fits_a_route_wherever_both_have_an_answer(seen, reached, does_fit):
    assert fits(hops(seen), hops("a r *1 b"), reached) is does_fit


def test_parallel_cables_are_links_of_their_own():
    routes = Case(*CABLES).routes
    assert names(routes.along(hops(CABLES[1]))) == "a a>r r r>s[10.0.0.5] s s>b b"
    assert names(routes.opposites(("s", "r"))) == "r>s[10.0.0.1] r>s[10.0.0.5]"
    assert (names(routes.opposites(("r", "s[10.0.0.1]"))), routes.ends(("r", "s[10.0.0.1]"))) == (
        "s>r",
        {"r", "s"},
    )
    assert list(routes.next_hops("r")) == ["s[10.0.0.1]", "s[10.0.0.5]", "a"]
    assert list(routes.onward("s", "b")) == [("s[10.0.0.1]", "b"), ("s[10.0.0.5]", "b")]


def test_a_later_trace_finds_the_silent_hop_that_discovery_numbered():
    routes = Case("a r *(r~s)#1 s b", "a r *?(r~c) c").routes
    assert (routes.router("*(r~s)"), routes.router("*(x~y)")) == ("*(r~s)#1", "*(x~y)")
    assert list(routes.next_hops("r")) == ["*(r~s)#1"]
    assert RouteMap(routes.model, {"s": "r"}).router("s") == "r"


@pytest.mark.parametrize(
    ("model", "can_fail", "link", "unseen"),
    [
        ({}, [True, True], ["r>s"], ["r>x"]),
        ({"directed": False}, [True, True], ["r--s"], ["r--x"]),
        ({"elements": "links"}, [False, True], ["r>s"], ["r>x"]),
        ({"elements": "nodes"}, [True, False], ["r", "s"], ["r", "x"]),
    ],
)
def test_a_place_is_named_by_the_elements_of_the_model(model, can_fail, link, unseen):
    routes = Case("a r s b", **model).routes
    assert list(map(routes.can_fail, places("r r>s"))) == can_fail
    assert list(map(routes.names, places("r r>s r>x"))) == [["r"], link, unseen]
    assert element_names(routes, places("r>s r")) == tuple(dict.fromkeys([*link, "r"]))
    assert (routes.elements(("s", "r")) == routes.elements(("r", "s"))) == (link != ["r>s"])


def test_an_address_stands_for_its_link_where_only_nodes_can_fail():
    routes = Case(*INBOUND, elements="nodes", priors={"10.0.0.5": 0.3, "a": 0.01}).routes
    assert (routes.names(("10.0.0.1", "10.0.0.2")), routes.far_hops(("10.0.0.6", "10.0.0.2"))) == (
        ["10.0.0.2"],
        {"10.0.0.5"},
    )
    assert list(map(routes.prior, places("10.0.0.2 10.0.0.1>10.0.0.2 x"))) == [0.3, 0.1, 0.01]


def test_a_group_and_a_way_back_are_on_the_way_of_a_flow():
    case = Case("a r s b", "c u d", groups={"duct": ["r--s", "u"]}, round_trip=True)
    routes = case.routes
    assert list(map(names, routes.candidates(places("s>r r u")))) == ["s>r", "duct", "r", "u"]
    assert [routes.flows_through(place) for place in places("duct s>r x")] == [
        [case[0], case[1]],
        [case[0]],
        (),
    ]
    assert [places_in_words(routes, places(text)) for text in ("duct", "duct r")] == [
        "duct",
        "the group duct or r",
    ]


def on_a_lan(r, s, u):
    return [
        f"a r s[{s}] b",
        f"a r u[{u}] c",
        f"b s u[{u}] c",
        f"b s r[{r}] a",
        f"c u r[{r}] a",
        f"c u s[{s}] b",
    ]


WHOLE = "r>s s>r r>u u>r s>u u>s"


@pytest.mark.parametrize(
    ("routes", "at", "words"),
    [
        (LAN, "s>r", "the link from s to r"),
        (LAN, "s>r a r>s", "the link between s and r or a"),
        (LAN, "a r>s r>u b", "a, the link of r to a switch or tunnel that it shares with s and u or b"),
        (LAN, WHOLE, "the switch or tunnel between r, s and u"),
        (on_a_lan("10.0.0.1", "10.0.0.2", "10.0.0.3"), WHOLE, "the segment 10.0.0.0/29 between r, s and u"),
        (on_a_lan("10.0.0.1", "10.0.0.200", "10.0.0.3"), WHOLE, "the segment 10.0.0.0/24 between r, s and u"),
        (on_a_lan("10.0.0.1", "10.0.1.2", "10.0.0.3"), WHOLE, "the switch or tunnel between r, s and u"),
        (INBOUND, "10.0.0.2", "the router that answers as 10.0.0.2 and 10.0.0.5"),
        (INBOUND, "10.0.0.2 a", "10.0.0.2 or a"),
        (CABLES, "s", "s"),
    ],
)
def test_places_in_words(routes, at, words):
    assert places_in_words(Case(*routes).routes, places(at)) == words


def test_all_of_some_links_are_no_switch_and_a_link_may_have_no_direction():
    assert (
        places_in_words(Case(*LAN).routes, places("r>s r>u"), "and")
        == "the link from r to s and the link from r to u"
    )
    assert places_in_words(Case(*LAN, directed=False).routes, places("s>r")) == "the link between r and s"


def test_advice_names_the_likeliest_place():
    flows, paths = Case(*LAN).routes, RouteMap(model_of({"p": "a>r>s"}))
    assert advice(flows, places("r s"), "the load of ") == "the load of r, first."
    assert advice(paths, places("r>s s>r")) == "the ports of r and s that face each other."
    assert (
        advice(flows, places("r>s"))
        == "the ports of r and s that face each other, and any switch or tunnel between them."
    )


def test_each_place_gets_a_name_before_any_gets_a_second():
    routes = Case(*INBOUND).routes
    assert element_names(routes, places("10.0.0.2 10.0.0.6 a")) == ("10.0.0.2", "10.0.0.6", "a", "10.0.0.5")
    assert element_names(routes, places("a b c d 10.0.0.2")) == (*"abcd", "10.0.0.2")
    assert element_names(routes, ()) == ()


def test_a_finding_shows_paths_and_the_traces_of_other_flows():
    case = Case("a r s b", "a r s c")
    traced, untraced = case.fresh(case[0]), case.fresh(case[0], 1)
    case.trace(traced, "a r")
    case.trace(case[0], "a r")
    lost = claim("r", case[0], case[1], traced, untraced, probability=0.9, measures={"old": 1})
    assert case.finding(lost, "fails", evidence=" So. ", look_at="the fans of ", new=2) == Finding(
        *("dead", ("r",), 0.9, "r fails.", (("a", "b"), ("a", "c")), "So.", "the fans of r."),
        paths=("p0", "p1", traced.name),
        traces=((traced.name, ("a", "r")),),
        measures={"old": 1, "new": 2},
    )
    assert case.finding(claim("", untraced), "is lost", look_at="all.") == Finding(
        "unexplained", (), None, "Traffic from a to b is lost.", (("a", "b"),), "", "all.", (untraced.name,)
    )
    assert [paths_that(case.reach, flows, "is", "are") for flows in ([untraced], lost.symptoms)] == [
        "1 path is.",
        "3 paths are.",
    ]
    case.trace(case[1], "a r s", size=1500)
    case.trace(case[0], size=1500)
    assert case.finding(lost, "").traces == ((f"{case[1].name}:1500", hops("a r s")),)
    nameless = (case[0]._replace(source=end, target=end) for end in ("", "a"))
    assert (
        case.finding(claim("", *nameless), "is lost").summary
        == "The traffic of -> #1000:2000, a->a #1000:2000 is lost."
    )


def test_where_traces_stop():
    traces = [
        Sighting(hops("a r b"), True),
        *(Sighting(hops(route), False) for route in ("a r", "a s", "c r")),
    ]
    assert [where_traces_stop(traces[:end]) for end in (1, 2, 4)] == [
        "",
        "1 trace stops after r.",
        "3 traces stop after r or s.",
    ]


def shares(routes, route):
    return {names([place]): share for place, share in WaysBack(Case(*routes).routes).of(hops(route)).items()}


DIAMOND = ("a r s v t1", "a r u v t2", "a r s t3")


def test_answers_retrace_any_known_route_with_equal_shares():
    sure = dict.fromkeys(["t1>v", "v", "r", "r>a", "a"], 1)
    assert shares(DIAMOND, DIAMOND[0]) == sure | dict.fromkeys(["v>s", "s", "s>r", "v>u", "u", "u>r"], 0.5)
    assert shares(DIAMOND, "a r x") == dict.fromkeys(["x>r", "r", "r>a", "a"], 1)
    assert shares(DIAMOND, "a r x s") == dict.fromkeys(["r", "r>a", "a"], 1) | dict.fromkeys(
        ["s>r", "s>x", "x", "x>r"], 0.5
    )
    assert shares([*DIAMOND, "a r u s t4", "a x s *?1 t5"], "a r s") == dict.fromkeys(
        ["s>r", "r", "r>a", "a"], 1
    )
    assert shares([*CABLES, "b s r t"], "b s r") == {
        "b": 1,
        "s": 1,
        "s>b": 1,
        "r>s[10.0.0.1]": 0.5,
        "r>s[10.0.0.5]": 0.5,
    }


def test_a_place_that_is_only_on_the_way_back_is_at_risk_if_nothing_on_the_way_there_explains_as_much():
    ways = WaysBack(Case(*DIAMOND, "a r u t4", "a r u v t5").routes)

    def beyond_the_sure(suffering, unharmed):
        at_risk = ways.at_risk(*({route: hops(route) for route in own} for own in (suffering, unharmed)))
        return set(at_risk[DIAMOND[0]]) - set(ways.at_risk({}, {0: hops(DIAMOND[0])})[0])

    assert names(ways.at_risk({}, {0: hops("a r")})[0]) == "a a>r r r>a"
    assert beyond_the_sure(DIAMOND[:1], []) == set(places("v>s s>r"))
    assert beyond_the_sure([DIAMOND[0], "a r u t4"], [DIAMOND[2]]) == set(places("v>s u u>r"))


HIDDEN = ("a r 10.0.1.1 s b", "b s 10.0.2.1 r a", "c u 10.0.3.1 v d", "a r *1 s b")


@pytest.mark.parametrize(
    ("blamed", "first_guess"),
    [
        (["10.0.1.1", "10.0.2.1"], [{"10.0.2.1": "10.0.1.1"}]),
        (["r>10.0.1.1", "s>10.0.2.1"], [{"10.0.2.1": "10.0.1.1"}]),
        (["r", "s"], [{"10.0.2.1": "10.0.1.1"}]),
        (["10.0.1.1 10.0.2.1"], []),
        (["10.0.1.1", "10.0.3.1"], []),
        (["10.0.1.1", "*1"], []),
    ],
)
def test_addresses_that_lie_alike_and_are_blamed_apart_may_be_one_router(blamed, first_guess):
    case = Case(*HIDDEN)
    claims = [
        claim(at, case[number] if "r" in blamed else case[0], hits=Hits(str(number)))
        for number, at in enumerate(blamed)
    ]
    assert list(guessed_aliases(case.routes, claims)) == first_guess


def test_faults_on_links_into_one_switch_are_one_finding():
    case = Case(*LAN)

    def said(at, number, kind="slow"):
        flow, path = case[number], f"p{number}"
        finding = Finding(
            kind,
            (at,),
            0.9,
            f"{at}.",
            (flow.pair,),
            paths=(path,),
            alarming=bool(number),
            traces=((path, ()),),
        )
        return claim(at, flow, kind=kind, finding=finding, rivals=(claim(at),))

    others = said("a>r", 1), said("r>u", 3, "mtu")
    joined, *rest = with_shared_faults_joined(case.routes, [said("r>s", 0), *others, said("r>u", 2)])
    assert (tuple(rest), names(joined.places), list(joined.symptoms), joined.rivals) == (
        others,
        "r>s r>u",
        [case[0], case[2]],
        (),
    )
    assert joined.finding == replace(
        said("r>s", 1).finding,
        summary="r>s. Another link there does the same, so they probably share a switch or a tunnel.",
        elements=("r>s", "r>u"),
        probability=None,
        affects=(("a", "b"), ("a", "c")),
        paths=("p0", "p2"),
        traces=(("p0", ()), ("p2", ())),
    )
    wide = Case(*LAN, *both_ways("a r v d", "b s v d", "c u v d")).routes
    (joined,) = with_shared_faults_joined(wide, [said(f"r>{far}", 0) for far in "suv"])
    assert "r>s. 2 more links there do the same" in joined.finding.summary
    for kind, left in [("slow", 2), ("rerouted", 1)]:
        assert len(with_shared_faults_joined(wide, [said("r>s", 0, kind), said("u>v", 1, kind)])) == left


def test_what_has_no_element_can_fail_only_if_its_kind_can():
    everything, routers = Case(*INBOUND).routes, Case(*INBOUND, elements="nodes").routes
    assert all(map(everything.can_fail, places("x x>y")))
    assert list(map(routers.can_fail, places("x x>y 10.0.0.1>10.0.0.2"))) == [True, False, True]


def test_cables_are_parallel_only_if_one_source_sees_both():
    routes = Case("a r s[10.0.0.1] b", "c r s[10.0.0.5] b").routes
    assert routes.opposites(("s", "r")) == [("r", "s")]


def test_a_triangle_of_paths_that_are_no_flows_is_no_switch():
    model = model_of({f"p{number}": list(hops(route)) for number, route in enumerate(LAN)})
    assert RouteMap(model).segments(places("r>s")) == []


def test_where_only_routers_fail_a_link_is_named_by_both_ends_in_turn():
    assert element_names(Case(*LAN, elements="nodes").routes, places("r>s u>c a")) == tuple("rsuca")


def test_siblings_go_both_ways_and_a_monitor_that_forwards_has_no_single_router():
    traced = TracedHops([hops("a r 10.0.1.1 b"), hops("a r 10.0.2.1 b")])
    assert traced.siblings == {"10.0.1.1": {"10.0.2.1"}, "10.0.2.1": {"10.0.1.1"}}
    assert groups("a 10.0.1.1 b", "c 10.0.2.1 b", "d r b e") == {}
    routers = Routers(traced, [["10.0.1.1", "r[10.0.9.1]"]])
    assert routers.name("10.0.1.1") == "r[10.0.9.1]"
