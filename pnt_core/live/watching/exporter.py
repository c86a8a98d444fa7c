"""A watch's state as Prometheus metrics."""

from pnt_core.base.errors import InputError
from pnt_core.network.model import Model
from pnt_core.network.observation import Observation, Outcome


class Exporter:
    def __init__(self, listen: str, model: Model) -> None:
        from prometheus_client import CollectorRegistry, Counter, Gauge, start_http_server

        metrics = CollectorRegistry()
        self._failed = Gauge(
            "pnt_element_failed", "1 while an element is proven failed", ["element"], registry=metrics
        )
        self._suspect = Gauge(
            "pnt_element_suspect", "1 while an element is a suspect", ["element"], registry=metrics
        )
        self._probes = Counter("pnt_probes", "Results so far", ["outcome"], registry=metrics)
        self._last = Gauge("pnt_last_probe_timestamp_seconds", "When the last result came", registry=metrics)
        self._elements = model.names(model.monitored.nonzero()[0])
        self._standing: list[list[str]] | None = None
        for outcome in Outcome:
            self._probes.labels(outcome.value)

        host, _, port = listen.rpartition(":")
        try:
            self._server, _ = start_http_server(int(port), host.strip("[]") or "127.0.0.1", metrics)
        except (OSError, ValueError, OverflowError) as error:
            raise InputError(
                f"cannot serve metrics on {listen!r} (expected PORT or HOST:PORT): {error}"
            ) from None

    def update(self, seen: Observation, standing: list[list[str]]) -> None:
        self._probes.labels(seen.outcome.value).inc()
        self._last.set_to_current_time()
        if standing != self._standing:
            self._standing = standing
            suspects = {name for names in standing if len(names) > 1 for name in names}
            for name in self._elements:
                self._failed.labels(name).set([name] in standing)
                self._suspect.labels(name).set(name in suspects)

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()
