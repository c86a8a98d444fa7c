"""The agent's probes, batches and traces on a simulated line: a, r0, r1, and then the monitor b or the target t."""

import pytest

import pnt_core as pnt
from pnt_core.base.clock import Jobs
from pnt_core.live.watching.scheduler import StepClock
from pnt_core.network.discovered import DiscoveredPaths
from pnt_core.network.targets import Target
from pnt_plugins.probers._agent.route import Route
from pnt_plugins.probers._agent.target_limit import BURST, TargetLimit
from pnt_plugins.probers._network.helper import SimulatedHelper
from pnt_plugins.probers.network import Network

LINKS = {link: {"delay_ms": 1} for link in ("a--r0", "r0--r1", "r1--t", "r1--b")}
ADDRESS = Network.Options(links=LINKS).layout().address("t")
PORT = 24700
ECHO, HTTPS, UDP = pnt.Flow(PORT, 0), pnt.Flow(PORT, 443), pnt.Flow(PORT, 24763)


def path(flow=ECHO, hops=("r0", "r1")):
    return pnt.Path("p", ("a", *hops, "b" if flow == UDP else "t"), True, flow)


def line(*faults, host=None, port=0, wanted=None, is_open=False, large_port=0, links=None, **options):
    target = Target("t", "t", wanted, {}, ADDRESS, port, is_open, large_port)
    paths = [path(pnt.Flow(PORT, port)), pnt.Path("q", path(UDP).hops, flow=UDP)]
    options = {"routers": {"t": host or {}}, "faults": faults, "links": LINKS | (links or {})} | options
    return Network(pnt.Model(DiscoveredPaths(paths, {}, True, targets={"t": target})), options)


def probe(network, flow=ECHO):
    return network.probe(pnt.Probe("p", (), path(flow)))


def send(network, *flows, purpose="sweep", **how):
    return network.send(pnt.Batch(purpose, "a", path(flows[0]).target, flows, **how))


def routers(trace):
    return [min(hop, default=None) for hop in trace.hops]


@pytest.fixture
def asked(monkeypatch):
    """The requests for packets that helpers have got, each with its `time`."""
    requests, request = [], SimulatedHelper.request

    def noting(helper, op, id, **arguments):
        if op in ("ask", "send"):
            requests.append(arguments | {"time": helper.clock.now()})
        request(helper, op, id, **arguments)

    monkeypatch.setattr(SimulatedHelper, "request", noting)
    return requests


def packets(asked):
    return sum(len(request["ttls"]) for request in asked)


def dropping(*ports, **how):
    return [{"at": "t", "port": port, **how} for port in ports]


@pytest.mark.parametrize(
    ("host", "faults", "wanted", "found"),
    [
        ({}, [], None, (0, False, 0)),
        ({"ports": [443]}, [], 0, (0, False, 0)),
        ({"ports": [443]}, [], 443, (443, True, 0)),
        ({}, [], 22, (22, False, 22)),
        ({}, dropping(22, largest=100), 22, (22, False, 0)),
        ({}, dropping(22), 22, (22, False, None)),
        ({"pings": False, "ports": [443]}, [], None, (443, True, None)),
        ({"pings": False}, dropping(443), None, (80, False, 80)),
        ({"echo_rate": 1}, [], None, (443, False, 443)),
        ({"echo_rate": 1}, dropping(443, 80), None, (0, False, 0)),
        ({"pings": False}, dropping(443, 80), None, (0, False, 0)),
        ({}, [{"at": "r0", "end": 0.2}], 22, (22, False, 22)),
    ],
)
def test_a_greeting_finds_a_port_that_answers_freely_and_one_for_large_packets(host, faults, wanted, found):
    target = line(*faults, host=host, wanted=wanted, is_open=True).greet("a", "t")
    assert (target.port, target.is_open, target.large_port) == found


@pytest.mark.parametrize(("faults", "port"), [([], 443), (dropping(443), 80), (dropping(443, 80), 443)])
def test_a_monitor_that_may_not_ping_uses_tcp(monkeypatch, faults, port):
    ask = SimulatedHelper._op_ask

    def without_echoes(helper, id, time, **request):
        if request["flows"][0].target_port:
            return ask(helper, id, time, **request)
        return helper.tell(id, time, {"kind": "error", "text": "not permitted", "busy": False})

    monkeypatch.setattr(SimulatedHelper, "_op_ask", without_echoes)
    target = line(*faults, host={"ports": [80, 443]}).greet("a", "t")
    assert (target.port, target.large_port) == (port, None)


