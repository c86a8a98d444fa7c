"""The cost of a run in packets."""

from pnt_core import Counted, Metric, Run, hookimpl


class Packets(Metric):
    """How many packets the counting probes sent."""

    def measure(self, run: Run) -> int | None:
        return sum(seen.sent for seen in run.probes if isinstance(seen, Counted)) or None


@hookimpl
def pnt_metric() -> type[Metric]:
    return Packets
