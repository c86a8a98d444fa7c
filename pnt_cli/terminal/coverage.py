"""What a path set covers and tells apart, as a person reads it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict

from pnt_cli.terminal.output import say, say_json, say_wrapped
from pnt_core import Identifiability, Model, Suggestion
from pnt_core.base.errors import abridged
from pnt_core.base.quantities import count
from pnt_core.network.coverage import on_no_path
from pnt_core.network.discovered import ends_in_words

_MOST_GROUPS = 15


def show_paths(
    model: Model,
    as_json: bool,
    suggestions: Sequence[Suggestion] = (),
    identifiable: Sequence[Identifiability] = (),
) -> None:
    bounds = dict(zip(model.elements, identifiable, strict=False))
    if as_json:
        more = {
            "unmonitored": on_no_path(model),
            "indistinguishable": [model.names(group) for group in model.indistinguishable],
            "suggested_monitors": list(map(asdict, suggestions)),
        }
        known = {"identifiability": {name: one._asdict() for name, one in bounds.items()}} if bounds else {}
        say_json(model.paths.to_dict() | more | known)
        return
    _show(model)
    if bounds:
        _show_identifiability(model, bounds)
    if suggestions:
        say()
        say("Further monitors that would tell the most, if their routes are the shortest", bold=True)
    for one in suggestions:
        groups = " / ".join(abridged(group, 4) for group in one.splits[:2])
        more_groups = f" / {count(len(one.splits) - 2, 'more group')}" * (len(one.splits) > 2)
        gains = [f"splits {groups}{more_groups}"] * bool(one.splits) + [
            f"reaches {abridged(one.covers, 4)}"
        ] * bool(one.covers)
        say_wrapped("  - ", f"{one.node}: {'; '.join(gains)}")


def _show_identifiability(model: Model, bounds: Mapping[str, Identifiability]) -> None:
    alike = defaultdict(list)
    for name in model.names(model.monitored.nonzero()[0]):
        alike[bounds[name]].append(name)
    say()
    say("For how many simultaneous failures each element can be identified (k-identifiability)", bold=True)
    every = len(model.elements)
    for (least, most), names in sorted(alike.items())[:_MOST_GROUPS]:
        label = "any" if least == every else f"{least}" if least == most else f"{least} to {most}"
        label = f"{least} or more" if least < most == every else label
        say_wrapped(f"  {label:>6}  ", f"{count(len(names), 'element')}: {abridged(names, 5)}")
    if len(alike) > _MOST_GROUPS:
        say("  --json lists the others")


def _show(model: Model) -> None:
    built = model.paths
    longest = max(len(path.hops) for path in built)
    say(
        f"{count(len(built), 'path')} {ends_in_words(built)}; the longest has {longest} nodes",
        bold=True,
    )
    if unreached := sum(path.reached is False for path in built):
        say(f"  {len(built) - unreached:,} reach their target, and {unreached:,} do not")
    graph = built.topology
    covered = Model(built, "both").monitored
    nodes, links = covered[: len(graph.nodes)].sum(), covered[len(graph.nodes) :].sum()
    say(
        f"  Covered: {nodes:,} of {count(len(graph.nodes), 'node')} and {links:,} of {count(len(graph.links), 'link')}"
    )
    say(f"  A greedy cover takes {count(len(model.greedy_cover()), 'path')}")
    if missed := on_no_path(model):
        say_wrapped("  On no path: ", abridged(missed, 12))
        if model.directed and model.kind != "nodes":
            say("  A link counts as covered if a path crosses it in one direction")
    groups = sorted(model.indistinguishable, key=len, reverse=True)
    say()
    if not groups:
        say("Every covered element lies on a set of paths of its own", bold=True)
        return
    say(
        f"No path tells these apart ({count(len(groups), 'group')}, {sum(map(len, groups)):,} elements)",
        bold=True,
    )
    for group in groups[:_MOST_GROUPS]:
        say_wrapped("  - ", abridged(model.names(group), 8))
    if len(groups) > _MOST_GROUPS:
        say(f"  and {count(len(groups) - _MOST_GROUPS, 'more group')}; --json lists them all")
