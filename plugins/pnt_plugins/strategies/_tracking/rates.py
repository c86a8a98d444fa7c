"""Learning how often elements fail and recover, from the faults that `track` has found."""

import numpy as np

from pnt_plugins.strategies._tracking.faults import Faults

MOST_RATE = 0.5

# The given rates weigh as much as this many failures and repairs.
_GIVEN_EVENTS = 2.0
# An outage that lasts must not teach that whatever it hides has failed too. Unless the given rates say
# otherwise, an element that no probe can see is failed with at most these odds.
_MOST_ODDS = 0.1


class Rates:
    """Each rate is its events over their opportunities: the mean of a Gamma posterior.

    Failures count only where probes have looked, as many come and go unseen.
    """

    def __init__(self, faults: Faults) -> None:
        self._faults = faults
        self._time_failed = _GIVEN_EVENTS / faults.repair_rate
        self._balancing_rate = min(float(np.median(faults.fail_rates)) / _MOST_ODDS, faults.repair_rate)
        """The slowest repairs that keep those odds at the given failure rate."""
        self._due = _GIVEN_EVENTS
        """The faults that would have been found at the given failure rate."""
        self._surprise = 1.0
        """The learned failure rate over the given one."""
        self._foreseen = 0.0

    def revise(self, steps: int) -> None:
        """Count `steps` more, and put the new estimates in place."""
        faults = self._faults
        lasting = float(faults.places.sum())
        self._time_failed += steps * lasting
        repairs = max(faults.found - lasting, 0.0)
        faults.repair_rate = min((_GIVEN_EVENTS + repairs) / self._time_failed, MOST_RATE)

        self._due += (faults.foreseen - self._foreseen) / self._surprise
        surprise = min((_GIVEN_EVENTS + faults.found) / self._due, faults.repair_rate / self._balancing_rate)
        faults.scale_fail_rates(surprise / self._surprise)
        self._surprise, self._foreseen = surprise, faults.foreseen
