"""What each kind of fault asks for, makes of its results, and says."""

from dataclasses import replace
from itertools import permutations

import pytest

import pnt_core as pnt
from pnt_core.faults.casebook import Means
from pnt_core.faults.controls import check_dead_services
from pnt_core.faults.counts import Tally, fast_tallies, overloaded, rate_of, tallies
from pnt_core.faults.findings import claims_on
from pnt_core.faults.settling import FAINT
from pnt_core.faults.target_findings import for_targets, with_doubt
from pnt_core.faults.timing import delay_batch, one_way_row, usual_delays
from pnt_core.network.batches import Retrace
from pnt_core.network.observation import Late, Unreachable
from pnt_core.plugins.fault_kinds import SUPPORT, Claim, Hits
from pnt_core.verdict.finding import Finding
from tests.core.faults.cases import Case, both_ways, claim, hops, names

ROUTES = ("a r s b", "a r u b", "c r s d", "e v f")
STAR = both_ways("a r b", "a r c", "b r c")
TO_TARGETS = ("a r s t1", "a r s t2", "a r u t3")
WAY_BACK = "These probes are round trips, so the fault may also lie on their way back, which no trace shows."


@pytest.fixture
def case():
    return Case(*ROUTES)


def words(finding):
    return finding.kind, finding.summary, finding.evidence, finding.advice


def say(case, settled):
    return case.kind(settled.kind).say(replace(settled, rivals=settled.rivals or (settled,)), case)


@pytest.mark.parametrize(
    ("at", "hits", "does", "advice"),
    [
        ("s", Hits(target="b"), "drops what is sent to b", "the route to b, and the filters, on s."),
        ("s", Hits("a"), "drops what a sends", "the filters on s."),
        ("s", Hits("a", "b"), "drops what a sends to b", "the filters on s."),
        (
            "b",
            Hits(target="b"),
            "drops the probes that it receives",
            "the route to b, and the filters, on b.",
        ),
        ("b", Hits("a", "b"), "drops the probes that it receives from a", "the filters on b."),
        ("a", Hits("a"), "drops its own probes", "the filters on a."),
        ("a", Hits("a", "b"), "drops its own probes to b", "the filters on a."),
        (
            "s",
            Hits(some_flows=True),
            "drops some flows",
            "each member of a bundle, and each line card, at s.",
        ),
    ],
)
def test_a_selective_fault_says_what_it_drops_and_gives_a_flow_to_try(case, at, hits, does, advice):
    case.trace(case[0], "a r")
    evidence = "1 path is down. 1 trace stops after r. One dead flow is UDP from a port 1000 to b port 2000."
    found = say(case, claim(at, case[0], kind="partial", hits=hits))
    assert words(found) == ("partial", f"{at} {does}, and passes other traffic.", evidence, advice)


@pytest.mark.parametrize(
    ("port", "flow"), [(443, " One dead flow is TCP from a port 1000 to t1 port 443."), (0, "")]
)
def test_a_dead_flow_to_a_target_is_tcp_or_has_no_ports(port, flow):
    (case := Case(*TO_TARGETS, port=port)).trace(case[0], "a r")
    assert (
        say(case, claim("s", case[0], kind="partial", hits=Hits("a"))).evidence
        == f"1 path is down. 1 trace stops after r.{flow}"
    )


@pytest.mark.parametrize(("flows", "share"), [(11, ""), (12, " (2 of 12 known flows)")])
def test_a_share_is_given_only_of_enough_known_flows(flows, share):
    case = Case(*["a r b"] * flows)
    dead = case[0], case[1], case.fresh(case[0])
    case.arrive(*case.model.flows).die(*dead)
    summary = say(case, claim("r", *dead, kind="partial", hits=Hits(some_flows=True))).summary
    assert summary == f"r drops some flows{share}, and passes other traffic."


def test_rivals_of_several_kinds_share_a_sentence(case):
    rivals = (
        claim("r>s"),
        claim("s", hits=Hits(target="b")),
        claim("u"),
        claim("r", hits=Hits("a")),
        claim("a", hits=Hits("a")),
    )
    assert say(case.die(case[0]), claim("r>s s u r a", case[0], rivals=rivals)).summary == (
        "The link from r to s or u has failed, or s drops what is sent to b, or r drops what a sends."
    )


def test_only_a_proof_has_failed():
    case = Case(*ROUTES, elements="nodes", groups={"duct": ["v", "f"]})
    for number, outcome in [(0, "down"), (1, "up"), (3, "down")]:
        case.plain(case[number], outcome)
    proven, likely = (say(case, claim(at, case[0], case[2], probability=0.8)) for at in ("s", "duct"))
    assert (proven.summary, proven.probability, proven.evidence) == ("s has failed.", 1, "2 paths are down.")
    assert (likely.summary, likely.probability) == ("duct has probably failed (80%).", 0.8)
    assert likely.evidence == "2 paths are down. duct carries v and f."


