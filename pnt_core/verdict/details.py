"""All that a verdict says besides its findings. It is read from the JSON, so that stored results show alike."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from pnt_core.base.quantities import count, percent, share

Stored = Mapping[str, Any]

SAMPLED = "Not exact: some probabilities were sampled. What is proven is still certain."
_STOPS = {
    "converged": "converged after {probes}",
    "budget": "reached its budget after {probes}",
    "stopped": "stopped after {probes}; more would tell more",
    "blocked": "{probes}; only paths that gave no result could tell more",
    "results": "{probes}; more would tell more",
    "steps": "{probes}; the verdict rests on the latest",
}
_UNKNOWN = {
    "hidden": "hidden, as every path through them holds a failure",
    "unprobed": "not probed yet",
    "blocked": "on paths that gave no result",
    "untested": "that pass small packets, but could not be tested with all kinds of traffic",
    "abandoned": "that changed routes avoid",
    "unconfirmed": "that packets may have crossed, though no trace shows it",
}
_UNKNOWN_WITH_NOISE = _UNKNOWN | {"unprobed": "that too few probes have crossed"}
_UNKNOWN_ON_COUNTS = _UNKNOWN | {
    "unprobed": "that too few packets have crossed",
    "hidden": "hidden, as every path through them is lossy",
    "undecided": "on paths that lose too much to clear them, and too little to name them",
}


class Row(NamedTuple):
    elements: Sequence[str]
    before: str = ""
    after: str = ""


class Section(NamedTuple):
    """The elements in one state. `avoided` stands for those that explain changed routes."""

    state: str
    title: str
    rows: Sequence[Row]

    @property
    def total(self) -> int:
        return sum(len(row.elements) for row in self.rows)


def sections(stored: Stored) -> list[Section]:
    """Every element once, by its state, the gravest first."""
    loss = stored.get("loss")
    verdicts = {one["id"]: one for one in stored["elements"]}
    no_links = set(stored.get("mirror_images", ()))

    def having(state: str) -> list[Row]:
        return [
            Row([name for name, one in verdicts.items() if one["state"] == state and name not in no_links])
        ]

    def suspects(group: Sequence[str]) -> Row:
        chances = sorted(verdicts[name]["probability"] for name in group)
        span = "-".join(dict.fromkeys([percent(chances[0]), percent(chances[-1])]))
        return Row(group, span, "(no path tells these apart)" if group[1:] else "")

    reasons = _UNKNOWN_ON_COUNTS if loss else _UNKNOWN_WITH_NOISE if stored.get("noise") else _UNKNOWN
    avoided = avoided_groups(stored)
    explaining = {name for group in avoided for name in group}
    unknown = [
        Row(left, f"{len(left):,} {reasons[reason]}:")
        for reason, names in stored["unknown"].items()
        if (left := [name for name in names if name not in explaining])
    ]
    goal = loss or stored.get("noise")
    sure = f"at {share(goal['confidence'])} confidence" if goal else "proven"
    bound = f"with loss under {share(loss['smallest'])} " if loss else ""
    listed = [
        Section("failed", f"{'Lossy' if loss else 'Failed'}, {sure}", having("failed")),
        Section(
            "suspect", "Suspects, with the probability of each", [*map(suspects, stored["suspect_groups"])]
        ),
        Section(
            "avoided",
            "Routed around, likeliest first",
            [Row(group, "-") for group in avoided],
        ),
        Section("unknown", "Unknown", unknown),
        Section("unmonitored", "Unmonitored, on no path", having("unmonitored")),
        Section("working", f"Working, {bound}{sure}", having("working")),
    ]
    return [section for section in listed if section.total]


def avoided_groups(stored: Stored) -> list[list[str]]:
    """For each finding of a reroute, its elements of which nothing else is known."""
    left = {name for names in stored["unknown"].values() for name in names}
    groups = []
    for finding in stored["findings"]:
        if finding["kind"] == "rerouted":
            groups.append([name for name in finding["elements"] if name in left])
            left.difference_update(finding["elements"])
    return list(filter(None, groups))


def how_it_went(stored: Stored) -> str:
    """Who probed what, how often, and why it stopped."""
    network, probes = stored["network"], stored["probes"]
    outcomes = Counter(probe["outcome"] for probe in probes)
    tally = (
        ", ".join(f"{outcomes[one]:,} {one}" for one in ("up", "down", "unknown") if outcomes[one]) or "none"
    )
    made = count(len(probes), "probe")
    if stored.get("loss") and (sent := sum(probe.get("sent", 0) for probe in probes)):
        made = count(len(probes), "result")
        tally = f"{sum(probe.get('lost', 0) for probe in probes):,} of {sent:,} packets lost"
    elif stored.get("noise"):
        made = count(len(probes), "noisy probe")
    elif not stored["window"] and len(probes) <= network["paths"] and (network["routes"] or not probes):
        made = f"{len(probes):,} of {count(network['paths'], 'possible probe')}"
    rounds = stored["metrics"].get("rounds") or len({probe.get("round", 0) for probe in probes} - {0})
    if 0 < rounds < len(probes):
        made += f" in {count(int(rounds), 'round')}"
    made += f" ({tally})"
    if (total := int(stored["metrics"].get("probes") or 0)) > len(probes):
        made += f" and {count(total - len(probes), 'further test')}, {total:,} in all"
    risks = len(network.get("groups", ()))
    noun = "nodes and links" if network["elements"] == "both" else network["elements"]
    where = f"{len(stored['elements']) - risks:,} {noun}"
    if risks:
        where += f", with {count(risks, 'shared risk')}"
    stop = _STOPS[stored["stop"]].format(probes=made)
    return f"{stored['strategy']} on {where}: {stop}" if stored["strategy"] else f"{where}: {stop}"


def caveats(stored: Stored) -> list[str]:
    notes = list(stored.get("notes", ()))
    if who := stored.get("diagnoser"):
        notes.append(
            f"{who} gave the findings and the scores, where a finding says so. "
            "Other findings, the states and the probabilities are pnt's own."
        )
    return [*notes, *_caveats(stored)]


def _caveats(stored: Stored) -> list[str]:
    if loss := stored.get("loss"):
        noisy = loss["background"] >= loss["smallest"] / 10
        return [f"Background: every path loses about {share(loss['background'])}."] if noisy else []
    if stored.get("noise"):
        return [] if stored["exact"] else ["Not exact: the probabilities are estimates."]
    return [] if stored["exact"] else [SAMPLED]
