"""Where a dead flow may have died, and the claims that follow. A spot that answers traces has a `!`."""

import math

import pytest

import pnt_core as pnt
from pnt_core.faults.drops import drops_of, stops_of
from pnt_core.faults.requests import as_probe
from pnt_core.faults.settling import CONTRADICTION, FAINT, cost_at
from pnt_core.faults.stops import Spot
from pnt_core.faults.ways_back import doubt
from pnt_core.network.observation import Sent
from pnt_core.plugins.fault_kinds import SUPPORT, Hits
from tests.core.faults.cases import Case, both_ways, claim, names, places

LINE = "a r s u b"
DIAMOND = ("a r s v t1", "a r u v t2", "a r s t3")


def spot(text):
    return Spot(*places(text.rstrip("!")), text.endswith("!"))


def text_of(spot):
    return names([spot.place]) + "!" * spot.answers


def suspects(case, flow, large=False):
    return {text_of(spot): chance for spot, chance in stops_of(case, large).suspects[flow].items()}


def ranks(case, flow):
    """The suspects, with the likeliest first."""
    chances = {text: round(chance, 9) for text, chance in suspects(case, flow).items()}
    levels = sorted(set(chances.values()), reverse=True)
    assert levels[0] == 1 and levels[-1] > 0
    return [{text for text in chances if chances[text] == level} for level in levels]


def sets(*texts):
    return [set(text.split()) for text in texts]


@pytest.mark.parametrize(
    ("route", "seen", "refusal", "expected"),
    [
        (LINE, "a r", None, ["a>r! r! r>s s", "r>s! s! s>u u"]),
        (LINE, "a", None, ["a a! a>r r", "a>r! r! r>s s"]),
        (LINE, "a r s u", None, ["s>u! u! u>b b"]),
        (LINE, "a r", ("r", "host unreachable"), ["r! r>s s", "r>s! s! s>u u s>u! u! u>b b"]),
        ("a r *1 u b", "a r", None, ["a>r! r! r>*1 *1 r>*1! *1! *1>u u", "*1>u! u! u>b b"]),
        ("a r *?1 b", "a r", None, ["a>r! r! *?1"]),
    ],
)
def test_a_trace_points_at_its_last_router_and_the_next_and_hardly_further(route, seen, refusal, expected):
    case = Case(*both_ways(route)[: 2 - ("?" in route)])
    case.trace(case[0], seen, refusal)
    assert ranks(case, case[0]) == sets(*expected)


@pytest.mark.parametrize(("silent", "is_suspect"), [("*1 *2", False), ("*1 *2 *3", True)])
def test_a_long_silence_says_nothing_of_what_follows(silent, is_suspect):
    case = Case(*both_ways(f"a r {silent} s u v b"))
    case.trace(case[0], "a r")
    assert ("v" in ranks(case, case[0])[0]) is is_suspect


def test_an_untraced_flow_may_have_died_anywhere_on_its_route():
    case = Case("a r b", groups={"duct": ["r>b"]})
    case.die(case[0], case.fresh(case[0]))
    assert ranks(case, case[0]) == sets("a a>r r r>b b a! a>r! r! r>b! b! duct")
    assert list(stops_of(case, False).suspects) == [case[0]]


def chance_beyond(*traces, routes=()):
    """That the flow from a to b, whose trace stops after r, has passed s."""
    case = Case(*both_ways(LINE, "c s r d"), "c s u e", "a r s f", *routes)
    case.trace(case[0], "a r")
    for number, *trace in traces:
        case.trace(case[number], *trace)
    return suspects(case, case[0])["s>u"]


def test_a_router_may_be_unheard_if_its_answers_may_die_or_are_used_up():
    alone, doubtful = chance_beyond(), chance_beyond((2, "c s"))
    assert alone < 0.05 < doubtful < 1
    assert (
        chance_beyond((1, "b u s"))
        == chance_beyond((4, "c s", ("s", "administratively prohibited")))
        == doubtful
    )
    assert chance_beyond((2, "c s"), (5,)) == chance_beyond((4, "c s")) == chance_beyond((2,)) == alone
    assert chance_beyond((6, "c s", ("s", "network unreachable")), routes=["c s u b"]) == doubtful


