"""A helper that says what a test tells it to, on a clock that takes no time."""

from pnt_core.live.watching.scheduler import StepClock
from pnt_plugins.probers._agent.connection import Connection
from pnt_plugins.probers._network.helper import TimedInbox


class Scripted(Connection):
    """`answers` has, for each kind of request, a function that gives the messages, each after some seconds."""

    def __init__(self, monitor="a", clock=None, timeout=10, **answers):
        super().__init__(monitor, clock or StepClock(), timeout)
        self.answers, self.requests = answers, []

    def await_start(self, seconds=None):
        return True

    def new_inbox(self):
        return TimedInbox(self.clock)

    def join(self):
        pass

    def request(self, op, id, **arguments):
        self.requests.append((op, arguments))
        for delay, message in self.answers[op](**arguments) if op in self.answers else ():
            self.inboxes[id].put(message, self.clock.now() + delay)

    def asked(self, op):
        return [arguments for asked, arguments in self.requests if asked == op]


def reply(delay=0, **fields):
    return delay, {"kind": "reply", **fields}


def sent(ttls, mtu=0, **_):
    return [reply(routed=True, times=[100.0] * len(ttls), mtu=mtu)]


def arrivals(delay, *numbers, kind="arrivals"):
    """The packets left at second 100 of the helpers' clocks."""
    return delay, {"kind": kind, "packets": [(number, 60, 100 + delay) for number in numbers]}


def icmp(number, router, expired=False, code=0, mtu=0):
    return 0, {
        "kind": "answer",
        "number": number,
        "router": router,
        "expired": expired,
        "code": code,
        "mtu": mtu,
    }
