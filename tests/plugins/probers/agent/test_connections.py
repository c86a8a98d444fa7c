"""The life of a connection, and when a monitor gets a new one."""

import threading
from pathlib import Path

import pytest

import pnt_core as pnt
from pnt_core.live.watching.scheduler import StepClock
from pnt_plugins.probers._agent.connection import TICK
from pnt_plugins.probers._agent.messages import is_message, is_reply
from pnt_plugins.probers._agent.monitor import Monitor
from pnt_plugins.probers._agent.process_connection import ProcessConnection
from pnt_plugins.probers._agent.remote.helper import MARK
from pnt_plugins.probers._agent.turns import Turns, was_turned_away
from tests.plugins.probers.agent.monitors import needs_linux
from tests.plugins.probers.agent.scripted import Scripted
from tests.support import wait_for

pytestmark = pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")


def failure_of(connection):
    with pytest.raises(pnt.ProbeError) as caught:
        connection.check()
    return str(caught.value)


@pytest.mark.parametrize(
    ("complaint", "quoted"),
    [
        (b"", ""),
        (b">>> >>> no\x1b way\r\n\n", ": no way"),
        (b"caf\xff", ": caf\ufffd"),
        (b"x" * 300, ": " + "x" * 300),
        (b"y" + b"x" * 300, ": ..." + "x" * 300),
    ],
    ids=["nothing", "prompts", "no text", "long", "too long"],
)
def test_a_failure_quotes_the_end_of_the_complaint_in_one_clean_line(complaint, quoted):
    (connection := Scripted("oslo")).fail("it broke", complaint)
    assert failure_of(connection) == f"cannot reach monitor oslo: it broke{quoted}"


def test_the_first_end_stands_and_wakes_every_transfer():
    connection = Scripted()
    inbox = connection.inboxes[7] = connection.new_inbox()
    connection.clock.sleep(5)
    connection.close()
    connection.clock.sleep(5)
    connection.fail("later")
    assert (failure_of(connection), connection.ended) == ("the prober was stopped", 5)
    assert inbox.get(timeout=0) == {"kind": "gone"}


def test_a_helper_is_given_up_well_within_the_timeout_but_never_in_under_a_second():
    assert Scripted(timeout=0.1).patience == 1 < Scripted(timeout=30).patience < 15


def test_work_queues_up_from_now():
    connection = Scripted()
    connection.expect_work(2)
    connection.expect_work(3)
    assert connection.busy_until == 5
    connection.clock.sleep(10)
    connection.expect_work(1)
    assert connection.busy_until == 11


@pytest.mark.parametrize("timeout", [1, 10])
def test_a_helper_hangs_by_the_count_of_its_pings_and_not_by_the_clock(timeout):
    connection = Scripted(timeout=timeout)
    connection.check()
    assert not connection.requests, "it has not started"
    connection.was_ready = True
    pings = int(connection.patience / TICK)
    for number in range(pings):
        connection.check()
        connection.check()
        connection.clock.sleep(TICK if number % 2 else 1000)
    assert connection.requests == [("ping", {})] * pings
    assert failure_of(connection).endswith(f"a: its helper has not answered for {connection.patience:g} s")


class Starts(list):
    """The connections that a monitor has made. Each fails at once, unless it `works`."""

    def __init__(self):
        self.clock, self.works = StepClock(), False

    def __call__(self):
        self.append(connection := Scripted("a", self.clock))
        connection.was_ready = self.works
        if not self.works:
            connection.fail(f"start {len(self)}")
        return connection

    def keep_asking(self, monitor, seconds):
        for _ in range(2 * seconds):
            self.clock.sleep(0.5)
            with pytest.raises(pnt.ProbeError):
                monitor.connection()


def test_restarts_back_off_to_a_limit_and_start_afresh_after_a_success():
    starts = Starts()
    starts.keep_asking(monitor := Monitor(starts), 35)
    assert [start.started for start in starts] == [0, 1, 3, 7, 15, 23, 31]
    starts.works = True
    starts.clock.sleep(5)
    assert monitor.connection() is monitor.connection() is starts[-1]
    starts.works = False
    starts[-1].fail("it died")
    starts.keep_asking(monitor, 2)
    assert [start.started for start in starts[7:]] == [40, 41]
    monitor.close()
    starts.keep_asking(monitor, 20)
    assert len(starts) == 9


def test_a_slow_restart_is_waited_for_only_briefly():
    waits = []

    class Slow(Scripted):
        def await_start(self, seconds=None):
            waits.append(seconds)
            return False

    clock = StepClock()
    (first := Scripted("a", clock)).fail("it died")
    earlier = [first]
    monitor = Monitor(lambda: earlier.pop() if earlier else Slow("a", clock))
    for pause in (100, 0.5):
        clock.sleep(pause)
        with pytest.raises(pnt.MonitorError, match="it died"):
            monitor.connection()
    assert 0 < waits[0] < 10 and waits[1] == waits[0] - 0.5


@pytest.mark.parametrize(
    ("message", "is_understood"),
    [
        ({"id": 1, "kind": "arrivals", "packets": [[1, 60, 0.5], [2, 60, 1]]}, True),
        ({"id": 1, "kind": "resets", "packets": [[1, 60, "now"]]}, False),
        ({"id": 1, "kind": "arrivals", "packets": [[1, 60]]}, False),
        ({"id": 1, "kind": "error", "text": None, "busy": False}, True),
        ({"id": 1, "kind": "error", "busy": False}, False),
        ({"id": 1, "kind": "gossip"}, False),
        ({"id": "1", "kind": "pong"}, False),
        ({"id": 1}, False),
        (["id", "kind"], False),
    ],
)
def test_only_whole_messages_are_understood(message, is_understood):
    assert is_message(message) is is_understood


