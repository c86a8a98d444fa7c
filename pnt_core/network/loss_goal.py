"""What a search for lossy elements must achieve."""

import math
from dataclasses import dataclass

from pnt_core.base.errors import InputError

DEFAULT_SMALLEST = 0.01


@dataclass(frozen=True)
class LossGoal:
    """Name lossy elements, and rule out the rate `smallest` for the others, each at `confidence`.

    >>> LossGoal(0.01).packets, LossGoal(0.01, batch=50).packets
    (299, 50)
    """

    smallest: float = DEFAULT_SMALLEST
    confidence: float = 0.95
    batch: int | None = None
    """How many packets a probe sends, in place of `enough`."""

    def __post_init__(self) -> None:
        if not (0 < self.smallest < 1 and 0.5 < self.confidence < 1):
            raise InputError(
                f"a loss rate lies between 0 and 1, and a confidence between 0.5 and 1, "
                f"not at {self.smallest} and {self.confidence}"
            )

    @property
    def enough(self) -> int:
        """How many packets rule out the smallest rate, if all of them arrive."""
        return math.ceil(math.log1p(-self.confidence) / math.log1p(-self.smallest))

    @property
    def packets(self) -> int:
        """How many packets a probe sends."""
        return self.batch or self.enough
