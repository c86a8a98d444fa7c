"""What pnt makes of a helper's messages: transfers, round trips and deliveries."""

import pytest

import pnt_core as pnt
from pnt_plugins.probers._agent.delivery import count_lost, deliver
from pnt_plugins.probers._agent.round_trip import Manner, RoundTrip
from pnt_plugins.probers._agent.transfer import FULL_TTL, Answer, OverflowedError, Packets, Transfer
from tests.plugins.probers.agent.scripted import Scripted, arrivals, icmp, reply, sent

FAR = "10.0.0.2"
FLOWS = (pnt.Flow(2000, 3000), pnt.Flow(2005, 3007))


def tally(arrived=0, latest=-1, overflowed=False, **more):
    return lambda: [reply(arrived=arrived, latest=latest, overflowed=overflowed, **more)]


def between(*events, flows=FLOWS[:1], report=True, packets=Packets(), send=None, **far):  # noqa: B008
    """A transfer from a to b, and both helpers. The `events` follow each request to send."""
    near = Scripted("a", send=send or (lambda **request: [*sent(**request), *events]))
    target = Scripted("b", near.clock, **{"listen": lambda **_: [reply(time=100)], "tally": tally()} | far)
    return Transfer(near, target, FAR, flows, 3, report, packets), near, target


def refusing(busy):
    return lambda **_: [(0, {"kind": "error", "text": "in use", "busy": busy})]


def test_each_helper_is_told_its_part_and_is_released():
    transfer, near, far = between(flows=FLOWS, packets=Packets(1400, 0.25, 0.5))
    with transfer:
        assert (transfer.send([1, 2]), transfer.send([3])) == (range(2), range(2, 3))
        assert (transfer.sent, transfer.times, near.busy_until) == (3, [100] * 3, 1.5)
    first = {"report": True, "to": FAR, "flows": list(FLOWS), "ttls": [1, 2], "size": 1400, "gap": 0.25}
    assert near.requests == [("send", first), ("send", first | {"ttls": [3]}), ("close", {})]
    assert far.requests == [
        ("listen", {"ports": [3000, 3007], "report": True, "first_awaited": 0}),
        ("close", {}),
    ]
    assert not near.inboxes and not far.inboxes


def test_a_new_transfer_knows_nothing_and_takes_a_single_flow():
    transfer = Transfer(near := Scripted(send=sent), None, FAR, FLOWS[0], 3)
    assert (transfer.latest, transfer.sender, transfer.routed, transfer.counted) == (-1, "", True, False)
    assert transfer.too_large is None and transfer.refusal is None
    with transfer:
        transfer.send([1])
        transfer.stop_sending()
        assert near.requests[-1] == ("close", {})
    assert (near.asked("send")[0]["flows"], near.asked("send")[0]["report"]) == ([FLOWS[0]], True)


@pytest.mark.parametrize(
    ("flows", "side", "message"),
    [
        (FLOWS[:1], "listen", "monitor b cannot listen on UDP port 3000: in use"),
        (FLOWS, "listen", "monitor b cannot listen on UDP ports 3000 to 3007: in use"),
        (FLOWS[:1], "send", "monitor a cannot send from UDP port 2000: in use"),
        ((*FLOWS, pnt.Flow(2001, 1)), "send", "monitor a cannot send from UDP ports 2000 to 2005: in use"),
    ],
)
@pytest.mark.parametrize("busy", [False, True])
def test_only_a_busy_port_is_waited_for(flows, side, message, busy):
    transfer, near, far = between(flows=flows, **{side: refusing(busy)})
    with pytest.raises(pnt.ProbeError) as caught, transfer:
        transfer.send([1])
    assert (str(caught.value), near.clock.now()) == (message, pytest.approx(3 * busy, abs=0.1))
    assert not far.inboxes


@pytest.mark.parametrize(("packets", "takes"), [(Packets(), 0), (Packets(gap=5), 20), (Packets(cost=5), 20)])
def test_a_helper_has_the_time_that_its_packets_take_and_then_its_patience(packets, takes):
    transfer, near, _ = between(packets=packets, send=lambda **_: [])
    with (
        pytest.raises(
            pnt.MonitorError, match=r"monitor a: its helper answers, but has not obeyed 'send' for"
        ),
        transfer,
    ):
        transfer.send([1] * 4)
    assert 0 < near.clock.now() - takes - near.patience <= 1