def test_a_route_that_was_never_seen_whole_names_its_last_router():
    case = Case("a r *?(r~b) b")
    lost = claim("*?(r~b)", case[0])
    assert (
        say(case.die(case[0]), lost).summary
        == "Traffic is lost on the way, as it was when the routes were learnt."
    )
    case.trace(case[0], "a r")
    assert words(say(case, lost))[1:] == (
        "Traffic is lost after r, as it was when the routes were learnt.",
        "1 path is down. 1 trace stops after r. pnt has never seen the rest of the route.",
        "the next hop from there.",
    )


def test_a_loss_with_no_place_says_why_it_has_none(case):
    def evidence(*numbers):
        return say(case, claim("", *map(case.__getitem__, numbers))).evidence

    assert words(say(case.die(case[0]), claim("", case[0]))) == (
        "unexplained",
        "Traffic from a to b is lost, and no known element explains it.",
        "1 path is down. No trace has shown where.",
        "filters and routes for this traffic, and faults that come and go.",
    )
    case.plain(case[0], "down")
    assert evidence(0, 1) == "2 paths are down. Other probes have crossed every element on the way."
    for number, note in enumerate(["one", "two", "three"]):
        case.plain(case[number], "down", note)
    assert evidence(0, 1, 2) == "3 paths are down. One. Two."
    case.trace(case[0], "a r")
    assert evidence(0) == "1 path is down. 1 trace stops after r. Too many places could explain that."


LOOPS = "Their TTL runs out there.", "the routes to b on these routers, s first."


@pytest.mark.parametrize(
    ("at", "manner", "said"),
    [
        ("s r", "loop", ("loop", "Packets to b circle between s and r.", *LOOPS)),
        ("s a b c", "loop", ("loop", "Packets to b circle between s, a, b and c.", *LOOPS)),
        ("s", "loop", ("loop", "Packets to b circle through s.", *LOOPS)),
        (
            "s",
            "no",
            (
                "partial",
                "s rejects traffic from a to b (no).",
                "1 path is down.",
                "the route to b, and the filters, on s.",
            ),
        ),
        (
            "b",
            "no",
            (
                "monitor",
                "The firewall of the monitor b rejects the probes (no).",
                "b itself sends the ICMP error, so the network delivers the packets.",
                "the firewall of b. It must let in the probes from the other monitors.",
            ),
        ),
    ],
)
def test_a_refusal_is_a_loop_a_filter_or_a_monitors_firewall(case, at, manner, said):
    assert words(say(case, claim(at, case[0], hits=Hits(manner=manner)))) == said


@pytest.mark.parametrize(("means", "asked"), [(Means(), "p1"), (None, "challenge")])
def test_leads_that_have_not_been_tried_come_first(means, asked):
    case = Case(*ROUTES, means=means)
    case.leads = [case[0], case[1]]
    case.plain(case[0], "up")
    case.play(case.kind("dead").examine(case))
    ((request,),) = case.asked
    assert getattr(request, "purpose", request) == asked and case.reach.small.arrives == {
        case[0]: True,
        case[1]: True,
    }


def test_a_silent_monitor_is_traced_toward_and_asked_again():
    case = Case(*STAR, *["a r b"] * 5)
    case.unreachable(case[0], "b", "first")
    case.unreachable(case[1], "b", "no login.")
    assert case.findings() == [
        Finding(
            *("monitor", ("b",), None, "The monitor b cannot be reached.", (), "No login."),
            advice="b itself, and the login to it. Until it answers, pnt cannot test its paths.",
            paths=("p0", "p1"),
            alarming=False,
        )
    ]
    small, large, again = case.kind("monitor").examine(case)
    assert [probe.test.ends for probe in small] == [case[0], case[6], case[7], case[5]]
    assert (large, [probe.name for probe in again]) == ([], ["p0", "p1"])
    case.add(Unreachable(Case(*STAR).trace(case[5], "c r", ("b", "port unreachable")).probe, "b"))
    assert (
        case.findings()[0].evidence
        == "Traces from other monitors reach b, so the host and the way to it work."
    )
    assert [probe.test for probe in list(case.kind("monitor").examine(case))[1]] == [Retrace(case[5], 1500)]
    case.add(Unreachable(Case(*STAR).trace(case[0], "a").probe, "b"))
    (finding,) = case.findings()
    assert finding.kind != "monitor" and finding.evidence.endswith(
        "stops after a. pnt cannot log in to b either."
    )


@pytest.mark.parametrize(("silent", "status"), [("b", "present"), ("a", "unknown"), (None, "gone")])
def test_a_monitor_is_back_when_it_has_been_heard(case, silent, status):
    case.unreachable(case[0], silent) if silent else case.plain(case[0], "up")
    asking = case.kind("monitor").recheck(claim("b"), case)
    assert [probe.name for probe in next(asking)] == ["p0", "p1"]
    assert case.play(asking) == status