def test_the_times_in_a_reply_are_numbers():
    replies = ({"routed": True, "times": times, "mtu": 0} for times in ([1, 2.5], [1, None], None))
    assert [is_reply(reply, "send") for reply in replies] == [True, False, False]


def test_only_a_hang_up_with_no_other_cause_is_a_busy_server():
    complaints = b"Connection reset by peer", b"timed out\nConnection closed by x", b"Killed"
    assert list(map(was_turned_away, complaints)) == [True, False, False]


def says(kind, **fields):
    words = "".join(f', "{key}": {value}' for key, value in {"id": 0, **fields}.items())
    return f"""echo '{MARK}{{"kind": "{kind}"{words}}}'"""


READY = f"read _; {says('prompt', terminal=0)}; read program; echo $program >program; {says('ready')}"


@pytest.fixture
def shell():
    """Connects to a shell script that plays the helper."""
    connections = []

    def shell(*lines, timeout=60, turns=None, command=None):
        command = command or ["sh", "-c", "\n".join(lines)]
        connections.append(ProcessConnection("a", pnt.Clock(), timeout, command, b"code\n", turns or Turns()))
        return connections[-1]

    yield shell
    for connection in connections:
        connection.close()
        connection.join()


@needs_linux
def test_a_helper_gets_its_program_and_requests_and_may_end_by_itself(shell):
    turns = Turns()
    script = "read request; echo $request >request", "echo; echo chatter", says("reply", id=7)
    connection = shell(READY, *script, "cat >/dev/null; echo >ended", turns=turns)
    assert connection.await_start(10) and connection.was_ready
    inbox = connection.inboxes[7] = connection.new_inbox()
    connection.request("tally", 7, more=[1])
    assert inbox.get(timeout=10) == {"kind": "reply", "id": 7}
    assert Path("request").read_text() == '{"op": "tally", "id": 7, "more": [1]}\n'
    assert Path("program").read_text() == "code\n"
    wait_for(lambda: not turns.is_busy, 10)
    connection.close()
    connection.join()
    assert Path("ended").exists()


@needs_linux
@pytest.mark.parametrize(
    ("lines", "reason"),
    [
        (["exit 0"], "sh exited with 0"),
        (["echo one; echo two; echo '>>> ' >&2; exit 3"], "sh exited with 3: one two"),
        (["echo out; echo err >&2; exit 3"], "sh exited with 3: err"),
        (["echo banner", READY, "exit 3"], "sh exited with 3"),
        (["kill -HUP $$"], "sh was ended by signal 1"),
        (["exec >&- 2>&-; cat >/dev/null"], "sh closed its output"),
        ([f"echo '{MARK}x'; exit 3"], f"sh exited with 3: {MARK}x"),
        ([READY, f"echo '{MARK}x'; cat"], f"something else wrote into its helper's output: {MARK}x"),
        ([f"echo '{MARK}[]'; cat"], f"its helper said something that pnt does not understand: {MARK}[]"),
        ([says("prompt", terminal=1), "cat"], "the command must not open a terminal; leave out -t"),
        ([READY, "echo Connection closed by x >&2; exit 255"], "sh exited with 255: Connection closed by x"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_the_way_in_which_a_command_ends_is_named(shell, lines, reason):
    connection = shell(*lines)
    wait_for(lambda: connection.ended, 10)
    assert failure_of(connection) == " ".join(f"cannot reach monitor a: {reason}".split())
    assert connection.await_start(10)


@needs_linux
def test_a_command_that_is_missing_or_never_starts_is_named(shell):
    missing, hanging = shell(command=["no-such-program"]), shell("cat >/dev/null", timeout=0.2)
    assert missing.await_start(10) and hanging.await_start(10)
    assert failure_of(missing).endswith("a: cannot run no-such-program: no such program")
    assert failure_of(hanging).endswith("a: sh did not start Python in 0.2 s")
    assert not shell("cat >/dev/null").await_start(0)


@needs_linux
def test_a_slow_start_has_the_rest_of_its_timeout(shell, monkeypatch):
    monkeypatch.setattr("pnt_plugins.probers._agent.process_connection.SLOW_SECONDS", 0.01)
    slow, hanging = shell("sleep 0.1", READY, "cat >/dev/null"), shell("cat >/dev/null", timeout=0.1)
    assert slow.await_start(10) and hanging.await_start(10)
    slow.check()
    assert (slow.was_ready, hanging.was_ready) == (True, False)


@needs_linux
def test_an_idle_helper_is_pinged_so_that_its_lease_never_ends(shell, monkeypatch):
    monkeypatch.setattr("pnt_plugins.probers._agent.process_connection.LEASE_SECONDS", 0.06)
    connection = shell(READY, "read first; read second; echo $first $second >&2")
    wait_for(lambda: connection.ended, 10)
    assert failure_of(connection).endswith('exited with 0: {"op": "ping", "id": 0} {"op": "ping", "id": 0}')


@needs_linux
@pytest.mark.parametrize("others_are_starting", [False, True])
def test_a_server_that_hangs_up_is_tried_longer_while_pnt_itself_keeps_it_busy(
    shell, monkeypatch, others_are_starting
):
    monkeypatch.setattr("pnt_plugins.probers._agent.process_connection._PAUSES", [0] * 7)
    turns, tries = Turns(), 7 if others_are_starting else 5
    if others_are_starting:
        turns.join(threading.Event())
    connection = shell("echo >>tries; echo Connection closed by x >&2; exit 255", turns=turns)
    assert connection.await_start(10) and Path("tries").read_text() == "\n" * tries
    assert failure_of(connection).endswith(f"a: sh was turned away {tries} times: Connection closed by x")
