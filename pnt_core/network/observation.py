"""Probes, their outcomes, and the states that elements end up in."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import StrEnum

from pnt_core.base.arrays import Ints
from pnt_core.network.model import Model
from pnt_core.network.paths import Path


class Outcome(StrEnum):
    """What a probe found. `unknown` means that it could not be made, and is no evidence."""

    UP = "up"
    DOWN = "down"
    UNKNOWN = "unknown"


class State(StrEnum):
    """What the evidence says about an element. `working` and `failed` are proven."""

    FAILED = "failed"
    SUSPECT = "suspect"
    UNKNOWN = "unknown"
    UNMONITORED = "unmonitored"
    WORKING = "working"


@dataclass(frozen=True, slots=True)
class Choice:
    """A strategy's next move: a path's index or, for a freely routed probe, a set of elements."""

    path: int | None = None
    utility: float | None = None
    elements: tuple[int, ...] = ()


@dataclass(frozen=True, slots=True, eq=False)
class Probe:
    """A test to make. `path` and its `index` are None for a freely routed probe."""

    name: str
    elements: Ints
    path: Path | None = None
    index: int | None = None
    utility: float | None = None

    @classmethod
    def along(cls, model: Model, index: int, utility: float | None = None) -> "Probe":
        """The probe of the model's path number `index`."""
        path = model.paths[index]
        return cls(path.id, model.elements_of(index), path, index, utility)


class Observation(ABC):
    """A probe and its outcome. Subclass it to keep a measurement's own data with the evidence."""

    @property
    @abstractmethod
    def probe(self) -> Probe:
        """What was tested."""

    @property
    @abstractmethod
    def outcome(self) -> Outcome:
        """What the test found."""

    @property
    def note(self) -> str:
        """Why the outcome is what it is, where that needs saying."""
        return ""


class Measurement(Observation):
    """The plain observation."""

    def __init__(self, probe: Probe, outcome: Outcome, note: str = "") -> None:
        self._probe, self._outcome, self._note = probe, outcome, note

    @property
    def probe(self) -> Probe:
        return self._probe

    @property
    def outcome(self) -> Outcome:
        return self._outcome

    @property
    def note(self) -> str:
        return self._note

    def __repr__(self) -> str:
        return f"<{self._probe.name} {self._outcome}>"