@pytest.mark.parametrize("largest", [80, 1399, 1499])
def test_the_largest_size_is_found_in_a_few_rounds(largest):
    case = Case("a r b", find=("mtu",))
    is_lost = lambda size: (size or 0) > largest  # noqa: E731
    case.play(
        case.kind("mtu").examine(case),
        lambda batch, flow: is_lost(batch.size),
        lambda flow, size: "a r" * is_lost(size),
    )
    (finding,) = case.findings()
    assert finding.largest == largest and finding.advice.startswith("the MTU and the ICMP filters of ")
    assert finding.summary.endswith(f" drops packets over {largest:,} bytes, and does not tell the sender.")
    assert finding.evidence.startswith("Small packets pass on the same flows. With large ones, ")
    sizes = [
        [batch.size for batch in asked] for asked in case.asked if getattr(asked[0], "purpose", "") == "size"
    ]
    assert (
        len(sizes) <= 3
        and max(map(len, sizes)) <= 12
        and len(case.requests("size")) == len({batch.size for batch in case.requests("size")})
    )
    assert all(batch.packets > 1 and 0 < batch.gap < 1 for batch in case.requests("size"))
    (confirmation,) = case.requests("confirm")
    assert confirmation.packets > 20 and confirmation.size == 1500 and confirmation.gap > 0


def test_a_wrong_mtu_may_have_no_size_no_place_or_only_some_flows(case):
    case.batch("size", case[1], size=1200)
    assert words(say(case, claim("", case[0], kind="mtu")))[1:3] == (
        "Traffic from a to b loses large packets, and no trace has shown where.",
        "Small packets pass on the same flows.",
    )
    summary = say(case, claim("r", case[1], kind="mtu", hits=Hits(some_flows=True))).summary
    assert summary == "r drops packets over 1,200 bytes of some flows, and does not tell the sender."


@pytest.mark.parametrize(("find", "fresh"), [(("mtu",), 0), (("mtu", "partial"), 16)])
def test_large_packets_spare_dead_flows_and_queues(find, fresh):
    case = Case(*ROUTES, spares=ROUTES[2:], find=find)
    case.arrive(case[2], case[3]).die(case[0]).stated = [claim("v", measures={"delay_ms": 40})]
    flows = [flow for batch in next(case.kind("mtu").examine(case)) for flow in batch.ends]
    assert {flow for flow in flows if flow in case.model.flows} == {case[1], case[2], case[3], case[4]}
    assert (
        sorted(flow.source for flow in flows if flow not in case.model.flows) == ["a"] * fresh + ["c"] * fresh
    )


def test_a_limit_that_is_told_of_is_a_note():
    case = Case(*ROUTES, "a r t1", "a r t2", find=("mtu",))
    case.model.targets["t2"] = replace(case.model.targets["t2"], large_port=None)
    for number, lost, size, who in [
        (0, 0, 1400, "r"),
        (1, 0, 1400, "r"),
        (2, 0, 1400, "r"),
        (3, 3, 1300, "v"),
        (4, 0, 1480, None),
    ]:
        case.batch("sweep", case[number], lost, size=1500, delivery={"size": size, "narrowed_by": who})
    assert list(case.kind("mtu").notes(case)) == [
        "Large packets to t2 were not tested. That takes ICMP echoes, or a closed port.",
        "To t1, packets had at most 1,480 bytes. A SYN holds no more.",
        "r limits traffic of 2 pairs of monitors, such as a to b to 1,400 bytes a packet. "
        "It tells the senders of that traffic, so that is no fault.",
    ]


def test_a_sweep_tries_fresh_flows_of_each_pair_and_says_what_it_could_miss():
    case = Case("a r b", "b r a", "c r a", find=("partial",))
    partial = case.kind("partial")
    assert list(partial.notes(case)) == []
    assert list(partial.notes(case.arrive(case[0], case.fresh(case[0])))) == [
        "A fault could drop up to 78% of the flows on one link, and be missed.",
        "1 of 4 pairs were tried. A fault that hits only another pair is missed.",
    ]
    case = Case("a r b", "b r a", "c r a", find=("partial",))
    case.play(partial.examine(case))
    sent = {batch.source + batch.target: len(batch.flows) for batch in case.requests("sweep")}
    assert sent == {"ab": 49, "ba": 49, "ca": 49, "cb": 1}
    assert list(partial.notes(case)) == [
        "A fault could drop up to 5.9% of the flows on one link, and be missed."
    ]


def test_a_reroute_names_what_is_avoided_and_is_gone_when_that_is_crossed_again(case):
    case.arrive(case[0]).trace(case[0], "a r u b")
    case.trace(case[2])
    (finding,) = case.findings()
    assert words(finding)[:3] == (
        "rerouted",
        "Routes now avoid the link from s to b.",
        "1 path has moved. No trace has crossed it since.",
    )
    assert (
        finding.advice.endswith("them. After a planned change, learn the routes again.")
        and finding.alarming is False
    )
    moved = claim("s>b r", case[0], case[1], kind="rerouted")
    assert say(case, moved).summary == "Routes now avoid the link from s to b and r."
    assert say(case, moved).evidence.startswith("2 paths have moved. ")
    for means, route, status in [
        (None, "a r u b", "present"),
        (None, "a r s b", "gone"),
        (Means(), "", "unknown"),
    ]:
        again = Case(*ROUTES, means=means)
        assert (
            again.play(again.kind("rerouted").recheck(moved, again), route=lambda *_, own=route: own)
            == status
        )