def test_a_helper_that_is_busy_sending_must_still_tally_in_time():
    transfer, _, far = between(tally=list)
    far.expect_work(1000)
    with pytest.raises(pnt.MonitorError, match="has not obeyed 'tally'"), transfer:
        transfer.tally()
    assert far.clock.now() < far.patience + 2


@pytest.mark.parametrize(
    ("event", "refusal", "too_large"),
    [
        (icmp(0, "10.0.0.9", expired=True), None, None),
        (icmp(1, "10.0.0.9", expired=True), ("10.0.0.9", "loop"), None),
        (icmp(0, "10.0.0.9", code=1), ("10.0.0.9", "host unreachable"), None),
        (icmp(1, "10.0.0.9", code=4, mtu=1300), None, (1300, "10.0.0.9")),
    ],
)
def test_an_expiry_is_a_refusal_only_at_full_ttl(event, refusal, too_large):
    with between(event)[0] as transfer:
        transfer.send([1, FULL_TTL])
        assert not transfer.arrives(2)
    assert (transfer.refusal, transfer.too_large, transfer.clock.now()) == (refusal, too_large, 2)


def test_a_tally_gives_the_count_the_latest_and_the_sender():
    with between(tally=tally(2, 7, overflowed=True, sender="10.9.9.9"))[0] as transfer:
        transfer.send([FULL_TTL] * 2)
        assert (transfer.tally(), transfer.latest, transfer.sender) == (2, 7, "10.9.9.9")
        transfer.send([FULL_TTL])
        with pytest.raises(OverflowedError) as caught:
            transfer.tally()
    assert str(caught.value) == (
        "monitor b dropped packets at UDP port 3000: they came faster than its helper could read"
    )
    with between()[0] as transfer:
        assert (transfer.tally(), transfer.sender) == (0, "")


def delivered(*events, flows=FLOWS, packets=2, **how):
    transfer, near, far = between(*events, flows=flows)
    with transfer:
        return deliver(transfer, pnt.Batch("", "a", "b", flows, packets, **how), wait=1), near, far


def test_a_delivery_has_the_losses_of_each_flow_and_the_median_delay():
    events = arrivals(0.0101234, 0), arrivals(0.0202346, 2, -1, 4), arrivals(0.5, 3)
    delivery, _, far = delivered(*events, timed=True)
    assert delivery == pnt.Delivery((0, 1), 20.235, delays_ms=(10.123, 20.235, 500))
    assert len(far.asked("tally")) == 1
    assert delivered(*events)[0].delays_ms == ()
    assert delivered()[0] == pnt.Delivery((2, 2), None)


def test_a_whole_delivery_takes_no_wait_and_no_tally():
    delivery, near, far = delivered(arrivals(0.125, 0, 1, 2, 3), patient=True)
    assert (delivery, near.clock.now(), far.asked("tally")) == (pnt.Delivery((0, 0), 125), 0.125, [])


@pytest.mark.parametrize(
    ("flows", "early", "patient", "lost"),
    [(1, [], False, 10), (1, [], True, 9), (1, [5], True, 8), (1, [6], True, 9), (2, [19], True, 18)],
)
def test_late_packets_are_awaited_unless_the_end_of_a_single_flow_has_come(flows, early, patient, lost):
    events = arrivals(0.1, *early), arrivals(2.5, 0)
    assert sum(delivered(*events, flows=FLOWS[:flows], packets=10, patient=patient)[0].lost) == lost


@pytest.mark.parametrize(("early", "lost", "waited"), [(0.1, 1, 0.12), (0.01, 0, 0.25)])
def test_an_overtaken_packet_is_awaited_for_as_long_as_the_delays_differ(early, lost, waited):
    events = arrivals(early, 0), arrivals(0.1, 2), arrivals(0.25, 1)
    delivery, near, _ = delivered(*events, flows=FLOWS[:1], packets=3, patient=True)
    assert (delivery.lost, near.clock.now()) == ((lost,), pytest.approx(waited))


@pytest.mark.parametrize(("took", "read_after"), [(0.25, 0.25), (0.25, 3), (0, 3)])
def test_a_packet_is_late_by_the_helpers_clocks_and_not_by_when_pnt_hears_of_it(took, read_after):
    far_clock = 7000
    report = read_after, {"kind": "arrivals", "packets": [[0, 60, far_clock + took]]}
    with between(report, listen=lambda **_: [reply(time=far_clock)])[0] as transfer:
        assert transfer.slowest is None
        transfer.send([FULL_TTL])
        assert transfer.arrives(5)
    assert transfer.slowest == pytest.approx(took)


