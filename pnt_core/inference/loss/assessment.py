"""The state of every element, and which paths are still worth packets."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pnt_core.base.arrays import Bools, Floats
from pnt_core.inference.loss.counts import Counts
from pnt_core.inference.loss.findings import Finding, findings, upper_bounds
from pnt_core.inference.loss.posterior import LossPosterior
from pnt_core.inference.loss.priors import LEAST_RATE, Rates, prior_odds
from pnt_core.network.loss_goal import LossGoal

# An element that loses just about the smallest rate might never be settled.
_MOST_TIMES_ENOUGH = 40


@dataclass(frozen=True)
class Belief:
    """The costly part, which a few more clean counts hardly change."""

    posterior: LossPosterior
    found: list[Finding]
    quick: bool

    @classmethod
    def of(cls, counts: Counts, priors: Floats, goal: LossGoal, seed: int, quick: bool) -> "Belief":
        rates = Rates(min(LEAST_RATE, goal.smallest / 2))
        posterior = LossPosterior(counts, prior_odds(priors), rates, seed, quick)
        return cls(posterior, findings(counts, posterior, goal.confidence), quick)


@dataclass(frozen=True)
class Assessment:
    """`clearing` are the `counts` with only the elements that each flow is known to have crossed."""

    counts: Counts
    clearing: Counts
    belief: Belief
    goal: LossGoal

    @cached_property
    def blamed(self) -> Bools:
        """For every element, whether it belongs to a finding."""
        members = [element for one in self.belief.found for element in one.elements]
        return np.isin(np.arange(self.counts.width), members)

    @cached_property
    def bounds(self) -> Floats:
        """For every element, the highest rate that it can have. Flows through a finding may be left out."""
        choices = (np.ones(len(self._apart), bool), self._apart)
        return np.minimum(*(upper_bounds(self.clearing, rows, self.goal.confidence) for rows in choices))

    @cached_property
    def working(self) -> Bools:
        return (self.bounds <= self.goal.smallest) & ~self.blamed

    @cached_property
    def given_up(self) -> Bools:
        """For every element, whether so many packets have failed to settle it that more would too."""
        counts = self.counts
        packets = np.where(
            self.blamed, counts.by_element(counts.sent), counts.by_element(counts.sent * self._apart)
        )
        return (packets >= _MOST_TIMES_ENOUGH * max(self.goal.enough, self.goal.packets)) & ~self.working

    @cached_property
    def in_view(self) -> Bools:
        """For every element, whether a flow that avoids all findings may have crossed it."""
        return self.counts.by_element(self._apart.astype(float)) > 0

    @cached_property
    def _apart(self) -> Bools:
        """For every flow, whether it avoids all findings."""
        return np.asarray(self.counts.by_reach(self.blamed.astype(float)) == 0)