@pytest.mark.parametrize(
    ("returned", "statuses"), [("ab", {"gone"}), ("a", {"present", "unknown"}), ("", {"present"})]
)
def test_an_avoided_link_is_back_only_if_both_directions_are(returned, statuses):
    def route(flow, size):
        hops = ["a", "r", "s" if flow.source in returned else "u", "b"]
        return " ".join(hops if flow.source == "a" else reversed(hops))

    case = Case("a r s b", "b s r a")
    moved = claim("r>s s>r", case[0], case[1], kind="rerouted")
    assert {case.play(case.kind("rerouted").recheck(moved, case), route=route) for _ in range(12)} == statuses


def test_an_avoided_link_is_sought_with_fresh_flows_unless_it_is_known_or_crossed():
    def traces(route, avoided=False):
        case = Case(*ROUTES[:2])
        case.trace(case[0], ROUTES[1])
        case.announced = [Claim("rerouted", case.routes.along(hops(ROUTES[0])), {})] if avoided else []
        case.play(
            case.kind("rerouted").examine(case),
            route=lambda flow, size: ROUTES[1] if flow == case[1] else route,
        )
        assert case.requests()[0].ends == case[1]
        return len(case.requests()), len(case.findings())

    # With one other route, each trace has an even chance, and 11 leave less than 1 in 2,000.
    assert [traces(ROUTES[1]), traces(ROUTES[0]), traces(ROUTES[1], avoided=True)] == [
        (11, 1),
        (5, 0),
        (2, 1),
    ]


@pytest.mark.parametrize(("seen", "has_moved"), [("a r v", True), ("a r", False)])
def test_a_flow_that_dies_after_a_turn_has_also_moved(seen, has_moved):
    case = Case("a r s b", "a r v b")
    case.trace(case[0], seen)
    assert case.findings()[0].kind == "dead"
    assert [("r", "s") in own.places for own in case.kind("rerouted").explain(case)] == [True] * has_moved


def test_the_usual_delay_of_a_new_route_is_a_sum_of_known_ones():
    case = Case("a r b", "c r d", "a r d", "a r t", "a u t", "e v f", delays=[3, 30, 21, 50, 60])
    taken = dict(enumerate(["a r b", "c r b", "a r", "a r t", "a r t", "e v f"]))
    usual = usual_delays(case.routes, {case[number]: hops(route) for number, route in taken.items()})
    assert usual == pytest.approx({case[0]: 3, case[1]: 3 + 30 - 21, case[3]: 50})


def test_a_row_of_delay_has_the_places_between_the_monitors_and_their_clocks():
    case = Case(*both_ways("a r s b", "a r u c", "b s u c"))
    seen = case.batch("delay", case[0], delivery={"delay_ms": 12, "time": 7})
    row = one_way_row(case.routes, hops("a r s b"), seen, 2)
    assert (row[1:], one_way_row(case.routes, hops("a r s b"), seen).added_ms) == ((10, ("a", "b"), 7), 12)
    assert list(map(names, row.crossed))[:5] == ["a>r", "r", "r>s", "s", "s>b"]
    assert sorted(map(len, row.crossed[5:])) == [2, 2, 6]
    batch = delay_batch(case[0])
    assert (
        (batch.ends, batch.series, batch.patient) == ([case[0]], 0, True)
        and batch.packets > 2
        and batch.gap > 0
    )


def timed(case, rounds, slow, added=40.26):
    """Plays `rounds` on a network that adds a delay where `slow` says so. Clocks are seconds apart."""
    clocks = {"a": 0, "b": 5000, "c": -2000}

    def delay(flow):
        route = " ".join((case.model.flows.get(flow) or case.model.by_pair[flow.pair]).hops)
        return 1 + added * slow(route) + clocks.get(flow.target, 0) - clocks[flow.source]

    return case.play(rounds, delay=delay)


@pytest.mark.parametrize(("slow_rounds", "rounds", "is_found"), [(0, 1, False), (1, 2, False), (2, 2, True)])
def test_a_delay_must_show_in_two_rounds(slow_rounds, rounds, is_found):
    case = Case(*STAR, spares=STAR[:1], delays=[1] * 7, find=("slow",))
    timed(
        case, case.kind("slow").examine(case), lambda route: "b" in route and len(case.asked) <= slow_rounds
    )
    assert [[batch.series for batch in asked] for asked in case.asked] == [
        [number] * 6 for number in range(rounds)
    ]
    assert (len(case.findings()), list(case.kind("slow").notes(case))) == (is_found, [])
    for finding in case.findings():
        assert finding.summary.startswith("The link ") and finding.summary.endswith(" ms of delay.")
        assert (
            set(finding.elements) <= {"r>b", "b>r"} and finding.alarming and finding.delay_ms in (40.3, 80.5)
        )
        assert finding.advice.startswith("the load and the queues of the ports of ")


@pytest.mark.parametrize(
    ("added", "status"), [(40, "present"), (7, "present"), (3, "gone"), (None, "unknown")]
)
def test_a_delay_is_gone_below_half_of_what_is_slow(added, status):
    case = Case(*TO_TARGETS, delays=[1] * 3)
    asking = case.kind("slow").recheck(claim("r>s", case[0], case[1], kind="slow"), case)
    assert (timed(case, asking, lambda route: "s" in route, added) if added else case.play(asking)) == status
    seconds = 1 if status == "present" else 7
    assert [batch.ends for batch in case.requests("delay")] == [[case[0]], [case[1]]] * seconds


