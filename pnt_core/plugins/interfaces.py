"""What a plugin implements. Each kind has one required method."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from pnt_core.base.arrays import Floats, random_stream
from pnt_core.base.validation import validated
from pnt_core.inference.evidence import Evidence
from pnt_core.network.model import Model
from pnt_core.network.observation import Choice, Outcome, Probe

if TYPE_CHECKING:
    from pnt_core.base.document import Document
    from pnt_core.network.topology import Topology
    from pnt_core.network.trace import Trace
    from pnt_core.plugins.run import Run


class Configurable:
    """A plugin that works on one model, with options. Subclass `Options` to declare your own."""

    class Options(BaseModel):
        model_config = ConfigDict(
            extra="forbid", frozen=True, use_attribute_docstrings=True, coerce_numbers_to_str=True
        )

    def __init__(self, model: Model, options: Mapping[str, Any] | None, rng: np.random.Generator) -> None:
        self.model = model
        self.options = validated(self.Options, options or {}, "option")
        self.rng = rng
        self.setup()

    def setup(self) -> None:
        """Prepare, once `model`, `options` and `rng` are set. Raise InputError to refuse them."""


class Strategy(Configurable, ABC):
    """Chooses the next probe. It sees the model and the evidence, never the true failures."""

    needs_free_routing: ClassVar[bool] = False
    """Whether it tests arbitrary connected sets of elements instead of the given paths."""

    def __init__(
        self, model: Model, options: Mapping[str, Any] | None = None, budget: int | None = None, seed: int = 0
    ) -> None:
        self.budget = budget
        super().__init__(model, options, random_stream(seed, "strategy"))

    @abstractmethod
    def choose(self, evidence: Evidence) -> Choice | int | None:
        """The path to probe next, as a Choice or an index, or None to stop."""

    def scores(self, evidence: Evidence) -> Floats | None:
        """A score per element to rank them by, most likely failed first. None ranks by the posterior."""
        return None


class DynamicStrategy(Strategy):
    """A strategy for a changing network. The loop shows it only a sliding window of results.

    Where it returns None, the loop probes the path that was probed longest ago.
    """

    class Options(Strategy.Options):
        window: int | None = Field(default=None, ge=1)
        """How many results count as evidence. The default is 1.5 times the greedy cover."""

    options: Options


class Metric(ABC):
    """Measures a run."""

    per_probe: ClassVar[bool] = True
    """Whether it makes sense to measure it after every probe."""

    @abstractmethod
    def measure(self, run: "Run") -> float | None:
        """The value for the whole run so far, or None where it is undefined."""

    def measure_step(self, run: "Run") -> float | None:
        """The point on a per-probe curve. Override it where `measure` is a mean over steps."""
        return self.measure(run)


class Prober(Configurable, ABC):
    """Makes probes."""

    free_routing: ClassVar[bool] = False
    """Whether it can test any connected set of elements."""

    live: ClassVar[bool] = True
    """Whether it sends real traffic, so that it is rate-limited and its down results are repeated."""

    def __init__(
        self, model: Model, options: Mapping[str, Any] | None = None, timeout: float = 10.0, seed: int = 0
    ) -> None:
        self.timeout = timeout
        super().__init__(model, options, random_stream(seed, "prober"))

    @abstractmethod
    def probe(self, probe: Probe) -> Outcome:
        """Make one probe within `self.timeout` seconds. Raise ProbeError where it cannot be made."""


class Reader(ABC):
    """Reads one file format, which it recognises by content."""

    provides: ClassVar[Literal["topology", "traces"]]

    last_resort: ClassVar[bool] = False
    """Whether the format is so loose that every other reader should be asked first."""

    @abstractmethod
    def recognises(self, document: "Document") -> bool:
        """Whether `document` looks like this format."""

    @abstractmethod
    def read(self, document: "Document") -> "Topology | Sequence[Trace]":
        """The content. Raise InputError with the place and the cause; pnt adds the file's name."""
