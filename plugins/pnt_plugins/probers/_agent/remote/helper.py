"""Sends and counts packets as pnt asks, and decides nothing.

A request is a line of JSON on standard input, with an `op` and a transfer's `id`. `listen`, `send`, `ask` and
`tally` get one reply each. Arrivals and ICMP errors are reported as they come.
"""

from __future__ import annotations

import errno
import json
import math
import os
import selectors
import signal
import sys
import time
from collections import deque
from functools import partial
from typing import Any

from pnt_plugins.probers._agent.remote.asking import Asker
from pnt_plugins.probers._agent.remote.drivers import BusyError, Origin, Question, Reply, TooLargeError
from pnt_plugins.probers._agent.remote.echo import EchoDriver
from pnt_plugins.probers._agent.remote.ends import PACKET, End, Receiver, Sender
from pnt_plugins.probers._agent.remote.port import IPV4, IPV6, IcmpError, Port
from pnt_plugins.probers._agent.remote.port_queue import PortQueue
from pnt_plugins.probers._agent.remote.route_mtu import route_mtu
from pnt_plugins.probers._agent.remote.syn import SynDriver

MARK = "pnt-helper "
"""What tells the helper's lines from whatever else a login prints."""
LEASE_SECONDS = 30
"""It ends after so long with no input, since a broken connection may never close."""
_MOST_TRANSFERS = 1024
_MOST_AT_ONCE = 256
_BURST_SECONDS = 0.005