@pytest.mark.parametrize("flow", [ECHO, UDP])
@pytest.mark.parametrize(
    ("faults", "outcome", "sent"),
    [([], "up", 1), ([{"at": "r0", "end": 0.11}], "up", 2), ([{"at": "r0"}], "down", 3)],
)
def test_a_probe_sends_up_to_three_small_packets(asked, flow, faults, outcome, sent):
    network = line(*faults)
    assert (probe(network, flow), packets(asked)) == (outcome, sent)
    assert {(request["size"], request["gap"]) for request in asked} == {(0, 0)}
    assert (network.clock.now() > network.options.wait + 0.1) == (outcome == "down")


def test_a_probe_is_repeated_sooner_once_the_round_trip_is_known(asked):
    def gap(delay_ms, is_known):
        network = line({"at": "t", "start": 5}, links={"r1--t": {"delay_ms": delay_ms}}, wait=2)
        if is_known:
            probe(network)
        network.clock.sleep(10)
        assert probe(network) == "down"
        return asked[-1]["time"] - asked[-2]["time"]

    assert gap(1, True) < gap(1, False) == pytest.approx(gap(100, False)) != gap(100, True)
    assert gap(100, True) - gap(1, True) == pytest.approx(2 * 0.198, abs=0.01)


def test_a_port_that_was_open_is_down_once_it_resets():
    network = line(*dropping(443, does="reset", start=5), host={"ports": [443]}, port=443)
    assert probe(network, HTTPS) == "up"
    network.clock.sleep(5)
    assert (probe(network, HTTPS), probe(network, pnt.Flow(PORT, 22))) == ("down", "up")
    trace = network.trace(path(HTTPS))
    assert (routers(trace), trace.reached) == (["r0", "r1"], False)
    assert trace.refusal == (ADDRESS, "connection refused")


def test_a_closed_port_stays_up_though_another_one_is_open():
    network = line(host={"ports": [22]}, port=443)
    assert [probe(network, pnt.Flow(PORT, port)) for port in (22, 0, 443, 443)] == ["up"] * 4


def test_a_reset_from_too_near_is_a_firewall():
    network = line({"at": "r0", "does": "reset", "answers": True}, port=443, is_open=True)
    assert network.trace(path(HTTPS)).refusal == ("r0", "connection refused")


@pytest.mark.parametrize("flow", [ECHO, UDP])
@pytest.mark.parametrize(
    ("later", "pause", "remembered"),
    [([{"at": "r1", "start": 2}], 2, True), ([{"at": "r1"}], 60, False), ([], 2, False)],
)
def test_a_refusal_is_kept_for_a_trace_that_soon_fails_in_silence(flow, later, pause, remembered):
    network = line({"at": "r0", "does": "reject", "answers": True, "end": 2}, *later)
    assert probe(network, flow) == "down"
    network.clock.sleep(pause)
    assert network.trace(path(flow)).refusal == (
        ("r0", "administratively prohibited") if remembered else None
    )


@pytest.mark.parametrize("flow", [ECHO, UDP])
def test_a_large_trace_stops_where_large_packets_die(flow):
    network = line({"at": "r0>r1", "kind": "mtu"})
    traces = network.trace(path(flow)), *(network.trace_large(path(flow), size) for size in (1400, 1401))
    assert [(routers(trace), trace.reached) for trace in traces] == [(["r0", "r1"], True)] * 2 + [
        (["r0"], False)
    ]


@pytest.mark.parametrize(("known", "seen"), [(["r0"], ["r0"]), (["r0", "*"], ["r0", None])])
def test_silence_past_the_known_route_is_a_lost_answer_of_the_target(known, seen):
    assert routers(line(routers={"r1": {"answers": "never"}}).trace(path(hops=known))) == seen


def test_a_longer_route_is_not_cut_to_the_known_one():
    assert routers(line().trace(path(hops=["r0"]))) == ["r0", "r1"]


@pytest.mark.parametrize("flow", [ECHO, UDP])
@pytest.mark.parametrize(
    ("link", "size", "who"), [("r0--r1", 1500, "r0"), ("a--r0", 1500, "a"), ("a--r0", 1300, None)]
)
def test_packets_are_sent_again_in_the_size_that_is_asked_for(flow, link, size, who):
    delivery = send(line(links={link: {"mtu": 1300}}), flow, size=size, packets=2)
    assert (delivery.lost, delivery.size, delivery.narrowed_by) == ((0,), who and 1300, who)


