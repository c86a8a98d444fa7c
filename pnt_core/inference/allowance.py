"""How much exact counting a run may do. It is kept in multiplications, so that results never depend on a clock."""

import math

# About two seconds' worth on a path set of up to this many entries, and more on a larger one.
SAVINGS = 10**9
_ENTRIES = 30_000
# Each step adds this share of the savings, and may always spend it.
_INCOME = 1 / 1000
# No step may spend more than this share of what is left, as costs that rise go on rising.
_MOST_AT_ONCE = 1 / 4
# Compiling a pair of rows takes as long as multiplying it this often.
_COMPILING = 500
_LAST_TRY = 2**18


class Allowance:
    """One group near the limit is worth waiting for, but not one at each of a thousand steps."""

    def __init__(self, entries: int) -> None:
        self._most = self._left = SAVINGS * max(1, entries / _ENTRIES)
        self._too_tangled = math.inf

    def step(self) -> None:
        self._left = min(self._left + _INCOME * self._most, self._most)
        if self._left == self._most:
            self._too_tangled = math.inf

    def worth_trying(self, sets: int) -> bool:
        """Finding out that a group is past the limit takes long, so one as large is not tried again soon."""
        return sets < self._too_tangled

    def pairs(self, queries: int) -> int:
        """The largest circuit that can be paid for."""
        return int(max(_MOST_AT_ONCE * self._left, _INCOME * self._most) / (_COMPILING + queries))

    def verdict_pairs(self, sets: int) -> int:
        """The largest circuit for the elements' probabilities. They take one query, and are seldom asked for."""
        return SAVINGS if self.worth_trying(sets) else _LAST_TRY

    def spend(self, pairs: int, queries: int) -> None:
        self._left = max(0, self._left - pairs * (_COMPILING + queries))

    def give_up(self, sets: int) -> None:
        self._too_tangled, self._left = sets, 0