@pytest.mark.parametrize(("calm_seconds", "status"), [(6, "present"), (7, "gone")])
def test_a_delay_that_comes_and_goes_is_not_gone(calm_seconds, status):
    case = Case(*TO_TARGETS, delays=[1] * 3)
    asking = case.kind("slow").recheck(claim("r>s", case[0], case[1], kind="slow"), case)
    assert timed(case, asking, lambda _: len(case.requests("delay")) > 2 * calm_seconds) == status


@pytest.mark.parametrize(
    ("routes", "timed_flows", "status"), [([*STAR, "e v f"], 6, "gone"), (STAR[:1], 1, "unknown")]
)
def test_a_one_way_delay_is_rechecked_with_the_other_flows_of_its_monitors(routes, timed_flows, status):
    case = Case(*routes, delays=[1] * 7)
    assert (
        timed(case, case.kind("slow").recheck(claim("r>b", case[0], kind="slow"), case), lambda _: 0)
        == status
    )
    assert len(case.requests("delay")) == 7 * timed_flows


def test_slow_round_trips_name_the_stretch_that_they_share_with_its_links_first():
    case = Case(*TO_TARGETS, delays=[1] * 3, find=("slow",))
    timed(case, case.kind("slow").examine(case), lambda route: ("s" in route) * (1 + ("t2" in route)))
    (finding,) = case.findings()
    assert (finding.elements, finding.delay_ms, case.requests("control")) == (("r>s", "s>r", "s"), 60.4, [])
    assert finding.evidence == f"2 paths are slower than usual. {WAY_BACK}"


@pytest.mark.parametrize(
    ("port", "lost", "delay", "is_found"),
    [(80, 0, 20, False), (80, 0, 22, True), (80, 3, 2, True), (0, 0, 2, True)],
)
def test_a_target_that_answers_other_packets_quickly_is_only_slow_to_answer(port, lost, delay, is_found):
    case = Case(*TO_TARGETS, delays=[1] * 3, find=("slow",))
    examination = case.kind("slow").examine(case)
    timed(case, [next(examination)], lambda route: "t1" in route)
    timed(case, [next(examination)], lambda route: "t1" in route)
    assert {(batch.purpose, batch.target, batch.series) for batch in next(examination)} == {
        ("control", "t1", 443)
    }
    case.batch(
        "control",
        case[0]._replace(flow=pnt.Flow(1, port)),
        lost,
        series=443,
        delivery={"delays_ms": (1, delay)},
    )
    assert len(case.findings()) == is_found


@pytest.mark.parametrize(
    ("late", "does", "alarming"),
    [
        ({0: (30, False)}, "may add", False),
        ({0: (30, True)}, "adds", True),
        ({0: (30, False), 2: (30, False)}, "adds", True),
    ],
)
def test_one_late_round_trip_is_sure_only_if_it_lasts(late, does, alarming):
    case = Case(*ROUTES, find=("slow",))
    for number in range(4):
        case.add(Late(case.probe_of(case[number]), *late.get(number, (0, False))))
    (finding,) = case.findings()
    assert finding.summary.endswith(f" {does} 30 ms of delay.") and finding.alarming is alarming
    assert set(finding.elements) == ({"s>b"} if len(late) == 1 else {"r>s"})


def test_delay_that_has_no_place_or_no_usual_value_is_said_to(case):
    finding = say(case, claim("", case[0], kind="slow", measures={"delay_ms": 1234.4}))
    assert (
        finding.summary
        == "Traffic from a to b takes 1,234 ms longer than usual, and no known link explains it."
    )
    assert (finding.evidence, finding.alarming, finding.delay_ms) == (
        "1 path is slower than usual.",
        False,
        1234.4,
    )
    case = Case(*ROUTES, find=("slow",))
    with pytest.warns(
        pnt.PntWarning,
        match="^the paths have no usual delays, so slow links cannot be found; run `pnt discover` again$",
    ):
        case.play(case.kind("slow").examine(case))
    assert list(case.kind("slow").notes(case)) == [
        "Delay was not tested, as no path has an earlier delay to compare with."
    ]


def count(case, number, *lost, purpose="count", packets=100, series=0):
    for each in lost:
        case.batch(purpose, case[number], each, packets, series=series)
    return case


def test_counts_add_up_by_flow_and_series_while_the_flow_lives(case):
    for number in range(3):
        count(case, number, 1, 2)
    count(case, 0, 5, series=1).batch("count", case.fresh(case[0]))
    case.die(case[1]).die(case[2], size=1500)
    assert tallies(case, "count") == {0: [(case[0], 200, 3)], 1: [(case[0], 100, 5)]}
    assert (
        rate_of([Tally(case[0], 200, 3), Tally(case[0], 100, 6)]),
        rate_of([]),
        rate_of([Tally(case[0], 1, 1)]),
    ) == (0.03, 0, 1)


