"""Sending many packets, and waiting for those that are only late."""

from collections.abc import Set
from statistics import median

from pnt_core import Batch, Delivery
from pnt_plugins.probers._agent.transfer import FULL_TTL, Transfer

PATIENCE = 4
"""How many times the usual wait a late packet gets."""
_MOST_AT_ONCE = 200
# Queues keep their order, so nothing is still on its way once one of the last few has arrived.
_LAST_FEW = 4
_LEAST_REORDERING = 0.02
"""The seconds for which a packet is waited for after a later one of its flow has arrived."""


def first_awaited(batch: Batch) -> int:
    """The number of the first packet whose arrival can end a wait in `deliver`."""
    return max(0, len(batch.flows) * batch.packets - max(len(batch.flows), _LAST_FEW))


def deliver(transfer: Transfer, batch: Batch, wait: float) -> Delivery:
    flows = len(batch.flows)
    total = flows * batch.packets
    while transfer.sent < total and not transfer.too_large:
        transfer.send([FULL_TTL] * min(_MOST_AT_ONCE, total - transfer.sent))
    sent_at, last_of_each = transfer.clock.now(), set(range(total - flows, total))

    def listen(until: float, awaited: Set[int] = frozenset(range(total))) -> bool:
        while not (transfer.arrivals.keys() >= awaited or transfer.too_large) and transfer.event(until):
            pass
        return transfer.arrivals.keys() >= awaited

    if listen(sent_at + wait, last_of_each) and (delays := transfer.delays):
        # A packet that was overtaken is late by about as much as the delays of the others differ.
        jitter = max(delays.values()) - min(delays.values())
        listen(min(sent_at + wait, transfer.clock.now() + _LEAST_REORDERING + 2 * jitter))
    elif batch.patient and (flows > 1 or not _has_ended(max(transfer.delays, default=-1), total)):
        listen(sent_at + PATIENCE * wait)
    if len(transfer.delays) < total and not transfer.too_large:
        transfer.tally()  # it shows that the far helper listened to the end, and had room
        listen(0)
    lost, delays = [batch.packets] * flows, transfer.delays
    for number in delays:
        lost[number % flows] -= 1
    each = tuple(round(1000 * delay, 3) for delay in delays.values()) if batch.timed else ()
    typical = round(1000 * median(delays.values()), 3) if delays else None
    return Delivery(tuple(lost), typical, delays_ms=each)


def count_lost(transfer: Transfer, packets: int, window: int, wait: float) -> int:
    """`window` is how many packets are sent before the far helper must have read them."""
    while transfer.sent < packets:
        transfer.send([FULL_TTL] * min(window, packets - transfer.sent))
        arrived = transfer.tally()
    transfer.stop_sending()
    for place, share in enumerate((0.02, 0.08, 0.2, 0.7, *[1] * (PATIENCE - 1))):  # of the wait
        if arrived >= packets or (place > 3 and _has_ended(transfer.latest, packets)):
            break
        transfer.arrives(share * wait)
        arrived = transfer.tally()
    return max(0, packets - arrived)


def _has_ended(latest: int, total: int) -> bool:
    return latest >= max(0, total - _LAST_FEW)