def test_a_long_batch_goes_in_parts_and_ends_at_a_packet_that_is_too_large():
    parts = [request["ttls"] for request in delivered(packets=251)[1].asked("send")]
    assert len(parts) > 1 and [ttl for part in parts for ttl in part] == [FULL_TTL] * 502
    transfer, near, far = between(send=lambda **request: sent(**request, mtu=1300))
    with transfer:
        deliver(transfer, pnt.Batch("", "a", "b", FLOWS, 251), wait=1)
    assert (transfer.too_large, len(near.asked("send"))) == ((1300, None), 1)
    assert (near.clock.now(), far.asked("tally")) == (0, [])


@pytest.mark.parametrize(
    ("arrived", "latest", "lost", "waited"), [(25, 24, 0, 0), (26, 24, 0, 0), (20, 21, 5, 2), (20, 20, 5, 8)]
)
def test_a_count_goes_by_windows_and_waits_longer_if_its_end_is_missing(arrived, latest, lost, waited):
    transfer, near, _ = between(tally=tally(arrived, latest), report=False)
    with transfer:
        assert count_lost(transfer, 25, window=10, wait=2) == lost
        assert [len(request.get("ttls", ())) for _, request in near.requests] == [10, 10, 5, 0]
    assert near.clock.now() == pytest.approx(waited)


def round_trip(*events, resets_arrive=True, flows=FLOWS[:1], ask=None):
    helper = Scripted(ask=ask or (lambda **request: [*sent(**request), *events]))
    return RoundTrip(helper, FAR, flows, Packets(200, 0.5), Manner(0.3, resets_arrive)), helper


@pytest.mark.parametrize(
    ("kind", "resets_arrive", "answered", "refusal"),
    [
        ("arrivals", False, {1: 100.25}, None),
        ("resets", True, {1: 100.25}, None),
        ("resets", False, {}, (FAR, "connection refused")),
    ],
)
def test_a_reset_is_an_arrival_only_where_the_port_is_meant_to_be_closed(
    kind, resets_arrive, answered, refusal
):
    trip, helper = round_trip(arrivals(0.25, 1, kind=kind), resets_arrive=resets_arrive)
    with trip:
        trip.send([5, 6])
        trip.stop_sending()
        event = trip.event(until=1)
        assert (event == Answer(1, FAR, False), trip.arrivals, trip.refusal) == (
            not answered,
            answered,
            refusal,
        )
        assert (trip.tally(), trip.latest, trip.counted) == (len(answered), 1 if answered else -1, True)
        assert (trip.was_accepted, trip.was_reset) == (kind == "arrivals", kind == "resets")
        request = {"to": FAR, "flows": [FLOWS[0]], "ttls": [5, 6], "size": 200, "gap": 0.5, "hold": 0.3}
        assert helper.requests == [("ask", request)]


def test_a_round_trip_that_cannot_be_made_names_its_target_at_once():
    trip, helper = round_trip(ask=refusing(busy=True))
    with pytest.raises(pnt.ProbeError, match=f"^monitor a cannot probe {FAR}: in use$"), trip:
        trip.send([1])
    assert helper.clock.now() == 0


def test_a_syn_may_wait_for_its_flow_but_an_echo_may_not():
    def waited(port, packets):
        trip, helper = round_trip(flows=[pnt.Flow(2000, port)], ask=lambda **_: [])
        with pytest.raises(pnt.MonitorError, match="not obeyed 'ask'"), trip:
            trip.send([1] * packets)
        return helper.clock.now()

    assert waited(0, 9) - waited(0, 1) == pytest.approx(8 * 0.5)
    assert waited(443, 2) - waited(443, 1) == pytest.approx(waited(443, 1) - waited(0, 1) + 0.5, abs=0.3)
    assert waited(443, 1) > waited(0, 1) + 2


def test_the_answers_of_a_round_trip_add_up():
    with round_trip(arrivals(0.25, 1), arrivals(0.5, 0))[0] as trip:
        trip.send([FULL_TTL] * 2)
        assert [trip.event(until=1).number, trip.event(until=1).number] == [1, 0]
        assert (trip.tally(), trip.latest) == (2, 1)