@pytest.mark.parametrize(("first", "second", "kept"), [(10, 0, 10), (9, 0, 0), (50, 4, 50), (50, 6, 6)])
def test_the_last_series_stands_unless_a_clear_loss_has_ended(case, first, second, kept):
    assert fast_tallies(case) == []
    count(count(count(case, 0, first), 0, second, series=1), 1, 50, series=1)
    assert fast_tallies(case)[0].lost == kept


@pytest.mark.parametrize(
    ("fast", "gentle", "is_own_doing"),
    [
        ([20], 2, True),
        ([20], 3, False),
        ([3], 0, True),
        ([2], 0, False),
        ([30, 0, 0], 0, True),
        ([30, 0, 0, 0], 0, False),
        ([0, 0, 0, 30], 0, True),
        ([9, 9, 0, 0, 0], 0, True),
    ],
)
def test_loss_that_a_gentle_count_lacks_is_pnts_own_doing_unless_it_ended_by_itself(
    case, fast, gentle, is_own_doing
):
    count(count(count(case, 0, *fast), 1, 0), 0, gentle, purpose="recount")
    assert list(map(names, overloaded(case))) == ["r>s s s>b"] * is_own_doing
    where = "The link from r to s, s or the link from s to b"
    note = f"{where} lost packets only while pnt sent fast, as a slow link or a policer does."
    assert list(case.kind("lossy").notes(case)) == [note] * is_own_doing


def test_counts_cover_every_place_with_few_flows_and_go_gently_behind_a_queue():
    case = Case(*ROUTES, "c r u b", "a r t", find=("lossy",))
    case.stated = [claim("v", measures={"delay_ms": 40})]
    case.play(case.kind("lossy").examine(case))
    fast, gentle = case.requests("count"), case.requests("recount")
    assert [batch.ends[0] for batch in case.asked[0]] == [case[0], case[4], case[2], case[5]]
    assert len(fast) == 4 * 7 and {
        (batch.packets, batch.gap, batch.patient, batch.series) for batch in fast
    } == {(43, 1 / 43, True, 0)}
    assert [batch.size for batch in case.asked[0]] == [1500, 1500, 1500, None]
    assert [(batch.ends, batch.packets) for batch in gentle] == [([case[3]], 20)] * 7


def test_a_lossy_route_is_counted_again_with_flows_that_tell_its_places_apart():
    case = Case(*both_ways("a r s b", "a r u b", "c r s d", "c r u d"), find=("lossy",))
    case.play(
        case.kind("lossy").examine(case), lambda batch, flow: 0.1 * (("r", "s") in case.places_of(flow))
    )
    again = {batch.ends[0] for batch in case.requests("count") if batch.series == 1}
    assert {case[0], case[4]} < again and len({batch.ends[0] for batch in case.requests("recount")}) == 1
    assert len(case.requests("recount")) == 2
    (finding,) = case.findings()
    assert (finding.elements, finding.alarming, finding.loss) == (
        ("r>s",),
        True,
        pytest.approx(0.095, abs=0.01),
    )
    assert finding.evidence.startswith("2 paths lose packets.") and finding.measures == {"loss": finding.loss}
    assert finding.probability > 0.9 and "counters" in finding.advice


@pytest.mark.parametrize(
    ("rate", "loses", "status", "seconds"),
    [
        (0.1, 0.1, "present", 2),
        (0.1, 0, "gone", 7),
        (0.01, 0, "gone", 12),
        (0, 0, "gone", 12),
        (0.5, 0.04, "gone", 7),
    ],
)
def test_a_recheck_counts_gently_until_the_rate_is_confirmed_or_refuted(case, rate, loses, status, seconds):
    asking = case.kind("lossy").recheck(claim("r>s", case[0], kind="lossy", measures={"loss": rate}), case)
    assert (case.play(asking, lambda *_: loses), len(case.asked)) == (status, seconds)
    assert {(batch.purpose, batch.size, batch.packets) for (batch,) in case.asked} == {("recount", None, 50)}


@pytest.mark.parametrize(
    ("strays", "status", "seconds"), [(1, "gone", 10), (2, "gone", 20), (3, "present", 3)]
)
def test_a_stray_loss_or_two_in_a_gentle_count_confirm_nothing(case, strays, status, seconds):
    asking = case.kind("lossy").recheck(claim("r>s", case[0], kind="lossy", measures={"loss": 0.02}), case)
    played = case.play(asking, lambda batch, _: (len(case.asked) <= strays) / batch.packets)
    assert (played, len(case.asked)) == (status, seconds)


def test_a_flow_that_dies_during_a_count_is_tried_again_and_says_nothing_of_loss():
    case = Case(*ROUTES, find=("lossy",))
    assert (
        case.play(case.kind("lossy").recheck(claim("r>s", case[0], kind="lossy"), case), lambda *_: 1)
        == "unknown"
    )
    assert {batch.size for batch in case.requests("challenge")} == {None, 1500}
    assert words(finding := say(case, claim("", case[0], kind="lossy", measures={"loss": 0.25})))[1:] == (
        "Traffic from a to b loses 25% of packets, and no known element explains it.",
        "1 path loses more than a healthy network would.",
        "loss that comes and goes, and the monitors at both ends.",
    )
    assert finding.loss == 0.25