def test_a_monitor_that_answers_as_a_router_may_drop_its_own_probes():
    case = Case("a r b", "c b d")
    case.trace(case[0], "a r")
    assert "b!" not in suspects(case, case[0])
    case.trace(case[1])
    assert suspects(case, case[0])["b!"] == 1


FORK = ("a r s b", "c r u b", "a r v d", "a r v w d", "e w x b")


def test_a_fresh_flow_goes_on_as_its_pair_does_or_its_target_or_by_any_turn():
    case = Case(*FORK)
    case.trace(flow := case.fresh(case[0]), "a r")
    found = suspects(case, flow)
    assert 1 == found["s"] > found["u"] > found["v"] > 0 and "w" not in found
    case.trace(other := case.fresh(case[0])._replace(source="e"), "e r")
    assert (suspects(case, other)["u"], suspects(case, other)["v"]) == (1, found["v"])
    case.trace(stranger := case.fresh(case[0])._replace(target="z"), "a r")
    assert suspects(case, stranger)["v"] == found["u"]


def test_a_flow_may_turn_behind_an_unheard_router_toward_where_others_die():
    case = Case(*FORK)
    case.trace(flow := case.fresh(case[0]), "a r")
    case.trace(case[4], "e")
    assert 0 < suspects(case, flow)["w"] < suspects(case, flow)["v"]
    case.trace(case[2])
    assert "w" not in suspects(case, flow)
    case.trace(astray := case.fresh(case[0], 1), "a y")
    assert ranks(case, astray) == sets("a>y! y!", "r s u e w y")


def test_after_a_change_of_routes_the_old_way_is_likelier_unless_it_is_given_up():
    case = Case("a r s b", "a r u b", "a r v w b")
    case.trace(case[2], "a r v x b")
    case.trace(case[0], "a r")
    found = suspects(case, case[0])
    assert 1 == found["s"] > found["u"] == found["v"] > found.get("w", 0) < found["x"]


def test_flows_clear_what_they_have_passed():
    case = Case("a r b", "c r s u d", "e v f", "g w h", groups={"duct": ["a"]})
    case.arrive(case[0]).die(case[2]).trace(case[1], "c r s")
    case.trace(case[3], "g")
    passed = {text_of(spot): flows for spot, flows in stops_of(case, False).passed.items()}
    of_flow = [{text for text in passed if flow in passed[text]} for flow in case.model.flows]
    assert of_flow == sets("a a>r r r>b b duct a! a>r! r! r>b! b! duct!", "c c>r r c! c>r! r! r>s s", "", "")
    assert stops_of(case, False).passing_pairs(spot("r")) == {("a", "b"): 1, ("c", "d"): 1}


def test_traces_that_stop_alike_and_the_echoes_of_a_pair_share_one_weight():
    case = Case("a r s b", "a r s b", "a r s b", "a r u b", "a r t", "a u t", port=0)
    for number, seen in enumerate(["a r", "a r", "a", "a r"]):
        case.trace(case[number], seen)
    assert list(stops_of(case.die(case[4], case[5]), False).weights.values()) == [0.5, 0.5, 1, 1, 0.5, 0.5]


@pytest.mark.parametrize(
    ("flows", "size", "more", "carried"),
    [(5, None, [], "r>a"), (4, None, [], ""), (5, 1500, [], ""), (5, None, ["b r s a"], "")],
)
def test_a_routers_only_way_to_a_monitor_has_carried_its_small_answers(flows, size, more, carried):
    case = Case("a r b", *["b r a"] * flows, *more)
    case.trace(case[0], size=size)
    assert names(stops_of(case, bool(size)).carried_answers) == carried


