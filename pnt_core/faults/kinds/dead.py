"""Elements that pass nothing, routing loops, and routers that turn packets back."""

from collections.abc import Iterator
from dataclasses import replace

from pnt_core.faults.casebook import Casebook
from pnt_core.faults.challenge import challenge
from pnt_core.faults.counts import counts_of
from pnt_core.faults.drops import drops_of, stops_of
from pnt_core.faults.kinds.dropping import Dropping, evidence_of
from pnt_core.faults.phrases import paths_that, traffic_in_words
from pnt_core.faults.requests import Rounds, path_probes, send
from pnt_core.faults.settling import FAINT
from pnt_core.inference.loss.evidence import LossEvidence
from pnt_core.inference.noise.evidence import NoisyEvidence
from pnt_core.network.halting import LOOP
from pnt_core.network.observation import Outcome
from pnt_core.plugins.fault_kinds import Claim
from pnt_core.verdict.causes import FEW
from pnt_core.verdict.dead import dead_findings
from pnt_core.verdict.finding import Finding
from pnt_core.verdict.lossy import lossy_findings, named_in
from pnt_core.verdict.wording import capital, joined, router_in_words


class Dead(Dropping):
    """On paths, the paper's posterior names them. `Drops` weighs flows, and traces that fit no dead element."""

    def examine(self, book: Casebook) -> Rounds:
        untried = [flow for flow in book.leads if flow not in book.reach.small.arrives]
        if book.means.flows:
            yield from send(book, "challenge", untried)
        else:
            yield path_probes(book.model, untried)
        yield from challenge(book)

    def explain(self, book: Casebook) -> Iterator[Claim]:
        if not book.reach.has_flows:
            yield from self._by_the_paper(book)
        if drops := drops_of(book):
            yield from drops.of_refusals(self.name)
            yield from drops.of_all_traffic(self.name)
            yield from drops.unplaced(self.name)

    def _by_the_paper(self, book: Casebook) -> Iterator[Claim]:
        evidence = book.window.evidence
        if isinstance(evidence, LossEvidence):
            counts = counts_of(book)
            assert counts
            evidence = counts.evidence
            findings = lossy_findings(book.model, named_in(evidence), evidence.observations)
            downs = evidence.misfits
        else:
            findings = dead_findings(evidence, evidence.probabilities())
            harmless = set(evidence.dismissed if isinstance(evidence, NoisyEvidence) else ())
            downs = [seen for seen in evidence.observations if seen not in harmless]
        yield from (book.claim_of(self.name, finding) for finding in findings if finding.kind == self.name)
        flows = (book.reach.traffic_of(seen.probe) for seen in downs if seen.outcome is Outcome.DOWN)
        yield Claim(self.name, (), dict.fromkeys(flows, FAINT))

    def say(self, claim: Claim, book: Casebook) -> Finding:
        if not claim.places:
            return _unexplained(book, claim)
        return _refused(book, claim) if claim.hits.manner else super().say(claim, book)


def _unexplained(book: Casebook, claim: Claim) -> Finding:
    reach = book.reach
    if any(flow in stops_of(book, False).traces for flow in claim.symptoms):
        evidence = f"{evidence_of(book, claim)} Too many places could explain that."
    else:
        results = [seen for flow in claim.symptoms if (seen := reach.small.results.get(flow))]
        notes = dict.fromkeys(capital(seen.note, always=True) + "." for seen in results if seen.note)
        reason = (
            "Other probes have crossed every element on the way." if results else "No trace has shown where."
        )
        evidence = f"{paths_that(reach, claim.symptoms, 'is down', 'are down')} {' '.join(list(notes)[:2]) or reason}"
    advice = "filters and routes for this traffic, and faults that come and go."
    return book.finding(claim, "is lost, and no known element explains it", evidence=evidence, look_at=advice)


def _refused(book: Casebook, claim: Claim) -> Finding:
    finding, manner = book.finding(claim, "", evidence=evidence_of(book, claim)), claim.hits.manner
    routers = [router_in_words(router) for router, *_ in claim.places]
    # The other symptoms are round trips whose answers go to the same monitor.
    flows = list(filter(claim.hits.may_include, claim.symptoms)) or list(claim.symptoms)
    first, targets = routers[0], joined(list(dict.fromkeys(flow.target for flow in flows)))
    if manner == LOOP:
        where = f"between {joined(routers, most=FEW)}" if routers[1:] else f"through {first}"
        return replace(
            finding,
            kind="loop",
            summary=f"Packets to {targets} circle {where}.",
            evidence="Their TTL runs out there.",
            advice=f"the routes to {targets} on these routers, {first} first.",
        )
    if all((flow.target,) == claim.places[0] for flow in flows):
        return replace(
            finding,
            kind="monitor",
            summary=f"The firewall of the monitor {first} rejects the probes ({manner}).",
            evidence=f"{first} itself sends the ICMP error, so the network delivers the packets.",
            advice=f"the firewall of {first}. It must let in the probes from the other monitors.",
        )
    return replace(
        finding,
        kind="partial",
        summary=f"{first} rejects {traffic_in_words(book.reach, flows)} ({manner}).",
        advice=f"the route to {targets}, and the filters, on {first}.",
    )
