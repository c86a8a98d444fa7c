"""Learning how often elements fail and recover, from the faults that `track` has found."""

from pnt_core import Bools, Floats
from pnt_plugins.strategies._tracking.faults import Faults

MOST_RATE = 0.5

# The given rates weigh as much as this many failures and repairs.
_GIVEN_EVENTS = 2.0


class Rates:
    """Each rate is its events over the time in which they could happen: the mean of a Gamma posterior."""

    def __init__(self, faults: Faults, monitored: Bools) -> None:
        self._faults = faults
        self._given: Floats = faults.fail_rates
        self._due_per_step = float(self._given[monitored].sum())
        self._steps = 0
        self._time_failed = _GIVEN_EVENTS / faults.repair_rate

    def revise(self, steps: int) -> None:
        """Count `steps` more, and put the new estimates in place."""
        faults = self._faults
        lasting = float(faults.places.sum())
        self._steps += steps
        self._time_failed += steps * lasting
        repairs = max(faults.found - lasting, 0.0)
        faults.repair_rate = min((_GIVEN_EVENTS + repairs) / self._time_failed, MOST_RATE)
        # The failures that stood at the start arose over about one time to repair.
        due = self._due_per_step * (self._steps + 1 / faults.repair_rate)
        surprise = (_GIVEN_EVENTS + faults.found) / (_GIVEN_EVENTS + due)
        faults.fail_rates = (surprise * self._given).clip(max=MOST_RATE)