def test_round_trips_clear_their_sure_way_back_and_cast_doubt_on_the_rest():
    case = Case(*DIAMOND)
    case.arrive(case[0]).trace(case[1], "a r u")
    stops = stops_of(case, False)
    assert [stops.passed.get(spot(text)) for text in ("r>a", "r>a!", "u>r", "v>s")] == [
        [case[0], case[1]],
        [case[0]],
        [case[1]],
        None,
    ]
    assert stops.passing_pairs(spot("r>a")) == {("a", "t1"): 1, ("a", "t2"): 1, ("t1", "a"): 1}
    assert stops.passing_pairs(spot("s")) == {("a", "t1"): 1}
    doubts = (
        doubt(stops.perhaps_returned([spot("v>s")]), ()),
        doubt(stops.perhaps_returned([spot("v>s")]), (), 0.5),
        doubt(stops.answers.perhaps_returned_to("another", ("v", "s")), ()),
        doubt(stops.perhaps_returned([spot("s"), spot("r>a")]), ()),
    )
    assert doubts == pytest.approx((math.log(2), -math.log(0.75), 0, 0))


def test_only_a_target_that_loses_nothing_may_answer_by_another_way():
    case = Case(*DIAMOND)
    for number in range(30):
        case.trace(case.fresh(case[0], number), " ".join(case.model.flows[case[0]].hops))
    stops = stops_of(case, False)
    assert doubt(stops.perhaps_returned([spot("v>u")]), [case[0]]) == pytest.approx(30 * math.log(2))
    assert 0 < doubt(stops.perhaps_returned([spot("v>u")]), ()) < 6


def test_a_round_trip_may_have_died_on_its_way_back():
    case = Case(*DIAMOND).die(flow := Case(*DIAMOND)[0])
    found, stops = suspects(case, flow), stops_of(case, False)
    assert [found.get(text) for text in ("s", "r>a", "u", "u!", "v>u", "v>u!")] == [1, 1, 0.5, 0.5, 0.5, None]
    assert [stops.is_ahead(flow, spot(text)) for text in ("s", "r>a", "u!")] == [True, False, False]
    case.trace(flow, "a r s")
    found, stops = suspects(case, flow), stops_of(case, False)
    assert [found.get(text) for text in ("v", "v>s", "v>u", "u!", "s>r", "r>a")] == [
        1,
        0.5,
        0.5,
        0.5,
        None,
        None,
    ]
    assert [stops.is_ahead(flow, spot(text)) for text in ("v", "v>s")] == [True, False]
    case.trace(case[1], "a r u v")
    assert 0 < suspects(case, flow)["v>u"] < 0.1
    found = suspects(case, case[1])
    assert found["t2>v"] == 1 > found["v>s"] == 0.5 > found["r>a"] > 0.1


@pytest.mark.parametrize(
    ("seen", "port", "others", "may_spare"),
    [
        ("a r s v", 443, None, False),
        ("a r s v", 443, "flow", True),
        ("a r s v", 443, 0, True),
        ("a r s v", 443, 3, False),
        ("a r s v", 0, None, True),
        ("a r s", 0, None, False),
        (None, 0, None, True),
    ],
)
def test_a_fault_of_some_flows_on_the_way_back_silences_neither_a_router_nor_a_whole_target(
    seen, port, others, may_spare
):
    case = Case(*DIAMOND, port=port)
    case.trace(case[0], seen) if seen else case.die(case[0])
    if others == "flow":
        case.arrive(case.fresh(case[0]))
    elif others is not None:
        case.batch("control", case.fresh(case[0]), others)
    stops = stops_of(case, False)
    assert list(stops.suspects) == [case[0]]
    assert (stops.may_spare_routers(case[0], spot("v>u")), stops.may_spare_routers(case[0], spot("t1"))) == (
        may_spare,
        True,
    )


def test_few_routes_to_a_target_are_known_so_its_neighbours_show_the_way():
    case = Case("a r s v w t1", "a r u v t2")
    case.trace(flow := case.fresh(case[0]), "a r u")
    assert suspects(case, flow)["v"] == 1 > suspects(case, flow)["w"]


