"""The life cycle of a claim: each kind examines, every claim is challenged, and a standing one is rechecked.

An investigation is a generator. It yields a round of probes, and finds their results in the casebook when it goes on.
"""

from collections.abc import Generator, Iterable, Sequence
from dataclasses import replace
from itertools import chain
from typing import TypeVar, cast, get_args

from pnt_core.base.errors import InputError, PluginError, guarded
from pnt_core.faults.casebook import Casebook, Means
from pnt_core.faults.catalogue import CORE_KINDS, kinds_of, stages_of
from pnt_core.faults.challenge import challenge, confirm
from pnt_core.faults.drops import LOST
from pnt_core.faults.findings import said_claims
from pnt_core.faults.requests import as_probe, traces
from pnt_core.network.batches import Batch, Traffic
from pnt_core.network.observation import Probe
from pnt_core.network.route_map import RouteMap
from pnt_core.network.scope import Scope
from pnt_core.plugins.fault_kinds import SUPPORT, Claim, Round, Status

_WITNESSES_TO_TRACE = 2

_Answer = TypeVar("_Answer")
Asking = Generator[list[Probe], None, _Answer]


def require_means(scope: Scope, means: Means, who: str) -> None:
    """Plain probes of many flows show whether they are lost. Any other symptom needs batches."""
    kinds = kinds_of(scope)
    beyond = [name for name in scope.find if name not in CORE_KINDS and not means.batches]
    if beyond := [name for name in beyond if not (means.flows and kinds[name].symptom == LOST)]:
        raise InputError(
            f"the {who} cannot find {' or '.join(beyond)} faults. Use the prober 'agent' on paths from "
            "`pnt discover`, or leave out 'find'."
        )


def investigate(book: Casebook) -> Asking[None]:
    """What follows the strategy's probes. If the network changes under it, it empties `book` and ends."""
    for stage in stages_of(book):
        had_moves = stage is CORE_KINDS or bool(book.reach.moved)
        rounds = _rounds_of(stage, book)
        while True:
            probes = next(rounds, None)  # this also weighs the results of the round before
            book.reach.routes_have_shifted |= bool(book.reach.moved) and not had_moves
            if book.is_spoiled:
                book.start_over()
                return
            if probes is None:
                break
            yield probes
        yield from asked_by("the challenge", challenge(book))
        book.examined += stage
        book.stated = said_claims(book)


def _rounds_of(stage: Sequence[str], book: Casebook) -> Asking[None]:
    for name in stage:
        with guarded(who := f"fault kind {name!r}"):
            rounds = kinds_of(book.scope)[name].examine(book)
        yield from asked_by(who, rounds)
    yield from asked_by("the challenge", chain(challenge(book), confirm(book, stage)))


def recheck(claim: Claim, book: Casebook) -> Asking[Status]:
    """Whether a claim still holds. It is gone only if traffic that has recovered still crosses its place."""
    kind, who = kinds_of(book.scope).get(claim.kind), f"fault kind {claim.kind!r}"
    claim = replace(claim, symptoms=dict.fromkeys(witnesses_of(claim, book.routes), SUPPORT))
    if kind is None or not claim.symptoms:
        return "unknown"
    status = yield from asked_by(who, kind.recheck(claim, book))
    if status not in get_args(Status):
        raise PluginError(f"{who} returned {status!r:.60}, not present, gone or unknown")
    if status == "gone" and book.means.flows and claim.places and claim.kind not in ("monitor", "rerouted"):
        return (yield from _gone_if_still_crossed(claim, book))
    return cast(Status, status)


def witnesses_of(claim: Claim, routes: RouteMap) -> list[Traffic]:
    """The paths may have changed since the claim was made, and then other flows through its places serve."""
    monitors, flows = set(routes.model.paths.ends), routes.model.flows
    through = dict.fromkeys(flow for place in claim.places for flow in routes.flows_through(place))
    own = [
        flow
        for flow in claim.symptoms
        if (
            monitors.issuperset(flow.pair)
            if flow.flow.source_port
            else flow in (through if claim.places else flows)
        )
    ]
    return own or [flow for flow in through if claim.hits.may_include(flow)]


def _gone_if_still_crossed(claim: Claim, book: Casebook) -> Asking[Status]:
    """Routing may have moved the witnesses off a fault that stands."""
    arrived = {
        flow
        for seen in book.reach.batches
        for flow, lost in zip(seen.batch.ends, seen.delivery.lost, strict=True)
        if lost < seen.batch.packets
    }
    witnesses = [flow for flow in claim.symptoms if flow in arrived][:_WITNESSES_TO_TRACE]
    if probes := traces(book, witnesses):
        yield probes
    for flow in witnesses:
        if (trace := book.reach.small.traces.get(flow)) and trace.reached:
            crossed = set(book.routes.with_groups(book.places_of(flow)))
            crosses_all = book.routes.sites(claim.places) <= book.routes.sites(crossed)
            if crosses_all or (flow not in book.reach.moved and not crossed.isdisjoint(claim.places)):
                return "gone"
    return "unknown"


def asked_by(who: str, rounds: Iterable[Round]) -> Asking[object]:
    """The rounds that are not empty, with a plugin's faults named as its own. It returns what they return."""
    with guarded(who):
        remaining = iter(rounds)
    while True:
        with guarded(who):
            try:
                requests = next(remaining)
            except StopIteration as end:
                return end.value
        if not (
            isinstance(requests, list | tuple) and all(isinstance(part, Batch | Probe) for part in requests)
        ):
            raise PluginError(f"{who} yielded {requests!r:.60}, not a list of batches")
        if requests:
            yield list(map(as_probe, requests))