@pytest.mark.parametrize(
    ("dead", "last", "summary"),
    [
        ("t1", "s", "TCP port 443 of t1 is filtered at t1 or s, while the host answers."),
        ("t1 t2", "r", "s drops TCP port 443, and passes other traffic."),
    ],
)
@pytest.mark.parametrize("most_checks", [1, 8])
def test_a_service_that_is_dead_while_other_ports_answer_is_filtered(
    dead, last, summary, most_checks, monkeypatch
):
    monkeypatch.setattr("pnt_core.faults.controls._SERVICES_AT_ONCE", most_checks)
    case, checked = Case(*TO_TARGETS), dead.split()[:most_checks]

    def is_lost(_, flow):
        return flow.target in dead and flow.flow.target_port == 443

    def route(flow, size):
        return ("a r s" if last == "s" else "a r") * is_lost(None, flow)

    for flow in case.model.flows:
        case.trace(flow, route(flow, None))
    case.play(check_dead_services(case), is_lost, route)
    assert {batch.target for batch in case.requests("control")} == set(checked)
    (finding,) = case.findings()
    assert (
        finding.kind == "partial" and finding.summary.replace("r or s", "s").replace("s or r", "s") == summary
    )
    assert f" Other probes of {' and '.join(checked)} are answered. " in finding.evidence
    assert finding.advice.startswith("the filters for TCP port 443 on ")


def test_where_other_ports_die_too_no_filter_is_sought():
    case = Case(*TO_TARGETS)
    case.die(case[0]).arrive(case[1]).trace(case[2], "a r", ("r", "prohibited"))
    case.play(check_dead_services(case), lambda batch, flow: 1)
    assert [{batch.target for batch in asked} for asked in case.asked] == [{"t1"}]
    assert list(case.kind("filtered").explain(case)) == []


PLAIN = Finding("dead", ("s>t1", "t1"), 0.99, "It fails.", (("a", "t1"),), "So.", "it.")


def test_round_trips_leave_a_doubt_unless_a_router_owns_up():
    case = Case(*TO_TARGETS, "a r b")
    doubted = with_doubt(
        case, claim("s", case[0], probability=0.5, rivals=(claim("s", probability=0.4), claim("r")))
    )
    assert [own.probability for own in (doubted, *doubted.rivals)] == pytest.approx([0.45, 0.36, 0])
    for sure in (claim("s", case[0], case[3]), claim("s", case[0], hits=Hits(manner="no")), claim("s")):
        assert with_doubt(case, replace(sure, probability=0.5)).probability == 0.5
        assert for_targets(case, sure, PLAIN) == replace(
            PLAIN, targets={"t1": {"site": "t1"}} if sure.symptoms else {}
        )
    found = for_targets(case, claim("s", case[0]), PLAIN)
    assert (found.summary, found.probability, found.evidence) == (PLAIN.summary, 0.9, f"So. {WAY_BACK}")
    assert [
        for_targets(case, claim("s", case[0], kind=kind), PLAIN).evidence for kind in ("rerouted", "monitor")
    ] == ["So."] * 2


@pytest.mark.parametrize(
    ("more", "arrives", "how", "is_own_link"),
    [
        ("c r t1", True, {}, True),
        ("a r t4", True, {}, False),
        ("a t4", False, {}, False),
        ("a r t4", False, {"kind": "partial"}, True),
        ("a r t4", False, {"kind": "mtu"}, False),
        ("a r t4", False, {"hits": Hits(some_flows=True)}, False),
    ],
)
def test_a_monitor_that_hears_nothing_has_lost_its_own_link(more, arrives, how, is_own_link):
    case = Case(*TO_TARGETS, more)
    (case.arrive(case[3]) if arrives else case).trace(case[0], "a")
    found = for_targets(case, claim("a>r", case[0], **how), PLAIN)
    own_link = (
        "The own link of a is down: no target answers, and no router does.",
        "the cable, the address and the default route of a, and its first router.",
    )
    assert (found.summary, found.advice) == (own_link if is_own_link else (PLAIN.summary, PLAIN.advice))


@pytest.mark.parametrize(
    ("at", "flows", "control", "hits", "is_down"),
    [
        ("t1", [0], 1, Hits(), True),
        ("t1", [0], 0, Hits(), False),
        ("s", [0], 1, Hits(), False),
        ("t1", [0, 1], 1, Hits(), False),
        ("t1", [0], 1, Hits("a"), False),
    ],
)
def test_a_target_is_down_if_nothing_of_it_answers(at, flows, control, hits, is_down):
    case = Case(*TO_TARGETS)
    case.trace(case[0], "a r s")
    case.batch("control", case[control])
    found = for_targets(case, claim(at, *map(case.__getitem__, flows), hits=hits), PLAIN)
    down = (
        ("t1", "s>t1"),
        "The target t1 is down, or cut off from s, its last router.",
        "t1 itself, and then its link.",
    )
    assert (found.elements, found.summary, found.advice) == (
        down if is_down else (PLAIN.elements, PLAIN.summary, PLAIN.advice)
    )