@pytest.mark.parametrize(
    ("unseen", "crossing"), [(None, ["ab", "ef", "gh"]), (0.1, ["ab", "ad", "cb", "ef", "gh"])]
)
def test_a_flow_with_no_route_may_cross_what_its_pair_crosses(unseen, crossing):
    case = Case("a r b", "a u d", "c u b", "c u d", "e v f", "g w h", "i w r j", unseen=unseen)
    case.trace(case.fresh(case[4]), "e r f")
    case.trace(case.fresh(case[5]), "g w")
    flows = [case.fresh(flow, 1) for flow in list(case.model.flows)[:6]]
    assert ["".join(flow.pair) for flow in stops_of(case, False).may_cross(flows, places("r"))] == crossing


def claims_of(case, which, large=False):
    """For each place and traffic, the cheapest claim."""
    claims = sorted(getattr(drops_of(case, large), which)("kind"), key=lambda own: -own.cost)
    assert all(own.kind == "kind" for own in claims)
    return {(names(own.places), *filter(None, own.hits)): own for own in claims}


def test_nothing_is_dropped_while_no_flow_is_dead_or_the_paper_explains_all():
    case = Case(LINE)
    assert drops_of(case.arrive(case[0])) is None
    (case := Case(LINE)).plain(case[0], "down")
    assert drops_of(case) is None
    (unplaced,) = drops_of(case.die(case[0])).unplaced("dead")
    assert (unplaced.kind, unplaced.places, unplaced.symptoms) == ("dead", (), {case[0]: FAINT})


def test_each_passing_flow_costs_a_fault_of_all_traffic_a_contradiction():
    case = Case(*both_ways(LINE), *["c s d"] * 4)
    case.trace(case[0], "a r")
    usual, claims = cost_at(case.routes, places("r")), claims_of(case, "of_all_traffic")
    assert claims["s",].cost == claims["r",].cost == usual and ("r>s s>r",) not in claims
    assert usual < claims["r>s",].cost < claims["a>r",].cost
    assert claims["r",].symptoms == {case[0]: SUPPORT}
    assert claims["u",].symptoms[case[0]] == pytest.approx(SUPPORT + math.log(suspects(case, case[0])["u"]))
    assert claims_of(case.arrive(case[2], case[3]), "of_all_traffic")["s",].cost == usual + 2 * CONTRADICTION
    assert ("s",) not in claims_of(case.arrive(case[4], case[5]), "of_all_traffic")
    claims = claims_of(case.die(case[1]), "of_all_traffic")
    assert usual == claims["r>s s>r",].cost < claims["r>s",].cost


def test_answers_and_round_trips_speak_against_a_link_on_their_way():
    case = Case("a r b", *["b r a"] * 5).die(Case("a r b", "b r a")[1])
    before = claims_of(case, "of_all_traffic")
    case.trace(case[0])
    assert ("r>a",) in before and claims_of(case, "of_all_traffic")["r>a",].cost > before["r>a",].cost
    case = Case(*DIAMOND)
    before = claims_of(case.die(case[0]), "of_all_traffic")
    after = claims_of(case.arrive(case[1]), "of_all_traffic")
    assert after["v>s",].cost - before["v>s",].cost == pytest.approx(math.log(2))
    assert after["s>v v>s",].cost - before["s>v v>s",].cost == pytest.approx(math.log(2))


def test_a_fault_may_hit_one_destination_one_source_or_one_pair():
    case = Case("a r s b", "c r s b", "a r s d", "c r s d")
    case.die(case[1]).trace(case[0], "a r")
    claims = claims_of(case, "of_some_monitors")
    assert {key[1:] for key in claims} == {("b",), ("a",), ("a", "b")}
    assert {key[0] for key in claims} == {"r", "r>s", "s"}
    assert [list(claims["s", *ends].symptoms) for ends in ("b", "a")] == [[case[0], case[1]], [case[0]]]
    assert claims["s", "a", "b"].cost - claims["s", "b"].cost == pytest.approx(math.log(4))
    assert (
        cost_at(case.routes, places("s")) + math.log(4)
        < claims["s", "b"].cost
        < claims["r>s", "b"].cost
        < claims["s", "a"].cost
    )
    later = claims_of(case.arrive(case[2], case[3]), "of_some_monitors")
    raised = [later["s", *ends].cost - claims["s", *ends].cost for ends in ("b", "a", "ab")]
    assert raised == pytest.approx([0, CONTRADICTION, 0])


