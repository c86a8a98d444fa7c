"""Lossy networks for tests and benchmarks, and enumeration as the judge of the loss model."""

import itertools
import math

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import binom, qmc

from pnt_core.inference.loss.counts import Counts, Forks, incidence
from pnt_core.inference.loss.posterior import LossPosterior
from pnt_core.inference.loss.priors import prior_odds


@pytest.fixture(autouse=True)
def few_sweeps(monkeypatch):
    """For the modules that import it: their cases are clear, and need no long chain."""
    monkeypatch.setattr("pnt_core.inference.loss.posterior._LARGEST_BATCH", 2)


def counts_of(flows, width):
    """`flows` are (routes, sent, lost), where a flow took one of its routes, each a list of elements."""
    shared = [set(routes[0]).intersection(*routes) for routes, _, _ in flows]
    forks, fork = [], []
    for (routes, _, _), sure in zip(flows, shared, strict=True):
        fork.append(len(forks) if len(routes) > 1 else -1)
        if len(routes) > 1:
            forks.append([np.array(sorted(set(route) - sure), int) for route in routes])
    crossed = incidence([np.array(sorted(sure), int) for sure in shared], width)
    sent, lost = (np.array([flow[column] for flow in flows]) for column in (1, 2))
    return Counts.of(sent, lost, crossed, Forks.of(forks, width), np.array(fork))


def posterior_of(counts, **settings):
    return LossPosterior(counts, prior_odds(np.full(counts.width, 0.1)), **settings)


def enumerated(flows, width, points=2**13):
    """Each element's probability under the model of docs/loss.md, from every set of lossy elements.

    The rates and the background are integrated over a Sobol sequence. No two elements may be twins.
    """
    draws = qmc.Sobol(4 + width, seed=0).random(points).T
    limits = [(1e-6, 0.05), (1e-3, 1e3), (1e-6, 30), (2, 40)]
    loss, tilt, bursts, length = (
        low * (high / low) ** draw for (low, high), draw in zip(limits, draws, strict=False)
    )
    hazards = np.where(draws[4:] > 0.9, 25, 0.001 * 5000 ** (draws[4:] / 0.9))
    sizes = [sent for _, sent, _ in flows]
    lengths = [np.mean([len(route) for route in routes]) for routes, _, _ in flows]
    backgrounds = [
        loss * (1 + tilt * one / np.average(lengths, weights=sizes)) / (1 + tilt) for one in lengths
    ]
    weights = {}
    for lossy in itertools.product([0, 1], repeat=width):
        logs = -0.5 * np.log(bursts) - 25 * (loss > 0.003)
        for (routes, sent, lost), background in zip(flows, backgrounds, strict=True):
            strikes = bursts * (1 + sent / np.mean(sizes)) / 2
            totals = [background + sum(hazards[one] * lossy[one] for one in route) for route in routes]
            chances = [_chance(sent, lost, -np.expm1(-total), strikes, length) for total in totals]
            logs = logs + np.log(np.mean(chances, axis=0) + 1e-300)
        prior = math.factorial(sum(lossy)) * (min(0.1, 1 / width) / 2) ** sum(lossy)
        weights[lossy] = logsumexp(logs) + math.log(prior)
    shares = np.exp(np.array(list(weights.values())) - logsumexp(list(weights.values())))
    return shares @ np.array(list(weights))


def _chance(sent, lost, rate, strikes, length):
    plain, peak = binom.pmf(lost, sent, rate), binom.pmf(lost, sent, lost / sent)
    struck = 1 - np.exp(-strikes)
    reach, excess = length * strikes / struck + math.sqrt(lost), lost - sent * rate
    shape = np.where(excess > 0, (1 + np.abs(excess) / reach) ** -3, plain / peak)
    return (1 - struck) * plain + (struck * shape * 2 / (reach + 1 / peak) if lost else 0)


def random_routes(rng, elements, flows, longest=5):
    sizes = rng.integers(2, longest + 1, flows)
    return incidence([np.sort(rng.choice(elements, size, replace=False)) for size in sizes], elements)


def draw_counts(rng, routes, sent, rates, background=0.0, burst_length=1):
    """The background is each path's rate. It comes in bursts of geometric length, if their mean is above 1."""
    sent = np.broadcast_to(sent, routes.shape[0]).astype(int)
    lost = rng.binomial(sent, -np.expm1(routes @ np.log1p(-np.minimum(rates, 1 - 1e-12))))
    events = rng.binomial(sent - lost, background / burst_length)
    lengthened = rng.negative_binomial(np.maximum(events, 1), 1 / burst_length) * (events > 0)
    return Counts.of(sent, np.minimum(sent, lost + events + lengthened), routes)
