"""Probes made by Prometheus blackbox_exporter."""

import re
from http.client import HTTPException
from urllib.parse import SplitResult, urlencode, urlsplit

from pydantic import Field

from pnt_core import InputError, Outcome, Path, Probe, ProbeError, Prober, hookimpl
from pnt_plugins.probers._addresses import AddressedProber
from pnt_plugins.probers._requests import Requests

_SUCCESS = re.compile(r"^probe_success ([01])\s*$", re.MULTILINE)
# The exporter gives `probe_success 0` also where it sent nothing. Its log of the probe tells.
_LOGGED_ERROR = re.compile(r'level=(?i:error|warn) .*?msg="([^"]*)"(?:.* err="((?:[^"\\]|\\.)*)")?')
_SENT_NOTHING = re.compile(
    r"^Error (?:listening|creating|generating|parsing|splitting|marshalling|setting)|^Could not parse"
    r"|: (?:socket|bind|setsockopt): |(?:invalid|unknown) port|unsupported protocol scheme"
    r"|\b(?:connect|sendto|sendmsg|write): (?:operation not permitted|permission denied|invalid argument"
    r"|cannot assign requested address|message too long|no buffer space)"
)
_UNRESOLVED = re.compile(r"^probe_ip_protocol 0\s*$", re.MULTILINE)
_NO_SOCKET = re.compile(r'^probe_icmp_duration_seconds\{phase="setup"\} 0\s*$', re.MULTILINE)
# A placeholder that stands for the host of a URL, or before a port.
_HOST = re.compile(r"(?<=//)\{[a-z_]+\}|\{[a-z_]+\}(?=:\d)")


class Blackbox(AddressedProber):
    """Ask the blackbox_exporter on each path's source monitor to probe its target."""

    thread_safe = True
    default_parallel = 16

    class Options(AddressedProber.Options):
        url: str = "http://{source_address}:9115"
        """The exporter on a source monitor."""
        exporters: dict[str, str] = Field(default_factory=dict)
        """URLs for single monitors, in place of `url`."""
        module: str = "icmp"
        """The exporter's module."""
        target: str = "{target}"
        """The target as that module wants it, such as `{target}:22` for tcp_connect."""
        wait: float = Field(default=2.0, gt=0)
        """Seconds that the exporter waits for an answer before it says down."""

    options: Options

    def setup(self) -> None:
        super().setup()
        self._exporters = self.by_monitor(self.options.exporters, "exporters")
        if self.options.wait + 1 > self.timeout:
            raise InputError(
                "'wait' must be at least a second shorter than live.timeout, or no path can be down"
            )
        for path in self.model.paths:
            self._request(path)
        self._requests = Requests()

    def teardown(self) -> None:
        self._requests.close()

    def probe(self, probe: Probe) -> Outcome:
        assert probe.path is not None
        url = self._request(probe.path)
        # The exporter keeps half a second of this for itself.
        headers = {"X-Prometheus-Scrape-Timeout-Seconds": str(self.options.wait + 0.5)}
        try:
            status, body = self._requests.get(url, headers, self.timeout)
        except (OSError, HTTPException) as error:
            raise ProbeError(f"cannot reach the exporter at {url.netloc}: {error}") from None
        if status != 200 or not (success := _SUCCESS.search(body)):
            answer = " ".join(body[:120].split())
            raise ProbeError(f"the exporter at {url.netloc} gave no probe_success (HTTP {status}: {answer})")
        if success[1] == "1":
            return Outcome.UP
        if _UNRESOLVED.search(body):
            raise ProbeError(
                f"the exporter at {url.netloc} cannot resolve the address of {probe.path.target}"
            )
        if reason := _why_nothing_was_sent(body):
            raise ProbeError(f"the exporter at {url.netloc} sent nothing: {reason[:200]}")
        return Outcome.DOWN

    def _fill_host(self, template: str, path: Path) -> str:
        """`fill`, with brackets around an IPv6 address where a URL or a port needs them."""

        def bracketed(match: re.Match[str]) -> str:
            return f"[{match[0]}]" if self.fill(match[0], path).count(":") > 1 else match[0]

        return self.fill(_HOST.sub(bracketed, template), path)

    def _request(self, path: Path) -> SplitResult:
        base = self._fill_host(self._exporters.get(path.source, self.options.url), path)
        base = re.sub(
            r"//((?:[0-9A-Fa-f]*:){2,}[0-9A-Fa-f]*)(:\d+)", r"//[\1]\2", base
        )  # a bare IPv6 address
        try:
            url = urlsplit(base)
            usable = url.scheme in ("http", "https") and url.hostname and url.port != 0 and not url.username
        except ValueError:
            usable = False
        if not usable:
            raise InputError(f"{base!r} is not a URL of the form http://HOST:PORT")
        target = self._fill_host(self.options.target, path)
        query = urlencode({"module": self.options.module, "target": target, "debug": "true"})
        return url._replace(path=url.path.rstrip("/").removesuffix("/probe") + "/probe", query=query)


def _why_nothing_was_sent(body: str) -> str | None:
    errors = (": ".join(filter(None, parts)) for parts in _LOGGED_ERROR.findall(body))
    if logged := next(filter(_SENT_NOTHING.search, errors), None):
        return logged
    # Where the log is turned off, the metrics still show the two commonest causes.
    if _NO_SOCKET.search(body):
        return "it could not open an ICMP socket; give it CAP_NET_RAW"
    if "\nprobe_failed_due_to_regex " in body and "\nprobe_ip_protocol " not in body:
        return "the target needs a port, as in {target}:22"
    return None


@hookimpl
def pnt_prober() -> type[Prober]:
    return Blackbox