def test_what_drops_the_packets_to_a_monitor_drops_the_answers_of_its_targets():
    case = Case("b s r a", "a r s t")
    case.die(case[1]).trace(case[0], "b s")
    assert list(claims_of(case, "of_some_monitors")["s>r", "a"].symptoms) == [case[0], case[1]]


def test_a_fault_of_some_flows_drops_the_share_that_the_known_flows_show():
    case = Case(*["a r s b"] * 6)
    case.arrive(*list(case.model.flows)[1:]).trace(case[0], "a r")
    case.trace(fresh := case.fresh(case[0]), "a r")
    claims, share = claims_of(case, "of_some_flows"), 2 / 8
    assert {at for at, _ in claims} == {"r", "r>s", "s"}
    assert claims["s", True].symptoms == pytest.approx(
        dict.fromkeys([case[0], fresh], SUPPORT + math.log(share))
    )
    (alone := Case("a r s b")).trace(case[0], "a r")
    least = claims_of(alone, "of_some_flows")["s", True].cost
    assert claims["s", True].cost - least == pytest.approx(-5 * math.log(1 - share) + math.log(7 / 2) / 2)
    assert least > cost_at(case.routes, places("s")) + 1


def test_many_fresh_flows_count_as_a_few():
    def against(sources):
        case = Case(*(f"a{number} r s u b" for number in range(sources)), "b u s r a0")
        for flow in list(case.model.flows)[:-1]:
            case.trace(case.fresh(flow), f"{flow.source} r")
        case.trace(case[0], "a0 r")
        symptoms = claims_of(case, "of_all_traffic")["u",].symptoms
        return (SUPPORT * len(symptoms) - sum(symptoms.values())) / -math.log(suspects(case, case[0])["u"])

    assert (
        against(1) == pytest.approx(2) and 2 < against(20) == pytest.approx(against(30)) and against(20) < 15
    )


def test_a_router_that_refuses_accounts_for_the_traces_that_stop_near_it():
    case = Case("a r s b", "c r s b", "a r s d", "e v f", "g r s b")
    for number, seen in [(0, "a r"), (1, "c r"), (3, "e v")]:
        case.trace(case[number], seen, (seen[-1], "prohibited"))
    case.trace(case[2], "a r")
    case.trace(case[4], "g r")
    claims = claims_of(case, "of_refusals")
    assert {key: (own.cost, own.symptoms) for key, own in claims.items()} == {
        ("r", "b", "prohibited"): (0, dict.fromkeys([case[0], case[1], case[4]], SUPPORT)),
        ("v", "f", "prohibited"): (0, {case[3]: SUPPORT}),
    }
    assert list(claims_of(case, "of_all_traffic")["r",].symptoms) == [case[2], case[4]]
    case.trace(case[2], "a r", ("r", "prohibited"))
    assert len(claims_of(case, "of_refusals")["r", "prohibited"].symptoms) == 4


@pytest.mark.parametrize(
    ("traces", "at"),
    [
        ([("a r s r s", None)], "s r"),
        ([("a r", ("r", "loop")), ("a r s u r", None)], "u s r"),
        ([("a r", ("r", "loop"))], "r"),
    ],
)
def test_a_loop_names_first_the_router_that_leaves_its_route(traces, at):
    case = Case(LINE, LINE)
    for number, trace in enumerate(traces):
        case.trace(case[number], *trace)
    assert [set(key[0].split()) for key in claims_of(case, "of_refusals")] == sets(at)
    assert list(claims_of(case, "of_refusals")) == [(at, "b", "loop")]


def test_a_source_that_is_a_router_may_be_the_silent_half_of_a_loop():
    case = Case(LINE, "c a r d")
    case.trace(case[0], "a r", ("r", "loop"))
    assert [set(key[0].split()) for key in claims_of(case, "of_refusals")] == sets("r a")


