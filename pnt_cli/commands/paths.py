from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pnt_cli import flags
from pnt_cli.terminal import complain, count, say, say_json, say_wrapped

if TYPE_CHECKING:
    from pnt_core import Model

_MOST_GROUPS = 15


def paths(
    context: typer.Context,
    traces: Annotated[
        list[str] | None,
        typer.Argument(metavar="[[SOURCE=]TRACE]...", help="Files of traces, in any known format."),
    ] = None,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take the network from a config.")
    ] = None,
    topology: flags.Topology = None,
    paths: flags.Paths = None,
    monitors: flags.Monitors = None,
    placement: flags.Placement = None,
    weight: flags.Weight = None,
    ordered: flags.Ordered = None,
    per_pair: flags.PerPair = None,
    extra: flags.Extra = None,
    ecmp: flags.Ecmp = None,
    elements: flags.Elements = None,
    directed: flags.Directed = None,
    seed: flags.Seed = None,
    source: flags.Source = None,
    aliases: flags.Aliases = None,
    one_network: flags.OneNetwork = None,
    plugin: flags.Plugin = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the path set, as .csv or .json.")
    ] = None,
    overwrite: flags.Overwrite = False,
    as_json: flags.Json = False,
) -> None:
    """Build a path set from a topology or from traces.

    Shows what the paths cover, and which elements they cannot tell apart.
    """
    import pnt_core
    from pnt_core.files.configs import load_config

    given = flags.settings(context)
    built = pnt_core.load_paths(config, traces=traces or (), source=source, **given)
    chosen = load_config(config, **given)
    model = pnt_core.Model(built, chosen.element_kind, directed=chosen.directed)
    if out:
        pnt_core.save_paths(built, out, overwrite)
        complain(f"Saved {count(len(built), 'path')} to {out}")
    if as_json:
        groups = [model.names(group) for group in model.indistinguishable]
        say_json(built.to_dict() | {"unmonitored": _unmonitored(model), "indistinguishable": groups})
    else:
        _show(model)


def _unmonitored(model: "Model") -> list[str]:
    return model.names((~model.monitored).nonzero()[0])


def _show(model: "Model") -> None:
    from pnt_core import Model
    from pnt_core.base.errors import abridged

    built = model.paths
    longest = max(len(path.hops) for path in built)
    say(
        f"{count(len(built), 'path')} between {count(len(built.monitors), 'monitor')}; the longest has {longest} nodes",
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
    if missed := _unmonitored(model):
        say_wrapped("  On no path: ", abridged(missed, 12))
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