class Helper:
    def __init__(
        self,
        token: str,
        address: str,
        monitors: list[str],
        ports: list[int],
        rate: float,
        bit_rate: float = 1e7,
        dscp: int = 0,
        interface: str = "",
        targets: list[str] | None = None,
    ) -> None:
        self._token, self._address, self._monitors = bytes.fromhex(token), address, set(monitors)
        self._allowed_ports, self._gap = range(ports[0], ports[1] + 1), 1 / rate
        self._bit_rate, self._origin, self._targets = (
            bit_rate,
            Origin(address, interface, dscp),
            set(targets or ()),
        )
        self._selector = selectors.DefaultSelector()
        self._echoes = EchoDriver(self._origin, self._selector, self._hear)
        self._syns = SynDriver(self._origin, self._selector, self._hear)
        self._ports: dict[int, Port] = {}
        self._queue = PortQueue(address)
        self._ends: dict[int, End] = {}
        self._sending: deque[Sender] = deque()
        self._next_packet = 0.0
        self._family = (
            IPV6 if any(":" in monitor for monitor in [address] * bool(address) or monitors) else IPV4
        )

    def serve(self) -> None:
        """Work until the input closes."""
        self._selector.register(0, selectors.EVENT_READ)
        unfinished = b""
        _tell(0, "ready")
        while True:
            expiry = self._syns.expire()
            sys.stdout.flush()
            due = min(
                expiry,
                max(self._next_packet, min((sender.due for sender in self._sending), default=math.inf)),
            )
            pause = due - time.monotonic() if due < math.inf else None
            for key, _ in self._selector.select(pause):
                if key.data is None:
                    received = os.read(0, 65536)
                    if not received:
                        return
                    signal.alarm(LEASE_SECONDS)
                    *lines, unfinished = (unfinished + received).split(b"\n")
                    for line in lines:
                        self._obey(**json.loads(line))
                elif callable(key.data):  # a driver's
                    key.data()
                elif key.data in self._ports.values():
                    self._read(key.data)
            self._send_due()

    def _obey(self, op: str, id: int, **arguments: Any) -> None:
        try:
            getattr(self, f"_op_{op}")(id, **arguments)
        except OSError as error:
            _tell(id, "error", text=error.strerror, busy=error.errno == errno.EADDRINUSE)

    def _op_ping(self, id: int) -> None:
        _tell(id, "pong")

    def _op_listen(self, id: int, ports: list[int], report: bool, first_awaited: int = 0) -> None:
        self._ends[id] = Receiver(id, self._bind_all(id, ports), report, first_awaited)
        _tell(id, "reply", time=time.monotonic())

    def _op_send(
        self, id: int, report: bool, to: str, flows: list[list[int]], ttls: list[int], size: int, gap: float
    ) -> None:
        for _, to_port in flows:
            if to not in self._monitors or to_port not in self._allowed_ports:
                raise OSError(errno.EACCES, f"port {to_port} of {to} is not in the config")
        if id not in self._ends:
            ports = self._bind_all(id, [port for port, _ in flows])
            self._ends[id] = Sender(id, ports, report, [(to, to_port) for _, to_port in flows])
        sender = self._ends[id]
        assert isinstance(sender, Sender) and not sender.ttls and 0 < len(ttls) <= _MOST_AT_ONCE
        # The port ignores it, along with the MTUs that the kernel has learnt. Other programs obey it.
        if size and 0 < (mtu := route_mtu(sender.ports[0].family.domain, self._address, to)) < size:
            _tell(id, "reply", routed=True, times=[], mtu=mtu)
            return
        sender.size, sender.gap, sender.times = size, gap, []
        sender.ttls.extend(ttls)
        self._sending.append(sender)

    def _op_ask(
        self, id: int, to: str, flows: list[list[int]], ttls: list[int], size: int, gap: float, hold: float
    ) -> None:
        if to not in self._targets or any(port not in self._allowed_ports for port, _ in flows):
            raise OSError(errno.EACCES, f"{to} or these source ports are not in the config")
        if id not in self._ends:
            self._require_room()
            self._ends[id] = Asker(id, to, flows, hold)
        asker = self._ends[id]
        assert isinstance(asker, Asker) and not asker.ttls and 0 < len(ttls) <= _MOST_AT_ONCE
        asker.size, asker.gap, asker.times = size, gap, []
        asker.ttls.extend(ttls)
        self._sending.append(asker)

    def _op_tally(self, id: int) -> None:
        receiver = self._ends[id]
        assert isinstance(receiver, Receiver)
        for port in set(receiver.ports):
            self._read(port)
        _tell_arrivals(receiver)
        notes = {"overflowed": receiver.overflowed(), "sender": receiver.sender}
        _tell(id, "reply", arrived=receiver.arrived, latest=receiver.latest, **notes)

    def _op_close(self, id: int) -> None:
        self._queue.leave(id)
        end = self._ends.pop(id, None)
        if isinstance(end, Sender) and end.ttls:
            self._sending.remove(end)
        if isinstance(end, Asker):
            self._echoes.forget(id)
            self._syns.forget(id)
            self._unblock(end.address)
        else:
            self._free_ports()

    def _free_ports(self) -> None:
        for port in set(self._ports.values()).difference(*(end.ports for end in self._ends.values())):
            self._selector.unregister(port.socket)
            self._ports.pop(port.number).socket.close()

    def _bind_all(self, transfer: int, numbers: list[int]) -> list[Port]:
        """If a port is busy, the transfer keeps its place in the queue until it asks again or is closed."""
        self._queue.join(transfer, numbers)
        try:
            ports = [self._bind(number) for number in numbers]
        except OSError:
            self._free_ports()  # another run may be waiting for these
            raise
        self._queue.leave(transfer)
        return ports

    def _bind(self, number: int) -> Port:
        if number not in self._allowed_ports:
            raise OSError(errno.EACCES, f"port {number} is not in the config")
        self._require_room()
        if number not in self._ports:
            port = self._ports[number] = Port(
                self._address, number, self._origin.dscp, self._origin.interface, self._family
            )
            self._selector.register(port.socket, selectors.EVENT_READ, port)
        return self._ports[number]

    def _require_room(self) -> None:
        if len(self._ends) >= _MOST_TRANSFERS:
            raise OSError(errno.EMFILE, f"{_MOST_TRANSFERS} probes are under way already")

    def _send_due(self) -> None:
        """Senders take turns packet by packet, so that a probe does not wait behind a long count."""
        now = time.monotonic()
        self._next_packet = max(self._next_packet, now - _BURST_SECONDS)
        while self._next_packet <= now:
            sender = next((one for one in self._sending if one.due <= now), None)
            if sender is None:
                return
            self._sending.remove(sender)
            if isinstance(sender, Asker):
                self._ask_next(sender)
            else:
                self._send_next(sender)

    def _ask_next(self, asker: Asker) -> None:
        question, now = asker.question(), time.monotonic()
        try:
            routed = (self._syns if question.port else self._echoes).send(question)
        except BusyError as busy:
            asker.due, asker.is_blocked = busy.until, True
            self._sending.append(asker)
            return
        except TooLargeError as error:
            asker.ttls.clear()
            _tell(asker.transfer, "reply", routed=True, times=[], mtu=error.mtu)
            return
        except OSError as error:
            if error.errno != errno.ENODEV:  # an interface that has gone is a dead link
                asker.ttls.clear()
                _tell(asker.transfer, "error", text=error.strerror, busy=False)
                return
            routed = False
        self._next_packet += max(self._gap, 8 * question.size / self._bit_rate)
        asker.ttls.popleft()
        asker.times.append(now)
        asker.due, asker.is_blocked = now + asker.gap, False
        self._go_on(asker, routed)

    def _hear(self, question: Question, answer: Reply | IcmpError) -> None:
        self._unblock(question.address)
        if isinstance(answer, IcmpError):
            _tell_error(question.transfer, question.number, answer)
        else:
            kind = "resets" if answer.is_reset else "arrivals"
            _tell(question.transfer, kind, packets=[(question.number, 0, answer.time)])

    def _unblock(self, address: str) -> None:
        """A flow to that target may be free again."""
        for sender in self._sending:
            if isinstance(sender, Asker) and sender.is_blocked and sender.address == address:
                sender.due = 0.0

    def _send_next(self, sender: Sender) -> None:
        port, destination = sender.flows[sender.sent % len(sender.flows)]
        payload = PACKET.pack(self._token, sender.transfer, sender.sent).ljust(
            sender.size - port.family.headers, b"\0"
        )
        self._next_packet += max(self._gap, 8 * (len(payload) + port.family.headers) / self._bit_rate)
        sender.times.append(time.monotonic())
        sender.due = sender.times[-1] + sender.gap
        try:
            routed = port.send(payload, destination, sender.ttls.popleft(), partial(self._report, port))
        except OSError as error:
            sender.ttls.clear()
            if error.errno == errno.EMSGSIZE and port.own_mtu:
                _tell(sender.transfer, "reply", routed=True, times=[], mtu=port.own_mtu)
            else:
                _tell(sender.transfer, "error", text=error.strerror, busy=False)
            return
        self._go_on(sender, routed)

    def _go_on(self, sender: Sender, routed: bool) -> None:
        sender.sent += 1
        if sender.ttls:
            self._sending.append(sender)
        else:
            _tell(sender.transfer, "reply", routed=routed, times=sender.times, mtu=0)

    def _read(self, port: Port) -> None:
        for error in port.errors():
            self._report(port, error)
        receivers = set()
        for payload, ttl, when in port.packets():
            end, number = self._identify(port, payload)
            if isinstance(end, Receiver) and end.count(number) and end.may_report():
                end.sender = port.last_sender
                end.unreported.append((number, ttl, when))
                receivers.add(end)
        for receiver in receivers:
            if receiver.latest >= receiver.first_awaited:
                _tell_arrivals(receiver)

    def _report(self, port: Port, error: IcmpError) -> None:
        if error.router == self._address:  # this host found no neighbour, and is no hop
            return
        end, number = self._identify(port, error.quoted)
        known = number if end else None
        if len(error.quoted) < PACKET.size:  # a router need not quote the payload, but it names the flow
            on_flow = [one for one in self._ends.values() if one.sends(port, error.destination)]
            end = on_flow[0] if len(on_flow) == 1 else None
        if end and end.sends(port, error.destination) and end.may_report():
            _tell_error(end.transfer, known, error)

    def _identify(self, port: Port, payload: bytes) -> tuple[End | None, int]:
        if len(payload) < PACKET.size:
            return None, 0
        token, transfer, number = PACKET.unpack_from(payload)
        end = self._ends.get(transfer)
        return end if token == self._token and end and port in end.ports else None, number