def test_a_flow_with_no_route_is_accounted_for_by_a_claim_on_its_way():
    case = Case("a r b", "a r c", "e v f")
    known, (on_the_way, spared, far) = case[0], map(case.fresh, case.model.flows)
    drops = drops_of(case.die(known, on_the_way, spared, far))
    settled = drops.with_unrouted(
        [claim("", on_the_way, spared, far), claim("", on_the_way), claim("r", known, hits=Hits(target="b"))]
    )
    assert [own.symptoms for own in settled] == [
        {known: SUPPORT, on_the_way: FAINT},
        {spared: SUPPORT, far: SUPPORT},
    ]


def test_a_known_route_is_followed_to_its_last_hop():
    case = Case("a r b", "a r u b", "a r v c")
    case.trace(case[0], "a r")
    assert ranks(case, case[0]) == sets("a>r! r! r>b b")


def test_a_group_is_as_likely_as_its_likeliest_member():
    case = Case(*both_ways(LINE), groups={"near": ["r>s", "u"], "far": ["u"]})
    case.trace(case[0], "a r")
    found = suspects(case, case[0])
    assert (found["near"], found["far"]) == (1, found["u"]) and found["u"] < 1


def test_a_link_that_routing_has_given_up_is_an_unlikely_way_on():
    def chance(seen):
        case = Case("a r s v b", "a r s w b")
        case.trace(case[0], seen)
        case.trace(flow := case.fresh(case[0]), "a r")
        case.trace(case[1], "a r s w b")
        return suspects(case, flow).get("v", 0)

    assert chance("a r s w b") < chance("a r s v b")


def test_a_trace_to_a_target_clears_the_link_that_it_entered_by_and_the_way_back():
    case = Case(*DIAMOND)
    case.trace(case[0], "a r s")
    assert all(stops_of(case, False).passed[spot(text)] == [case[0]] for text in ("r>s", "s", "s>r"))


def test_a_round_trip_between_monitors_may_die_on_the_known_way_back():
    case = Case("a r s b", "b u r a", round_trip=True)
    case.trace(case[0], "a r")
    found = suspects(case, case[0])
    assert found["s>r"] == 1 > found["u"] == found["u>r"] > 0 and "r>a" not in found


def test_on_the_way_back_only_a_fault_of_the_answers_fits():
    case = Case(*DIAMOND)
    case.trace(case[0], "a r s")
    assert {key for key in claims_of(case, "of_some_monitors") if key[0] in ("u", "v>s")} == set()
    assert {at for at, _ in claims_of(case, "of_some_flows")} == {"s", "s>v", "s>v v>s", "v"}
    case = Case("a r s v t1", "a r u v t2", "a r u t1")
    case.die(case[0]).trace(case[2], "a r")
    assert list(claims_of(case, "of_some_monitors")["u", "t1"].symptoms) == [case[2]]


def test_a_loop_names_last_a_router_that_keeps_to_its_route():
    case = Case("a r s u b", "c u s b")
    case.trace(case[0], "a r s u s")
    assert list(claims_of(case, "of_refusals")) == [("u s", "b", "loop")]
    case = Case("a r s u b", "c s r b", "d s x b")
    case.trace(case[0], "a r u r")
    case.trace(case[2], "d s r s")
    assert [key[0] for key in claims_of(case, "of_refusals")] == ["u r"]


@pytest.mark.parametrize(("other_is_lost", "returned"), [(False, 2), (True, 0)])
def test_answers_from_another_port_speak_against_a_way_back_unless_some_are_lost(other_is_lost, returned):
    case = Case(*DIAMOND).die(Case(*DIAMOND)[0])
    batch = pnt.Batch("control", "a", "t1", (pnt.Flow(1, 80), pnt.Flow(2, 80)), 2)
    case.add(Sent(as_probe(batch), pnt.Delivery((0, 2 * other_is_lost))))
    assert len(stops_of(case, False).perhaps_returned([spot("v>u")])) == returned
