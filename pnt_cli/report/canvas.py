"""A map on paper. All lengths are in points, so labels can be placed before anything is drawn."""

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.textpath import text_to_path

from pnt_cli.report.scene import Scene
from pnt_cli.report.style import PAGE, Sheet
from pnt_core import Floats

WIDTH = PAGE * 72
MARGIN = 6
LINE = 10.5
INK, QUIET_INK = "#1A1A1A", "#606060"
_SIDE, _TALLEST = 24, 400
_OVER_A_LABEL = 100
_DIRECTIONS = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (0.8, 0.8), (-0.8, 0.8), (0.8, -0.8), (-0.8, -0.8)])


class Canvas:
    """A title, the map of `scene`, and `footer` points of room under it, whose top is at y = `footer`."""

    def __init__(self, scene: Scene, title: str, subtitle: str, footer: float) -> None:
        points = np.array(list(scene.places.values()))
        extent = np.maximum(points.max(axis=0), 1e-3)
        scale = min((WIDTH - 2 * _SIDE) / extent[0], _TALLEST / extent[1], 110 * np.sqrt(len(points)))
        lines = textwrap.wrap(subtitle, 120)
        self._frame = np.array([0, footer + 2, WIDTH, footer + scale * extent[1] + 36])
        height = self._frame[3] + 20 + LINE * len(lines)
        corner = (WIDTH - scale * extent[0]) / 2, footer + 18
        self.at: dict[str, Floats] = dict(zip(scene.places, points * scale + corner, strict=True))
        self.radius = float(np.clip(24 / np.sqrt(len(points)), 0.9, 3.2))
        self.loud_radius = max(self.radius, 2.2)
        self._taken = np.empty((0, 5))
        self.figure = Sheet(figsize=(PAGE, height / 72))
        self.axes = self.figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(0, height))
        self.axes.set_axis_off()
        self.text((MARGIN, height - 11), title, fontsize=10.5, fontweight="bold")
        for number, line in enumerate(lines):
            self.text((MARGIN, height - 24 - LINE * number), line, color=QUIET_INK, fontsize=7.5)

    def text(self, point: Iterable[float], text: str, **look: Any) -> None:
        x, y = point
        look = {"va": "center", "color": INK, "zorder": 9, **look}
        self.axes.text(x, y, text, **look)

    def lines(self, segments: Sequence[Any], claim: float = 0, **look: Any) -> None:
        """`claim` is the harm of a label over each 3 points of a line."""
        self.axes.add_collection(LineCollection(segments, capstyle="round", **look), autolim=False)
        if claim and segments:
            along = [np.linspace(start, end, 2 + int(math.dist(start, end) / 3)) for start, end in segments]
            self._claim(np.vstack(along), 0.5, claim)

    def middle(self, nodes: Sequence[str]) -> Floats | None:
        """Where to mark a node or a link, if it is on the map. At their very middles, links often cross."""
        return 0.6 * self.at[nodes[0]] + 0.4 * self.at[nodes[-1]] if self.at.keys() >= set(nodes) else None

    def marks(
        self, points: Sequence[Floats], radius: float, marker: Any, claim: float = 0, **look: Any
    ) -> None:
        """`claim` is the harm of a label over one of them, where 1 keeps away all but needed labels."""
        if len(points):
            centres = np.array(points)
            self.axes.scatter(centres[:, 0], centres[:, 1], s=(2 * radius) ** 2, marker=marker, **look)
            if claim:
                self._claim(centres, radius, claim)

    def _claim(self, centres: Floats, radius: float, harm: float) -> None:
        boxes = np.column_stack([centres - radius, centres + radius, np.full(len(centres), harm)])
        self._taken = np.vstack([self._taken, boxes])

    def label(self, point: Floats, clear: float, text: str, needed: bool, **look: Any) -> None:
        """Put `text` in the freest place `clear` of `point`. It is left out rather than cover a label.

        One that is `needed` may cover marks, and move off on a leader.
        """
        font = FontProperties(size=look["fontsize"], weight=look.get("fontweight", "normal"))
        half = np.array([text_to_path.get_text_width_height_descent(text, font, False)[0], font.get_size()])
        half = half / 2 + (1.8 if "bbox" in look else 0.6)
        reaches = np.repeat([0, 7, 15, 26] if needed else [0, 2], len(_DIRECTIONS))
        ways = np.tile(_DIRECTIONS, (len(reaches) // len(_DIRECTIONS), 1))
        anchors = point + ways * (clear + 0.8 + reaches[:, None])
        centres = anchors + np.sign(ways) * half
        low, high = centres - half, centres + half
        overlap = (low[:, None] < self._taken[:, 2:4]) & (high[:, None] > self._taken[:, :2])
        outside = (low < self._frame[:2]).any(axis=1) | (high > self._frame[2:]).any(axis=1)
        harm = overlap.all(axis=2) @ self._taken[:, 4] + _OVER_A_LABEL * outside + reaches / 60
        best = int(harm.argmin())
        if harm[best] >= (_OVER_A_LABEL if needed else 1):
            return
        if reaches[best] > 3:
            self.lines([[point, anchors[best]]], colors=QUIET_INK, linewidths=0.4, zorder=3.5)
        halo = [] if "bbox" in look else [withStroke(linewidth=1.8, foreground="white")]
        self.text(centres[best], text, ha="center", va="center_baseline", path_effects=halo, **look)
        self._taken = np.vstack([self._taken, [*low[best], *high[best], _OVER_A_LABEL]])

    def legend(self, top: float, keys: Mapping[str, Artist], columns: int) -> None:
        self.axes.legend(
            keys.values(),
            keys,
            loc="upper left",
            bbox_to_anchor=(MARGIN, top),
            bbox_transform=self.axes.transData,
            ncols=columns,
            fontsize=7,
            borderpad=0,
            borderaxespad=0,
            columnspacing=1.3,
            handlelength=1.6,
            handletextpad=0.5,
        )


def key_mark(fill: str, edge: str = INK, marker: Any = "o", size: float = 5.5, width: float = 0.5) -> Line2D:
    return Line2D([], [], ls="", marker=marker, mfc=fill, mec=edge, mew=width, ms=size)