def test_a_large_syn_is_shorter_and_goes_only_to_a_closed_port():
    closed = line(port=443, large_port=443)
    assert [send(closed, HTTPS, size=size).size for size in (None, 1480, 1500)] == [None, None, 1480]
    assert send(line(is_open=True), ECHO, size=1500).size is None
    for network in (line(port=443), line(port=443, large_port=443, is_open=True)):
        with pytest.raises(pnt.ProbeError, match=r"^large packets cannot be sent to port 443 of t$"):
            send(network, HTTPS, size=1000)
        assert send(network, HTTPS, purpose="control").size is None


def test_batches_keep_to_the_rate_of_a_target_after_a_burst(asked):
    network, flows = line(target_rate=10), (ECHO, pnt.Flow(PORT + 1, 0))
    send(network, *flows, packets=BURST // 2)
    assert network.clock.now() < 0.3
    send(network, *flows, packets=25)
    assert network.clock.now() == pytest.approx(5, abs=0.2)
    send(network, *flows, packets=25, purpose="control")
    assert network.clock.now() < 5.4
    send(network, ECHO, packets=3, gap=0.7)
    send(network, ECHO, packets=3, gap=0.6, purpose="control")
    assert [request["gap"] for request in asked[-2:]] == [0.7, 0.6]


def test_a_batch_waits_less_for_a_target_that_is_known_to_be_near():
    def took(purpose, is_known=True):
        network = line({"at": "t", "start": 5}, wait=2)
        if is_known:
            probe(network)
        network.clock.sleep(10 - network.clock.now())
        assert send(network, ECHO, purpose=purpose).lost == (1,)
        return network.clock.now() - 10

    assert took("challenge") == took("control") < 1
    assert [took("confirm"), took("challenge", False)] == pytest.approx([2, 2], abs=0.15)


@pytest.mark.parametrize("flow", [ECHO, UDP])
@pytest.mark.parametrize(("faults", "wanted", "count"), [([], 0, (1, 0)), ([{"at": "r1"}], 7, (7, 7))])
def test_a_count_gives_what_was_sent_and_lost(flow, faults, wanted, count):
    assert line(*faults).count(pnt.Probe("p", (), path(flow)), wanted) == count


def test_a_count_waits_for_a_slow_target():
    network = line({"at": "r0>r1", "kind": "slow", "delay_ms": 700})
    assert network.count(pnt.Probe("p", (), path()), 3) == (3, 0)


def test_a_target_that_limits_its_answers_is_up_but_cannot_be_counted():
    network, flows = line({"at": "r1", "start": 100}, host={"echo_rate": 1}), (ECHO, pnt.Flow(PORT + 1, 0))
    assert len(list(network.flows("a", "t"))) > 1
    assert send(network, *flows, packets=10).lost == (0, 0)
    assert list(network.flows("a", "t")) == [ECHO]
    assert [probe(network) for _ in range(8)] == ["up"] * 8
    trace = network.trace(path())
    assert (routers(trace), trace.reached) == (["r0", "r1"], True)
    with pytest.raises(pnt.ProbeError, match=r"^t limits its answers, so they cannot be counted$"):
        send(network, ECHO, purpose="count")
    network.clock.sleep(100)
    before = network.transit.packets
    assert (send(network, *flows, packets=10).lost, network.transit.packets - before) == ((10, 10), 4)
    assert probe(network) == "down"


def test_a_probe_finds_the_limit_too():
    network = line(host={"echo_rate": 0.95})
    assert [probe(network) for _ in range(10)] == ["up"] * 10
    network = line(host={"echo_rate": 0.1})
    assert send(network, ECHO, purpose="control", packets=20).lost == (14,)
    assert not network.trace(path()).reached, "no limit explains that a lone packet is lost"


def test_a_limited_target_keeps_the_size_of_its_packets_and_loses_its_excuse_by_a_real_loss():
    network = line(
        {"at": "r0>r1", "kind": "mtu"}, {"at": "r1", "start": 50, "end": 50.3}, host={"echo_rate": 1}
    )
    send(network, ECHO, packets=20)
    assert [send(network, ECHO, size=size).lost for size in (1400, 1500)] == [(0,), (1,)]
    network.clock.sleep(50 - network.clock.now())
    assert probe(network) == "up" and len(list(network.flows("a", "t"))) > 1


@pytest.mark.parametrize(
    ("since", "answers", "is_limited", "sent"),
    [
        (0, [6, 1, 1, 1], True, [BURST, 1, 1, 1]),
        (0, [21, 1, 1, 1], True, [BURST, 1, 1, 1]),
        (0, [22], False, [BURST]),
        (0, [6, 1, 0], False, [BURST, 1, 1]),
        (0.5, [1, 22], False, [1, BURST]),
        (0.5, [0], False, [1]),
        (5, [], False, []),
    ],
)
def test_a_limit_loses_much_of_a_burst_and_no_lone_packet(since, answers, is_limited, sent):
    clock, script, times = StepClock(), iter(answers), []

    def answer(flow, packets):
        times.append((clock.now(), packets))
        if answered := next(script):
            limit.note_answer(flow)
        return answered

    limit = TargetLimit(clock, answer)
    assert not limit.explains(0), "it has never answered"
    limit.note_answer(ECHO)
    assert [limit.explains(since), limit.explains(since), limit.is_known] == [is_limited] * 3
    assert [packets for _, packets in times] == sent
    lone = [0, *(time for time, packets in times if packets == 1)]
    assert all(1 < later - earlier < 1.5 for earlier, later in zip(lone, lone[1:], strict=False))  # noqa: RUF007
    clock.sleep(3600)
    assert not limit.is_known and limit.is_refilled()


@pytest.mark.parametrize(
    ("route", "message"),
    [
        (None, "this prober can only probe a path"),
        (pnt.Path("p", ("a", "b")), "path p has no flow; make the paths with `pnt discover`"),
        (
            pnt.Path("p", ("a", "b"), flow=HTTPS),
            "path p has ports outside 24700-24763; run `pnt discover` again",
        ),
        (path(pnt.Flow(80, 443)), "path p has ports outside 24700-24763; run `pnt discover` again"),
        (pnt.Path("p", ("a", "r0", "a"), flow=UDP), "path p ends where it starts"),
    ],
)
def test_what_cannot_be_probed_is_named(route, message):
    with pytest.raises(pnt.ProbeError) as caught:
        line().probe(pnt.Probe("p", (), route))
    assert str(caught.value) == message


def test_a_batch_with_foreign_ports_is_named_by_its_ends():
    with pytest.raises(pnt.ProbeError, match=r"^path a->b has ports outside"):
        send(line(), UDP, HTTPS)


@pytest.mark.parametrize(
    ("sender", "faults", "is_behind"),
    [("", [], False), ("own", [], False), ("10.9.9.9", [], True), ("10.9.9.9", [{"at": "r0"}], False)],
)
def test_a_monitor_is_behind_nat_if_its_packets_come_from_another_address(
    monkeypatch, sender, faults, is_behind
):
    network, tell = line(*faults), SimulatedHelper.tell
    sender = network.layout.address("a") if sender == "own" else sender

    def with_sender(helper, id, time, message, packets=0):
        tell(helper, id, time, message | {"sender": sender}, packets)

    monkeypatch.setattr(SimulatedHelper, "tell", with_sender)
    assert network.is_behind_nat("a", "b") is is_behind


@pytest.mark.parametrize("overflows", [1, 2, 3])
def test_a_count_that_overflows_the_far_helper_is_repeated_in_smaller_windows(monkeypatch, asked, overflows):
    tell, spoiled = SimulatedHelper.tell, set()

    def overflowing(helper, id, time, message, packets=0):
        if "overflowed" in message and len(spoiled) < overflows:
            spoiled.add(id)
            message = message | {"overflowed": True, "arrived": 0}
        tell(helper, id, time, message, packets)

    monkeypatch.setattr(SimulatedHelper, "tell", overflowing)
    counting = pnt.Probe("p", (), path(UDP))
    if overflows < 3:
        assert line().count(counting, 120) == (120, 0)
    else:
        with pytest.raises(pnt.ProbeError, match="faster than its helper could read"):
            line().count(counting, 120)
    windows = [len(request["ttls"]) for request in asked[: min(3, overflows + 1)]]
    assert windows == sorted(set(windows), reverse=True) and not any(request["report"] for request in asked)


@pytest.mark.parametrize(("options", "size"), [({"packet_rate": 10}, None), ({"bit_rate": 80_000}, 1000)])
def test_a_helper_has_the_time_that_its_own_rates_take(options, size):
    network = line(**options)
    assert send(network, UDP, packets=200, size=size).lost == (0,)
    assert network.clock.now() == pytest.approx(20, abs=0.3)


@pytest.mark.parametrize("flow", [ECHO, UDP])
@pytest.mark.parametrize(("delay_ms", "outcome"), [(1800, "up"), (3000, "down")])
def test_the_last_packet_of_a_probe_gets_the_whole_wait(flow, delay_ms, outcome):
    assert probe(line({"at": "r0>r1", "kind": "slow", "delay_ms": delay_ms}, wait=2), flow) == outcome


def test_batches_at_the_same_time_share_the_rate_of_their_target(asked):
    network = line(target_rate=10)
    network.clock.sleep(100)
    send(network, ECHO, packets=BURST + 10)
    assert asked[0]["gap"] == pytest.approx(1 / (BURST + 10))
    jobs = Jobs(network.clock, 2)
    assert [own.lost for own in jobs.each(lambda _: send(network, ECHO, packets=20), range(2))] == [
        (0,),
        (0,),
    ]
    jobs.close()
    assert asked[2]["time"] - asked[1]["time"] == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(("wanted", "ports"), [(22, {22, 0}), (None, {0, 443})])
def test_a_greeting_sends_small_packets_from_a_port_of_the_range(asked, wanted, ports):
    line(host={"ports": [22, 443], "echo_rate": 1}, wanted=wanted).greet("a", "t")
    assert {flow for request in asked for flow in request["flows"]} == {(PORT, port) for port in ports}
    assert {request["size"] for request in asked} == {0}


def test_a_limited_target_gets_lone_small_packets(asked):
    network = line(host={"echo_rate": 1})
    send(network, ECHO, packets=20)
    asked.clear()
    assert (probe(network), send(network, ECHO).size, send(network, UDP).size) == ("up", None, None)
    assert {(request["size"], request["gap"], len(request["ttls"])) for request in asked} == {(0, 0, 1)}


def test_a_trace_to_a_neighbour_takes_no_answer_from_a_router():
    network, near = line(links={"a--b": {"delay_ms": 1}}), path(UDP, hops=())
    assert [network.trace(near).hops for _ in range(10)] == [()] * 10 and network.clock.now() < 1
    (network := line()).trace(path(UDP))
    ends = [network.trace(path(UDP)) and network.clock.now() for _ in range(7)]
    assert ends[4] < 0.5 and ends[6] - ends[5] == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(("patient", "lost"), [(True, 0), (False, 2)])
def test_only_a_patient_batch_lets_each_syn_wait_for_a_late_answer(patient, lost):
    network = line({"at": "r0>r1", "kind": "slow", "delay_ms": 400}, port=443)
    assert send(network, HTTPS, packets=3, patient=patient).lost == (lost,)


def test_the_refusal_of_one_flow_in_a_batch_is_not_put_on_another():
    network = line({"at": "r0", "does": "reject", "answers": True, "end": 2}, {"at": "r1"})
    send(network, ECHO, pnt.Flow(PORT + 1, 0))
    network.clock.sleep(2)
    assert network.trace(path()).refusal is None


@pytest.mark.parametrize(("routers", "hops"), [(9, 9), (40, 1)])
def test_a_target_behind_silent_routers_is_sought_up_to_a_limit(routers, hops):
    """Beyond it, nothing shows how many they are."""
    route = Route(ADDRESS, 1, True)
    assert not route.look_further()
    route.arrived(64, 0)
    while route.look_further():
        if reaching := [ttl for ttl in route.missing() if ttl > routers]:
            route.arrived(reaching[0], 0)
    assert route.trace("a", True) == pnt.Trace("a", ADDRESS, (frozenset(),) * hops, True)


def test_a_silent_hop_is_asked_again_when_its_router_has_an_answer_to_give(asked):
    network = line({"at": "r1"})
    assert routers(network.trace(path(UDP))) == ["r0"]
    first, second, last = asked[0], asked[-2], asked[-1]
    assert first["ttls"][:3] == [1, 2, 3] and first["ttls"][-1] == second["ttls"][-1] == 64
    assert last["ttls"] == [2] and last["time"] - first["time"] > 1


def test_traces_of_a_target_that_limits_its_echoes_arrive_before_the_limit_is_known():
    network = line(host={"echo_rate": 1})
    assert [network.trace(path()).reached for _ in range(8)] == [True] * 8