@pytest.mark.parametrize(
    ("manner", "state", "advice"),
    [
        ("connection refused", "closed", "the service and the firewall on t1."),
        ("no", "filtered (no)", "the firewall on t1."),
    ],
)
def test_a_target_that_refuses_has_a_closed_or_a_filtered_port(manner, state, advice):
    case = Case(*TO_TARGETS)
    assert words(for_targets(case, claim("t1", case[0], hits=Hits(manner=manner)), PLAIN)) == (
        "partial",
        f"TCP port 443 of t1 is {state}, while the host answers.",
        "t1 itself refuses the probes, so the network delivers them.",
        advice,
    )


def test_the_second_series_separates_the_suspects_and_the_worst_flow_of_each_claim_is_recounted(monkeypatch):
    """The claims are given, as to infer them takes long."""
    case = Case("a r s b", "a r u b", "c r s d", "a r s d", "e v f", "c w s b", find=("lossy",))
    claims = [claim("r>s", case[1], case[0], case[2], case.fresh(case[0])), claim("v", case[4])]
    monkeypatch.setattr(case.kind("lossy"), "explain", lambda book: claims)
    rates = {case[0]: 0.1, case[2]: 0.2, case[3]: 0.1}
    case.play(case.kind("lossy").examine(case), lambda batch, flow: rates.get(flow, 0))
    second = {batch.ends[0] for batch in case.requests("count") if batch.series}
    assert case[4] in second, "its first count was cut short"
    assert {batch.ends[0] for batch in case.requests("recount")} == {case[2]}
    for lossy in (case[0], case[2]):
        for place, other in permutations(case.places_of(lossy), 2):
            telling = [
                flow
                for flow in case.model.flows
                if place in case.places_of(flow) and other not in case.places_of(flow)
            ]
            assert not telling or second.intersection(telling), (place, other)


@pytest.mark.parametrize(("lost", "seconds"), [(0, 7), (1, 30), (6, 7)])
def test_gentle_counts_share_a_link_and_go_on_while_a_little_loss_is_in_doubt(monkeypatch, lost, seconds):
    case = Case("a r s b", "c r s d", "e v f", find=("lossy",))
    case.stated = [claim("r v", measures={"delay_ms": 40})]
    monkeypatch.setattr(case.kind("lossy"), "explain", lambda book: [])
    case.play(
        case.kind("lossy").examine(case), lambda batch, flow: lost / batch.packets * (len(case.asked) == 1)
    )
    assert ([batch.packets for batch in case.asked[0]], len(case.asked)) == ([10, 20, 10], seconds)


def test_a_flow_that_loses_the_last_part_of_a_fast_count_is_tried_again():
    case = Case("a r b", find=("lossy",))
    case.play(case.kind("lossy").examine(case), lambda *_: 1)
    assert (case.requests("challenge")[0].ends, case.requests("recount")) == ([case[0]], [])


def test_a_filter_takes_in_the_unchecked_services_that_die_there_and_is_tried_on_fresh_flows():
    case = Case(*TO_TARGETS)
    astray = case.fresh(case[0])
    for number in range(2):
        case.trace(case[number], "a r s")
    case.die(astray).batch("control", case[0]._replace(flow=pnt.Flow(1, 0)), series=443)
    case.trace(case[2])
    (found,) = claims_on(case, "lost")
    assert ("s",) in found.places and found.kind == "filtered"
    assert found.symptoms[astray] == FAINT < min(found.symptoms[case[0]], found.symptoms[case[1]])
    assert say(case, found).summary == "s drops TCP port 443, and passes other traffic."
    examination = check_dead_services(case)
    case.play([next(examination)])
    fresh = next(examination)
    assert {(batch.purpose, batch.target) for batch in fresh} == {("challenge", "t2")}, "t1 has been checked"
    assert all(len(batch.flows) > 5 and not set(batch.ends) & set(case.model.flows) for batch in fresh)


def test_a_late_path_whose_places_are_all_cleared_has_a_delay_with_no_place():
    case = Case(*["a r b"] * 3, find=("slow",))
    for number in range(3):
        case.add(Late(case.probe_of(case[number]), 40.26 * (number == 0), True))
    (found,) = case.kind("slow").explain(case)
    assert (found.kind, found.places, found.symptoms, found.measures) == (
        "slow",
        (),
        {case[0]: SUPPORT},
        {"delay_ms": 40.3},
    )


def test_a_path_that_is_down_though_others_have_crossed_it_all_is_unexplained():
    case = Case("a r b", "a r b", means=Means())
    case.plain(case[0], "down")
    case.plain(case[1], "up")
    assert [(finding.kind, finding.paths) for finding in case.findings()] == [("unexplained", ("p0",))]


def test_a_link_that_a_fresh_flow_still_crosses_under_another_name_is_not_avoided():
    case = Case("a r s[10.0.0.1] v b", "a r u v b", "c s[10.0.0.5] d", elements="nodes")
    case.trace(case[0], "a r u v b")
    assert [names(own.places) for own in case.kind("rerouted").explain(case)] == ["s"]
    case.trace(case[2])
    assert list(case.kind("rerouted").explain(case)) == []
