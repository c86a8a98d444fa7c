"""What a helper may say. Anything else ends its connection, and so spoils only that monitor's paths."""

from collections.abc import Mapping
from types import NoneType
from typing import Any

Message = dict[str, Any]
_Shape = Mapping[str, tuple[type, ...]]

_NUMBER = (int, float)
_KINDS: dict[str, _Shape] = {
    "prompt": {"terminal": (int,)},
    "ready": {},
    "pong": {},
    "reply": {},
    "error": {"text": (str, NoneType), "busy": (bool,)},
    "arrivals": {"packets": (list,)},
    "resets": {"packets": (list,)},
    "answer": {
        "number": (int, NoneType),
        "router": (str,),
        "expired": (bool,),
        "code": (int,),
        "mtu": (int,),
    },
}
_REPLIES: dict[str, _Shape] = {
    "listen": {"time": _NUMBER},
    "send": {"routed": (bool,), "times": (list,), "mtu": (int,)},
    "ask": {"routed": (bool,), "times": (list,), "mtu": (int,)},
    "tally": {"arrived": (int,), "latest": (int,), "overflowed": (bool,)},
}


def is_message(message: object) -> bool:
    """
    >>> is_message({"id": 1, "kind": "pong"}), is_message({"id": 1, "kind": "arrivals", "packets": [[3]]})
    (True, False)
    """
    if not (isinstance(message, dict) and _fits(message, {"id": (int,), "kind": (str,)})):
        return False
    if message["kind"] not in _KINDS or not _fits(message, _KINDS[message["kind"]]):
        return False
    return message["kind"] not in ("arrivals", "resets") or all(map(_is_arrival, message["packets"]))


def is_reply(message: Message, op: str) -> bool:
    return _fits(message, _REPLIES[op]) and all(isinstance(one, _NUMBER) for one in message.get("times", ()))


def _is_arrival(packet: object) -> bool:
    """Its number, the TTL that it had left, and its time."""
    match packet:
        case [int(), int(), int() | float()]:
            return True
    return False


def _fits(message: Message, shape: _Shape) -> bool:
    return all(key in message and isinstance(message[key], types) for key, types in shape.items())
