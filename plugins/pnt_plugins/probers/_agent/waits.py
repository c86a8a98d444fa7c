"""How long a packet is waited for, from the delays that have been measured."""

import math

from pnt_core import Batch, Clock, Model

Pair = tuple[str, str]

_LEAST_SHARE = 0.25
"""Of the whole wait. A busy monitor or a short queue holds a packet up for so long."""
_TIMES_THE_DELAY = 4
_FORGETTING = 0.25
_WARY_SECONDS = 30
_HURRIED = ("challenge", "control")
"""The purposes of batches that get the short wait. A claim that rests on them is confirmed with the whole one."""


class Waits:
    """The short wait follows a pair's delay. It serves only where a later step would still find a late packet."""

    def __init__(self, whole: float, clock: Clock, model: Model) -> None:
        self.whole, self._clock = whole, clock
        self._wary_until = -math.inf
        self._delays: dict[Pair, float] = {}
        self._longest: dict[str, float] = {}
        """The longest usual delay from or to each end."""
        for name, delay_ms in model.delays.items():
            if model.has_path(name):
                path = model.paths[model.path_index(name)]
                pair = path.source, path.target
                self._delays[pair] = max(self._delays.get(pair, 0.0), delay_ms / 1000)
                for end in pair:
                    self._longest[end] = max(self._longest.get(end, 0.0), delay_ms / 1000)

    def delay(self, pair: Pair) -> float | None:
        """About the longest that its packets have lately taken, in seconds."""
        return self._delays.get(pair)

    def note(self, pair: Pair, seconds: float) -> None:
        """Take in how long a packet took. A new queue may hold up any pair, so one late packet ends all hurry."""
        delay = self._delays.get(pair, seconds)
        if seconds > self._allowance(delay) / 2 + delay:
            self._wary_until = self._clock.now() + _WARY_SECONDS
        self._delays[pair] = max(seconds, delay + _FORGETTING * (seconds - delay))

    def short(self, pair: Pair) -> float:
        """Among many monitors most pairs are not timed. The longest delays of their two ends then add up."""
        if self._clock.now() < self._wary_until:
            return self.whole
        at_most = sum(self._longest.get(end, math.inf) for end in pair)
        return min(self.whole, self._allowance(self._delays.get(pair, at_most)))

    def of_batch(self, batch: Batch) -> float:
        is_hurried = batch.purpose in _HURRIED and not batch.patient
        return self.short((batch.source, batch.target)) if is_hurried else self.whole

    def _allowance(self, delay: float) -> float:
        return _LEAST_SHARE * self.whole + _TIMES_THE_DELAY * delay
