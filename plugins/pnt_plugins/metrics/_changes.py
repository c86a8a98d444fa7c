"""How soon a dynamic run notices changes."""

from statistics import fmean

import numpy as np

from pnt_core import Bools, Run


def delays(run: Run, failures: bool) -> list[int | None]:
    """The steps until each failure, or each repair, was proven."""
    return delays_until(run, [step.failed if failures else step.working for step in run.history], failures)


def delays_until(run: Run, claims: list[Bools], failures: bool) -> list[int | None]:
    """For each failure, or each repair, of a monitored element: the steps until the claim turned to match.

    None where the element changed back first, or the run ended.
    """
    if len(run.history) < 2:
        return []
    holds = np.array([step.truth == failures for step in run.history])
    says = np.array(claims)
    turned = says[1:] & ~says[:-1]
    found: list[int | None] = []
    for start, element in np.argwhere(holds[1:] & ~holds[:-1] & run.model.monitored):
        lasting = np.logical_and.accumulate(holds[start + 1 :, element])
        noticed = np.flatnonzero(turned[start:, element] & lasting)
        found.append(int(noticed[0]) if len(noticed) else None)
    return found


def share_detected(run: Run, failures: bool) -> float | None:
    changes = delays(run, failures)
    return fmean(delay is not None for delay in changes) if changes else None


def mean_delay(run: Run, failures: bool) -> float | None:
    return mean_of_detected(delays(run, failures))


def mean_of_detected(changes: list[int | None]) -> float | None:
    detected = [delay for delay in changes if delay is not None]
    return fmean(detected) if detected else None
