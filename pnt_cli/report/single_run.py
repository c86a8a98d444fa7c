"""The report of one run: its network as a figure, and a page that steps through its probes."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from pnt_cli.report.layout import layout
from pnt_cli.report.page import write_page
from pnt_cli.report.style import STATE_COLOURS, house_style, save
from pnt_cli.terminal import count
from pnt_core import Floats
from pnt_core.live.playback import Playback
from pnt_core.network.topology import link_name

_LABEL_ALL_UP_TO = 60
_SIZES = {"unmonitored": 0.5, "working": 1.0, "unknown": 1.2, "suspect": 2.0, "failed": 3.0}
_LINK_COLOURS = STATE_COLOURS | {"unknown": "#666666"}


def write_run_report(run: Playback, page: Path, suffixes: Sequence[str]) -> Path:
    points = layout(run.topology)
    network = run.stored["network"]
    steps = count(len(run.stored["probes"]), "probe")
    title = f"{run.stored['strategy']}: {steps}, {count(network['paths'], 'path')} available"
    with house_style():
        save(_draw(run, points, title), page.parent, page.stem, suffixes)
    index = run.topology.node_index
    element = {name: number for number, name in enumerate(run.elements)}
    monitors = set(network["monitors"])
    data = {
        "elements": run.elements,
        "nodes": [
            {"name": node, "x": x, "y": y, "monitor": node in monitors, "element": element.get(node)}
            for node, (x, y) in zip(run.topology.nodes, points.round(4).tolist(), strict=True)
        ],
        "links": [
            [index[one], index[other], element.get(link_name(one, other))]
            for one, other in run.topology.links
        ],
        "probes": run.stored["probes"],
        "routes": {name: [index[hop] for hop in hops] for name, hops in network["routes"].items()},
        "tested": {
            name: tested for name, tested in network["tested"].items() if name not in network["routes"]
        },
        "frames": run.frames,
        "labelAll": len(index) <= _LABEL_ALL_UP_TO,
    }
    return write_page(page, "run.html", title=title, run=run.stored, data=data, colours=STATE_COLOURS)


def _draw(run: Playback, points: Floats, title: str) -> Figure:
    topology = run.topology
    states = {verdict["id"]: str(verdict["state"]) for verdict in run.stored["elements"]}
    monitors = set(run.stored["network"]["monitors"])
    width, height = np.maximum(points.max(axis=0), 0.45)
    figure = Figure(figsize=(max(7, 9 * width), 9 * height + 0.8), layout="constrained")
    axes = figure.add_subplot(aspect="equal")
    axes.set_axis_off()
    axes.set_title(title, fontweight="bold")

    link_states = [states.get(link_name(*link)) for link in topology.links]
    segments = [points[[topology.node_index[end] for end in link]] for link in topology.links]
    colours = [_LINK_COLOURS.get(state or "", "#B8B8B8") for state in link_states]
    widths = [1.2 * _SIZES.get(state or "", 0.6) for state in link_states]
    axes.add_collection(LineCollection(segments, colors=colours, linewidths=widths, zorder=1))

    unit = float(np.clip(2500 / len(points), 9, 55))
    for state in [None, *_SIZES]:
        for is_monitor, marker in ((False, "o"), (True, "s")):
            chosen = [(states.get(node), node in monitors) == (state, is_monitor) for node in topology.nodes]
            size = unit * _SIZES.get(state or "", 0.5) * (1.5 if is_monitor else 1)
            edge = "none" if state == "unmonitored" else "#222222"
            fill = STATE_COLOURS.get(state or "", "#999999")
            x, y = points[chosen].T
            axes.scatter(x, y, s=size, c=fill, marker=marker, edgecolors=edge, linewidths=0.5, zorder=2)
    for node, point in zip(topology.nodes, points.tolist(), strict=True):
        if (failed := states.get(node) == "failed") or len(points) <= _LABEL_ALL_UP_TO:
            halo = [withStroke(linewidth=2, foreground="white")]
            look: dict[str, Any] = {
                "fontsize": 7.5,
                "fontweight": "bold" if failed else "normal",
                "path_effects": halo,
            }
            axes.annotate(
                node, tuple(point), (0, 4 + unit / 12), textcoords="offset points", ha="center", **look
            )

    keys = {
        f"{state} ({total})": (colour, "o")
        for state, colour in STATE_COLOURS.items()
        if (total := list(states.values()).count(state))
    }
    keys["monitor"] = ("none", "s")
    handles = [
        Line2D([], [], ls="", marker=shape, mfc=fill, mec="#222222", mew=0.5, ms=7)
        for fill, shape in keys.values()
    ]
    figure.legend(handles, list(keys), loc="outside lower center", ncols=len(keys))
    return figure