def _tell(id: int, kind: str, **content: object) -> None:
    sys.stdout.write(f"\n{MARK}{json.dumps(dict(content, id=id, kind=kind))}\n")


def _tell_arrivals(receiver: Receiver) -> None:
    packets, receiver.unreported = receiver.unreported, []
    for start in range(0, len(packets), _MOST_AT_ONCE):
        _tell(receiver.transfer, "arrivals", packets=packets[start : start + _MOST_AT_ONCE])


def _tell_error(transfer: int, number: int | None, error: IcmpError) -> None:
    details = {"router": error.router, "expired": error.expired, "code": error.code, "mtu": error.mtu}
    _tell(transfer, "answer", number=number, **details)


def main(address: str, interface: str = "", **settings: Any) -> None:
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.alarm(LEASE_SECONDS)
    try:
        Port(address, 0, interface=interface).socket.close()
    except OSError as error:
        if error.errno == errno.ENOPROTOOPT:
            sys.exit("this system has no IP_RECVERR, which the helper needs to learn routes")
        if error.errno == errno.EADDRNOTAVAIL:
            sys.exit(f"{address} is not an address of this host; correct it under 'addresses'")
        if interface and error.errno in (errno.ENODEV, errno.EPERM):
            sys.exit(f"cannot send by the interface {interface}: {error.strerror}")
        sys.exit(f"cannot open a UDP socket on {address}: {error.strerror}")
    Helper(address=address, interface=interface, **settings).serve()
