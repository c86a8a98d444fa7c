"""One measured result as a file gives it, before it is matched to any path."""

from dataclasses import dataclass

from pnt_core.network.observation import Outcome


@dataclass(frozen=True, slots=True)
class Reading:
    """A result for the path with the id `path`, or else for a probe from `source` to `target`."""

    outcome: Outcome
    path: str | None = None
    source: str | None = None
    """None where the file does not say."""
    target: str | None = None
    sent: int | None = None
    """How many packets were sent, where they were counted. `lost` then says how many did not arrive."""
    lost: int | None = None
    time: float | None = None
    """When it was measured, in Unix seconds."""
    note: str = ""
    """Why the outcome is what it is, where that needs saying."""
    place: str = ""
    """Where it stands in its file, such as `line 7`, for messages."""

    @property
    def names(self) -> tuple[str, ...]:
        """Those of `path`, `source` and `target` that it has."""
        return tuple(name for name in (self.path, self.source, self.target) if name)
